/* The kernels for each instruction set. */

#include <stddef.h>

#include "processor.h"

typedef struct {
    double c, s;
} Rotation;

typedef struct {
    double (*dot)(ptrdiff_t, const double *, const double *);
    void (*axpy)(ptrdiff_t, double, const double *, double *);
    void (*axpby)(ptrdiff_t, double, const double *, double, double *);
    void (*dots)(ptrdiff_t, ptrdiff_t, int, double *const *, const double *, double *);
    void (*subtract_combination)(ptrdiff_t, ptrdiff_t, int, double *const *, const double *, double *);
    void (*rotate)(ptrdiff_t, double *, double *, double, double);
    void (*rotate_chain)(ptrdiff_t, int, double *const *, const Rotation *, int);
} Kernels;

#ifdef __GNUC__
#define LANES 2 /* SSE2 or NEON, or pairs of scalars where there is neither */
#else
#define LANES 1
#endif
#define TARGET
#define NAME(x) x##_portable
#include "kernels.h"

#ifdef HAS_WIDE_KERNELS
#define LANES 4
#define TARGET __attribute__((target("avx2,fma")))
#define NAME(x) x##_avx2
#include "kernels.h"

#define LANES 8
#define TARGET __attribute__((target("avx512f,fma")))
#define NAME(x) x##_avx512
#include "kernels.h"

static const Kernels *const kernels[LEVELS] = {&kernels_portable, &kernels_avx2, &kernels_avx512};
#else
static const Kernels *const kernels[LEVELS] = {&kernels_portable};
#endif
