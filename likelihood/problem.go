package likelihood

import (
	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/models"
	"github.com/uqsa-go/uqsa-go/prior"
)

// A Problem is a model with its unknowns, experiments and data. It is plain data; [Compile] checks it.
type Problem struct {
	Name  string
	Model *models.Model
	// Parameters make up θ. Every formula may use them. One that is named
	// like a constant of the model takes the place of that constant's formula.
	Parameters  []prior.Parameter
	Observables []Observable
	Runs        []Run
	Files       []string // every file that was read, in a fixed order
	Warnings    []error  // what a reader ignored or guessed
}

// An Observable is a measured quantity h with its noise. Its name is outside the model's namespace.
type Observable struct {
	Name    string
	Formula models.Formula
	// SD is the scale of the noise on the transformed value. It is nil if every measurement has its own.
	SD models.Formula
	// Placeholders are names in Formula and SD that each measurement fills in from its Args.
	Placeholders []string
	Transform    Transform
	Noise        Noise
	Pos          input.Pos
}

// Transform is the scale on which noise is added. The density is always that of the measurement itself.
type Transform int

// The transformations of a measurement.
const (
	Untransformed Transform = iota
	Ln
	Log10
)

// Noise is the distribution of the transformed measurement around the transformed observable.
type Noise int

// The noise distributions.
const (
	Normal  Noise = iota
	Laplace       // density exp(−|y − h|/b)/(2b), where b is the SD formula
)

// A Run is one integration. An experiment is one run, or one for each dose.
type Run struct {
	ID         string // unique; equal to Experiment if that has one run
	Experiment string
	T0         float64
	// Initial replaces the starting formulas of constants and states. In its own
	// replacement, a name means the model's formula.
	Initial []models.Definition
	// Dose names the entries of Initial or Set that tell this run from the others of its experiment.
	Dose []string
	// Preequilibrate first brings the model to steady state, while time stands at T0. Then Set applies.
	Preequilibrate bool
	// Set acts like an event at T0, before all others.
	Set []models.Definition
	// Events at one time act in this order, and before a measurement at that time.
	Events       []models.Event
	Measurements []Measurement // in any order
	Pos          input.Pos
}

// A Measurement is one observed value.
type Measurement struct {
	Observable int     // index into Problem.Observables
	Time       float64 // +Inf means steady state
	Value      float64 // NaN means missing: the time is simulated, and adds nothing to log L
	SD         float64 // 0 means the observable's formula
	Args       []Arg   // one for each placeholder
	Pos        input.Pos
}

// An Arg fills a placeholder with the constant or parameter Name or, if that is empty, with Value.
type Arg struct {
	Name  string
	Value float64
}
