package jit

import (
	"encoding/binary"
	"runtime"
	"slices"
	"unsafe"

	"github.com/uqsa-go/uqsa-go/internal/cpu"
	"github.com/uqsa-go/uqsa-go/internal/dense"
	"github.com/uqsa-go/uqsa-go/internal/sparse"
)

// A Sweeper runs a sparse.Sweep for one pattern and one row length. Its code takes one vector's
// width of columns at a time, with the rows in registers. It is immutable.
type Sweeper struct {
	n, stride, values int
	segment           *segment
	start             uintptr
}

// CompileSweep returns nil where there is no machine code, or where it would outgrow the instruction cache.
func CompileSweep(pattern *sparse.Symbolic, stride int) *Sweeper {
	if !canMap || !cpu.MachineCode() || cpu.Vector() == cpu.Plain {
		return nil
	}
	return compileSweep(pattern, stride, cpu.Vector() == cpu.AVX512)
}

func compileSweep(pattern *sparse.Symbolic, stride int, avx512 bool) *Sweeper {
	const maxInstructions, maxElements = 3000, 1 << 24
	forward, backward := pattern.Passes()
	w := sweepWriter{avx512: avx512, rowBytes: int32(8 * stride), vectorBytes: 32}
	if avx512 {
		w.vectorBytes = 64
	}
	n := len(forward)
	if n == 0 || pattern.Size()+8*n > maxInstructions || n*stride > maxElements || w.rowBytes%w.vectorBytes != 0 {
		return nil
	}
	w.write(forward, backward)
	s := &Sweeper{n: n, stride: stride, values: pattern.Size()}
	s.segment, s.start = addToSegment(w.text)
	return s
}

// Run carries out step with the given factors, and reports whether it could. A nil Sweeper cannot.
func (s *Sweeper) Run(step *sparse.Sweep, factors []float64) bool {
	if s == nil || len(step.Projection) != s.stride || s.segment.base.Load() == 0 && s.segment.address() == 0 {
		return false
	}
	past := &step.Past
	if min(len(past[0]), len(past[1]), len(past[2]), len(past[3]), len(past[4]), len(step.B), len(step.Result)) < s.n*s.stride ||
		len(step.Weights) < s.n || len(factors) < s.values {
		panic("jit: a slice of the sweep is too short")
	}
	enter(s.segment.base.Load()+s.start, unsafe.Pointer(step), unsafe.SliceData(factors))
	runtime.KeepAlive(s)
	return true
}

// The general registers of a sweep. Past matrices are in pastBases.
const (
	counter, factorBase, argument             = 0, 3, 12
	bBase, weightBase, resultBase, projection = 9, 10, 11, 13
)

var pastBases = [sparse.SweepTerms]int32{1, 2, 6, 7, 8}

// The vector registers: the coefficients, these two, and then rows.
const (
	spare = sparse.SweepTerms + iota // for a broadcast value
	sum                              // for a row that has no register of its own
)

var (
	vmovupdStore = opcode{p66, t0F, 0x11, 0}
	vaddpd       = opcode{p66, t0F, 0x58, 0}
	vmulpd       = opcode{p66, t0F, 0x59, 0}
	vbroadcastsd = opcode{p66, t0F38, 0x19, 0}
	vfmadd231pd  = opcode{p66, t0F38, 0xB8, vexW}
)

type sweepWriter struct {
	avx512                bool
	rowBytes, vectorBytes int32
	registerOf            []int32 // each row's, or none if it lives in the result
	text                  []byte
}

func (w *sweepWriter) write(forward, backward []dense.Row) {
	w.assignRegisters(forward, backward)
	moving := w.prologue()
	top, factor := len(w.text), int32(0)
	eliminate := func(r int32, row dense.Row) {
		for _, j := range row.Cols {
			w.scaled(vfmadd231pd, r, j, factorBase, factor)
			factor++
		}
	}
	for _, row := range forward {
		r, at := w.working(row.Index), w.rowBytes*int32(row.Index)
		w.vector(vmulpd, r, 0, pastBases[0], at)
		for k, base := range pastBases[1:] {
			w.vector(vfmadd231pd, r, int32(k+1), base, at)
		}
		w.vector(vaddpd, r, r, bBase, at)
		if eliminate(r, row); r == sum {
			w.vector(vmovupdStore, r, 0, resultBase, at)
		}
	}
	for _, row := range backward {
		r := w.working(row.Index)
		w.scaled(vmulpd, r, row.Index, factorBase, factor)
		factor++
		eliminate(r, row)
		w.vector(vmovupdStore, r, 0, resultBase, w.rowBytes*int32(row.Index))
	}
	w.scaled(vmulpd, sum, 0, weightBase, 0)
	for i := 1; i < len(forward); i++ {
		w.scaled(vfmadd231pd, sum, i, weightBase, int32(i))
	}
	w.vector(vmovupdStore, sum, 0, projection, 0)
	w.epilogue(moving, top)
}

