// One run under CVODES. It follows the generated model, which defines N states, NQ constants and NP parameters.
#include <cvodes/cvodes.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

enum { STATE_ONLY, STAGGERED, ONE_SYSTEM, METHODS };

// A Solver is made once for each run and method, and then reused.
typedef struct {
	void *memory;
	N_Vector y, *ys;
	double *s[NP + 1]; // the columns of S
} Solver;

static SUNContext context;
static Solver solvers[RUNS][METHODS], *solver;
static const Run *run;
static int method, columns;
static long steps;
static double rtol, atol_, natural[NP + 1], slope[NP + 1], typical[NP + 1];
static double *x, q[NQ + 1], dq[NQ + 1][NP + 1], values[MAX_OUTPUTS], partials[MAX_OUTPUTS];
static const Arg *args;
static double middle; // of the segment; it stands for time in the switches of the rates

// B = (∂f/∂q)(∂q/∂θ), as a list of products that is made once for each segment.
static struct { int entry, row, column; double seed; } *products;
static int product_count;
static double linear[NA + NB + 1]; // the entries of A, then those of ∂f/∂q

static void prepare_segment(void) {
	hoist(0, 0, q, 0, h);
	product_count = 0;
	for (int j = 0; j < columns; j++)
		for (int k = 0; k < NB; k++) {
			double seed = dq[b_col[k]][run->columns[j]];
			if (seed != 0) products[product_count++] = (__typeof__(*products)){NA + k, b_row[k], j, seed};
		}
}

static int rhs(double t, N_Vector y, N_Vector dy, void *unused) {
	rates(t, NV_DATA_S(y), q, &middle, NV_DATA_S(dy));
	return 0;
}

static int jac(double t, N_Vector y, N_Vector f, SUNMatrix m, void *unused, N_Vector t1, N_Vector t2, N_Vector t3) {
	jacobian(t, NV_DATA_S(y), q, &middle, linear);
	double *dense = SM_DATA_D(m);
	for (int k = 0; k < NA; k++) dense[a_col[k] * N + a_row[k]] = linear[k];
	return 0;
}

static int sens_rhs(int n, double t, N_Vector y, N_Vector f, N_Vector *s, N_Vector *ds, void *unused, N_Vector t1, N_Vector t2) {
	linearize(t, NV_DATA_S(y), q, &middle, linear);
	for (int j = 0; j < n; j++) multiply(linear, NV_DATA_S(s[j]), NV_DATA_S(ds[j]));
	for (int k = 0; k < product_count; k++)
		NV_DATA_S(ds[products[k].column])[products[k].row] += linear[products[k].entry] * products[k].seed;
	return 0;
}

static int one_system_rhs(double t, N_Vector y, N_Vector dy, void *unused) {
	double *s = NV_DATA_S(y) + N, *ds = NV_DATA_S(dy) + N;
	rhs(t, y, dy, 0);
	linearize(t, NV_DATA_S(y), q, &middle, linear);
	for (int j = 0; j < columns; j++) multiply(linear, s + j * N, ds + j * N);
	for (int k = 0; k < product_count; k++)
		ds[products[k].column * N + products[k].row] += linear[products[k].entry] * products[k].seed;
	return 0;
}

static void need(int ok) {
	if (!ok) fputs("CVODES could not be set up\n", stderr), exit(1);
}

static void create(Solver *s) {
	int size = method == ONE_SYSTEM ? N * (1 + columns) : N;
	need((s->y = N_VNew_Serial(size, context)) && (s->memory = CVodeCreate(CV_BDF, context)));
	N_VConst(0, s->y);
	need(!CVodeInit(s->memory, method == ONE_SYSTEM ? one_system_rhs : rhs, 0, s->y));
	SUNMatrix m = SUNDenseMatrix(size, size, context);
	need(m && !CVodeSetLinearSolver(s->memory, SUNLinSol_Dense(s->y, m, context), m));
	CVodeSetMaxNumSteps(s->memory, 200000);
	CVodeSetErrFile(s->memory, NULL);
	if (method == ONE_SYSTEM) {
		for (int j = 0; j < columns; j++) s->s[j] = NV_DATA_S(s->y) + N * (1 + j);
		return;
	}
	CVodeSetJacFn(s->memory, jac);
	if (columns == 0) return;
	s->ys = N_VCloneVectorArray(columns, s->y);
	for (int j = 0; j < columns; j++) N_VConst(0, s->ys[j]), s->s[j] = NV_DATA_S(s->ys[j]);
	need(!CVodeSensInit(s->memory, columns, CV_STAGGERED, sens_rhs, s->ys));
	CVodeSensEEtolerances(s->memory);
	CVodeSetSensErrCon(s->memory, SUNFALSE);
}

