/* The memory bandwidth and the peak arithmetic of the cores that OpenMP is given. Prints one line of JSON. */
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#ifdef __AVX512F__
enum { BYTES = 64 };
#else
enum { BYTES = 32 };
#endif
typedef double vector __attribute__((vector_size(BYTES)));
enum { LENGTH = 1 << 24, CHAINS = 12, STEPS = 20000000, REPEATS = 8, HUGE_PAGE = 1 << 21 };

static double *array(void) {
  double *values = aligned_alloc(HUGE_PAGE, LENGTH * sizeof *values);
  if (!values) exit(1);
  madvise(values, LENGTH * sizeof *values, MADV_HUGEPAGE);
#pragma omp parallel for
  for (long i = 0; i < LENGTH; i++) values[i] = 1;
  return values;
}

/* Reads two arrays and writes a third, as the operator does. */
static double bandwidth(double *y, const double *c, const double *x) {
  double begun = omp_get_wtime();
#pragma omp parallel for
  for (long i = 0; i < LENGTH; i++) y[i] = c[i] * x[i];
  return 24.0 * LENGTH / (omp_get_wtime() - begun);
}

static double arithmetic(double *sink) {
  double begun = omp_get_wtime();
#pragma omp parallel
  {
    vector factor = (vector){0} + 0.5 * sink[LENGTH - 1], sums[CHAINS];
    for (int c = 0; c < CHAINS; c++) sums[c] = factor * (double)c;
    for (long step = 0; step < STEPS; step++)
#pragma GCC unroll 12
      for (int c = 0; c < CHAINS; c++) sums[c] = sums[c] * factor + factor;
    for (int c = 0; c < CHAINS; c++) ((vector *)sink)[CHAINS * omp_get_thread_num() + c] = sums[c];
  }
  return 2.0 * BYTES / 8 * CHAINS * STEPS * omp_get_max_threads() / (omp_get_wtime() - begun);
}

int main(void) {
  double *y = array(), *c = array(), *x = array(), bytes = 0, flops = 0;
  for (int k = 0; k < REPEATS; k++) bytes = fmax(bytes, bandwidth(y, c, x)), flops = fmax(flops, arithmetic(y));
  printf("{\"bytes\": %g, \"flops\": %g}\n", bytes, flops);
}