// assignRegisters gives them to the rows that are read most.
func (w *sweepWriter) assignRegisters(forward, backward []dense.Row) {
	reads, rows := make([]int, len(forward)), make([]int, len(forward))
	for _, row := range slices.Concat(forward, backward) {
		rows[row.Index] = row.Index
		for _, j := range row.Cols {
			reads[j]++
		}
	}
	slices.SortStableFunc(rows, func(a, b int) int { return reads[b] - reads[a] })
	w.registerOf = slices.Repeat([]int32{none}, len(rows))
	for k, i := range rows[:min(len(rows), int(w.vectorBytes/2)-sum-1)] { // 16 registers of 32 bytes, or 32 of 64
		w.registerOf[i] = int32(sum + 1 + k)
	}
}

func (w *sweepWriter) working(row int) int32 { return max(w.registerOf[row], sum) }

// prologue loads the arguments, and returns the registers that move along the columns.
func (w *sweepWriter) prologue() (moving []int32) {
	var s sparse.Sweep
	load := func(r int32, offset uintptr) { // mov r, [r12 + offset]
		w.text = binary.LittleEndian.AppendUint32(append(w.text, 0x49|byte(r>>3)<<2, 0x8B, 0x84|byte(r&7)<<3, 0x24), uint32(offset))
	}
	w.text = append(w.text, 0x4C, 0x89, 0xC0|(argument&7)<<3|counter) // mov rax, r12
	for k, base := range pastBases {
		w.single(vbroadcastsd, int32(k), 0, counter, int32(unsafe.Offsetof(s.Coef))+8*int32(k))
		load(base, unsafe.Offsetof(s.Past)+uintptr(k)*unsafe.Sizeof(s.B))
	}
	load(bBase, unsafe.Offsetof(s.B))
	load(weightBase, unsafe.Offsetof(s.Weights))
	load(resultBase, unsafe.Offsetof(s.Result))
	load(projection, unsafe.Offsetof(s.Projection))
	w.text = binary.LittleEndian.AppendUint32(append(w.text, 0xB8|counter), uint32(w.rowBytes/w.vectorBytes)) // mov eax, vectors
	return append(pastBases[:], bBase, resultBase, projection)
}

func (w *sweepWriter) epilogue(moving []int32, top int) {
	for _, r := range moving {
		w.text = append(w.text, 0x48|byte(r>>3), 0x83, 0xC0|byte(r&7), byte(w.vectorBytes)) // add r, one vector
	}
	w.text = append(w.text, 0xFF, 0xC8|counter, 0x0F, 0x85) // dec eax; jnz top
	w.text = binary.LittleEndian.AppendUint32(w.text, uint32(int32(top-len(w.text)-4)))
	w.text = append(w.text, 0xC5, 0xF8, 0x77, 0xC3) // vzeroupper; ret
}

// scaled emits r = row·v or r += row·v, where v is element k of base.
func (w *sweepWriter) scaled(op opcode, r int32, row int, base, k int32) {
	source := w.registerOf[row]
	if w.avx512 && source != none {
		w.single(op, r, source, base, 8*k)
		return
	}
	w.single(vbroadcastsd, spare, 0, base, 8*k)
	if source == none {
		w.vector(op, r, spare, resultBase, w.rowBytes*int32(row))
		return
	}
	w.prefix(op, r, spare, source, false)
	w.text = append(w.text, 0xC0|byte(r&7<<3|source&7))
}

// vector emits an instruction that reads or writes a whole vector in memory.
func (w *sweepWriter) vector(op opcode, reg, src, base, offset int32) {
	w.prefix(op, reg, src, base, false)
	w.address(reg, base, offset, w.vectorBytes)
}

// single emits an instruction that reads one value from memory into all lanes.
func (w *sweepWriter) single(op opcode, reg, src, base, offset int32) {
	w.prefix(op, reg, src, base, op != vbroadcastsd)
	w.address(reg, base, offset, 8)
}

func (w *sweepWriter) prefix(op opcode, reg, src, rm int32, broadcast bool) {
	const vex256, evex512, evexBroadcast = 1 << 2, 2 << 5, 1 << 4
	in, bits := instruction{op: op, reg: reg, src: src}, byte(vex256)
	if w.avx512 {
		if w.text, bits = in.evex(w.text, rm), evex512; broadcast {
			bits |= evexBroadcast
		}
	} else {
		w.text = in.vex(w.text, rm)
	}
	w.text[len(w.text)-1] |= bits
	w.text = append(w.text, op.code)
}

// address ends an instruction. EVEX counts a one-byte displacement in units of the operand's size.
func (w *sweepWriter) address(reg, base, offset, unit int32) {
	if !w.avx512 {
		unit = 1
	}
	if modRM := byte(reg&7<<3 | base&7); fitsByte(offset / unit) {
		w.text = append(w.text, 0x40|modRM, byte(offset/unit))
	} else {
		w.text = binary.LittleEndian.AppendUint32(append(w.text, 0x80|modRM), uint32(offset))
	}
}
