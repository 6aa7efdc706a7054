// Answers requests on standard input until it closes. Requests and answers are arrays of doubles; see cvodes.go.
#include <time.h>

static double log_lik, gradient[NP + 1], fisher[NP + 1][NP + 1], *times, *course;

static void add_row(const Function *f, int output, double scale, double weight) {
	double row[NP + 1];
	if (f->first[output] == f->first[output + 1]) return;
	chain(row, scale, f, output);
	for (int i = 0; i < NP; i++) {
		if (row[i] == 0) continue;
		gradient[i] += weight * row[i];
		for (int j = 0; j < NP; j++) fisher[i][j] += row[i] * row[j];
	}
}

static double datum_time(int k) { return run->datum[k].time; }

static void measure(int k) {
	const Datum *d = run->datum + k;
	const Function *f = d->observable;
	if (isnan(d->y)) return;
	double a[d->args + 1];
	args = d->arg;
	for (int i = 0; i < d->args; i++) a[i] = args[i].constant < 0 ? args[i].value : q[args[i].constant];
	f->values(d->time, x, q, a, values);
	double y = values[0], dy = 1, sd = d->sd > 0 ? d->sd : values[1];
	if (d->transform == 1) dy = 1 / y, y = log(y);
	if (d->transform == 2) dy = 1 / (y * M_LN10), y = log10(y);
	double z = (y - d->y) / sd;
	log_lik += d->log_const - (d->laplace ? fabs(z) : z * z / 2) - (d->sd > 0 ? 0 : log(sd));
	if (method == STATE_ONLY) return;
	f->partials(d->time, x, q, a, partials);
	add_row(f, 0, dy / sd, d->laplace ? (z < 0) - (z > 0) : -z);
	if (d->sd > 0) return;
	if (d->laplace) add_row(f, 1, 1 / sd, fabs(z) - 1);
	else add_row(f, 1, M_SQRT2 / sd, (z * z - 1) / M_SQRT2);
}

static int evaluate(int wanted) {
	log_lik = 0;
	memset(gradient, 0, sizeof gradient), memset(fisher, 0, sizeof fisher);
	int flag = 0;
	for (int r = 0; r < RUNS && !flag; r++) flag = follow(r, wanted, runs[r].data, datum_time, measure);
	return flag;
}

static double wanted_time(int k) { return times[k]; }

// record stores, for each state, its value and its derivatives.
static void record(int k) {
	for (int i = 0; i < N; i++) {
		double *row = course + ((size_t)k * N + i) * (1 + NP);
		row[0] = x[i];
		for (int j = 0; j < columns; j++) row[1 + run->columns[j]] = solver->s[j][i];
	}
}

static int get(double *v, size_t n) { return fread(v, sizeof *v, n, stdin) == n; }
static void put(const double *v, size_t n) { fwrite(v, sizeof *v, n, stdout); }

static double seconds(clockid_t clock) {
	struct timespec t;
	clock_gettime(clock, &t);
	return t.tv_sec + 1e-9 * t.tv_nsec;
}

int main(void) {
	need(!SUNContext_Create(NULL, &context) && (products = malloc(((size_t)NB * NP + 1) * sizeof *products)));
	for (double head[6]; get(head, 6);) {
		int wanted = head[0], repeat = head[1], r = head[2], count = head[3], flag = 0;
		size_t size = (size_t)count * N * (1 + NP);
		rtol = head[4], atol_ = head[5];
		need((times = calloc(count + 1, sizeof *times)) && (course = calloc(size + 1, sizeof *course)));
		need(get(natural, NP) && get(slope, NP) && get(typical, NP) && get(times, count));
		double began = seconds(CLOCK_MONOTONIC), used = seconds(CLOCK_PROCESS_CPUTIME_ID);
		for (int k = 0; k < repeat && !flag; k++) {
			steps = 0;
			flag = r < 0 ? evaluate(wanted) : follow(r, wanted, count, wanted_time, record);
		}
		put((double[]){flag, (seconds(CLOCK_MONOTONIC) - began) / repeat, (seconds(CLOCK_PROCESS_CPUTIME_ID) - used) / repeat, steps}, 4);
		if (r < 0) {
			put(&log_lik, 1), put(gradient, NP);
			for (int i = 0; i < NP; i++) put(fisher[i], NP);
		}
		put(course, size);
		fflush(stdout);
		free(times), free(course);
	}
	return 0;
}