// chain sets row to scale times the derivative by θ of output k, whose partials have been computed.
static void chain(double *restrict row, double scale, const Function *f, int k) {
	memset(row, 0, NP * sizeof *row);
	for (int e = f->first[k]; e < f->first[k + 1]; e++) {
		double w = scale * partials[e];
		int i = f->terms[e].index;
		if (f->terms[e].kind == STATE) {
			for (int j = 0; j < columns; j++) row[run->columns[j]] += w * solver->s[j][i];
			continue;
		}
		if (f->terms[e].kind == PLACEHOLDER && (i = args[i].constant) < 0) continue;
		for (int j = 0; j < NP; j++) row[j] += dq[i][j] == 0 ? 0 : w * dq[i][j];
	}
}

static void assign(Symbol to, double value, const double *row) {
	*(to.kind == STATE ? x + to.index : q + to.index) = value;
	if (method == STATE_ONLY) return;
	if (to.kind == CONSTANT) memcpy(dq[to.index], row, NP * sizeof *row);
	else for (int j = 0; j < columns; j++) solver->s[j][to.index] = row[run->columns[j]];
}

static void begin(void) {
	const Function *f = run->start;
	double row[NP + 1];
	f->values(run->t0, natural, 0, 0, values);
	if (method != STATE_ONLY) f->partials(run->t0, natural, 0, 0, partials);
	for (int k = 0; k < NQ + N; k++) {
		if (method != STATE_ONLY) {
			memset(row, 0, sizeof row);
			for (int e = f->first[k]; e < f->first[k + 1]; e++) row[f->terms[e].index] = partials[e] * slope[f->terms[e].index];
		}
		assign(k < NQ ? (Symbol){CONSTANT, k} : (Symbol){STATE, k - NQ}, values[k], row);
	}
}

static void apply(const Change *c, double t) {
	const Function *f = c->values;
	double rows[f->outputs + 1][NP + 1];
	f->values(t, x, q, 0, values);
	if (method != STATE_ONLY) {
		f->partials(t, x, q, 0, partials);
		for (int k = 0; k < f->outputs; k++) chain(rows[k], 1, f, k);
	}
	for (int k = 0; k < f->outputs; k++) assign(c->targets[k], values[k], rows[k]);
}

// advance moves x and S from *now to t.
static int advance(double *now, double t) {
	if (t <= *now) return 0;
	int flag = CVode(solver->memory, t, solver->y, now, CV_NORMAL);
	if (flag >= 0 && solver->ys) flag = CVodeGetSens(solver->memory, now, solver->ys);
	*now = t;
	return flag < 0 ? flag : 0;
}

// follow takes run r through its events, and calls visit at each of the ascending times. It returns CVODES' flag.
static int follow(int r, int wanted, int count, double (*time)(int), void (*visit)(int)) {
	if (count == 0) return 0;
	run = runs + r, method = wanted, solver = &solvers[r][method];
	columns = method == STATE_ONLY ? 0 : run->moving;
	if (!solver->memory) create(solver);
	x = NV_DATA_S(solver->y);
	CVodeSStolerances(solver->memory, rtol, atol_);
	if (solver->ys) {
		double pbar[NP + 1];
		for (int j = 0; j < columns; j++) pbar[j] = typical[run->columns[j]];
		CVodeSetSensParams(solver->memory, NULL, pbar, NULL);
	}
	int events = run->event_times->outputs, flag = 0;
	double now = run->t0, last = time(count - 1), due[events + 1];
	begin();
	apply(run->changes, now);
	run->event_times->values(now, x, q, 0, due);
	for (int k = 0; k < count && !flag;) {
		int next = -1;
		for (int e = 0; e < events; e++)
			if (due[e] <= last && (next < 0 || due[e] < due[next])) next = e;
		double end = next < 0 ? last : due[next];
		if (next < 0 || end > now) {
			middle = (now + end) / 2;
			prepare_segment();
			CVodeReInit(solver->memory, now, solver->y);
			if (solver->ys) CVodeSensReInit(solver->memory, CV_STAGGERED, solver->ys);
			CVodeSetStopTime(solver->memory, end);
			for (; k < count && (next < 0 || time(k) < end) && !(flag = advance(&now, time(k))); k++) visit(k);
			if (!flag) flag = advance(&now, end);
			long taken;
			CVodeGetNumSteps(solver->memory, &taken);
			steps += taken;
		}
		if (next >= 0) apply(run->changes + 1 + next, now), due[next] = INFINITY;
	}
	return flag;
}
