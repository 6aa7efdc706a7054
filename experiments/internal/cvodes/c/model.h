// What the generated model and the driver share.
#include <math.h>

// A Program writes its outputs to o, from time, states, constants and placeholders.
typedef void Program(double t, const double *restrict x, const double *restrict q, const double *restrict a, double *restrict o);

enum { STATE, CONSTANT, PLACEHOLDER };
typedef struct { int kind, index; } Symbol;

// The partial derivatives of output k are by terms[first[k]] up to terms[first[k+1]].
typedef struct { Program *values, *partials; int outputs; const int *first; const Symbol *terms; } Function;
typedef struct { const Function *values; const Symbol *targets; } Change;
typedef struct { int constant; double value; } Arg; // constant < 0: the value
typedef struct {
	const Function *observable;
	int transform, laplace;
	double time, y, sd, log_const; // y is transformed; sd is 0 if the observable gives it
	int args;
	const Arg *arg;
} Datum;
typedef struct {
	double t0;
	const Function *start, *event_times;
	const Change *changes; // the run's Set, then one for each event
	int moving;            // parameters that move the states
	const int *columns;
	int data;
	const Datum *datum; // by time
} Run;

static inline double log_abs(double x) { return x == 0 ? 0 : log(fabs(x)); }
