/* CVODE's BDF on a graded mesh that layers.py writes.
   usage: layers MESH_FILE RTOL REPEATS   prints: the least seconds, and then the values at the end time */
#include <cvode/cvode.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunmatrix/sunmatrix_band.h>
#include <time.h>

enum { SAND, REACTION, FRONTS };
/* n nodes, m fields at each. REACH is given to the compiler, so that it unrolls the stencils. */
#define WIDTH (2 * REACH + 1)
static int kind, n, m;
static double *x, *d1, *d2;

static double fronts(double x, double t) {
  double a = (.5 - x - 4.95 * t) * 50, b = (.5 - x - .75 * t) * 250, c = (.375 - x) * 500, most = fmax(a, fmax(b, c));
  a = exp(a - most), b = exp(b - most), c = exp(c - most);
  return (.1 * a + .5 * b + c) / (a + b + c);
}

/* Row i of a derivative, on values that are `step` apart. Near the ends the stencil narrows, which keeps the band thin. */
static inline double row(const double *restrict d, int i, const double *restrict q, int step) {
  double s = 0;
  for (int j = 0; j < WIDTH; j++) s += d[i * WIDTH + j] * q[(i + j - REACH) * step];
  return s;
}

static int rhs(double t, N_Vector y, N_Vector dy, void *padded) {
  double *restrict q = padded, *restrict f = N_VGetArrayPointer(dy);
  memcpy(q, N_VGetArrayPointer(y), n * m * sizeof *q);
  memset(f, 0, n * m * sizeof *f);
  if (kind == FRONTS) {
    q[0] = fronts(0, t), q[n - 1] = fronts(1, t);
    for (int i = 1; i < n - 1; i++) f[i] = 1e-3 * row(d2, i, q, 1) - q[i] * row(d1, i, q, 1);
  } else if (kind == REACTION) {
    q[1] = q[3];
    for (int i = 1; i < n - 1; i++) {
      double rate = 1e6 * q[2 * i] * q[2 * i + 1];
      f[2 * i] = row(d2, i, q, 2) - rate, f[2 * i + 1] = .5 * row(d2, i, q + 1, 2) - rate;
    }
  } else
    for (int i = 1; i < n - 1; i++) {
      double s = -q[i], l = log(s), a = exp(3.96 * l), b = exp(4.74 * l), slope = row(d1, i, q, 1);
      double capacity = 1.611e6 * .212 * 3.96 * a / (s * (1.611e6 + a) * (1.611e6 + a)), K = .00944 * 1.175e6 / (1.175e6 + b);
      f[i] = K * (row(d2, i, q, 1) + 4.74 * b / (s * (1.175e6 + b)) * slope * (slope - 1)) / capacity;
    }
  return 0;
}

int main(int argc, char **argv) {
  static double in[1 << 18];
  FILE *file = argc == 4 ? fopen(argv[1], "rb") : NULL;
  if (!file || !fread(in, sizeof *in, 1 << 18, file)) return 2;
  kind = in[0], n = in[1], m = kind == REACTION ? 2 : 1;
  x = in + 3, d1 = x + n, d2 = d1 + n * WIDTH;
  double *start = d2 + n * WIDTH, *padded = calloc((n + 2 * REACH) * m, sizeof *padded), rtol = atof(argv[2]), best = 1e9, t;
  SUNContext ctx;
  SUNContext_Create(0, &ctx);
  N_Vector y = N_VNew_Serial(n * m, ctx);
  for (int run = 0; run < atoi(argv[3]); run++) {
    struct timespec a, b;
    clock_gettime(CLOCK_MONOTONIC, &a);
    memcpy(N_VGetArrayPointer(y), start, n * m * sizeof *start);
    SUNMatrix A = SUNBandMatrix(n * m, REACH * m, REACH * m, ctx);
    void *mem = CVodeCreate(CV_BDF, ctx);
    CVodeInit(mem, rhs, 0, y), CVodeSetUserData(mem, padded + REACH * m), CVodeSStolerances(mem, rtol, rtol), CVodeSetMaxNumSteps(mem, 20000);
    CVodeSetLinearSolver(mem, SUNLinSol_Band(y, A, ctx), A);
    if (CVode(mem, in[2], y, &t, CV_NORMAL) < 0) return puts("inf") < 0;
    clock_gettime(CLOCK_MONOTONIC, &b);
    best = fmin(best, b.tv_sec - a.tv_sec + 1e-9 * (b.tv_nsec - a.tv_nsec));
  }
  printf("%g", best);
  for (int i = 0; i < n * m; i++) printf(" %.17g", N_VGetArrayPointer(y)[i]);
}
