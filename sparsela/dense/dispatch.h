/* The kernels for each instruction set, and which of them this processor can run. */

#include <stddef.h>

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

/* GCC on Windows does not align the stack for wide registers. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define HAS_WIDE_KERNELS

#define LANES 4
#define TARGET __attribute__((target("avx2,fma")))
#define NAME(x) x##_avx2
#include "kernels.h"

#define LANES 8
#define TARGET __attribute__((target("avx512f,fma")))
#define NAME(x) x##_avx512
#include "kernels.h"
#endif

/* Level 0 is portable, 1 is AVX2 with FMA and 2 is AVX-512. NULL if the processor lacks the instructions. */
static const Kernels *kernels_of_level(int level)
{
#ifdef HAS_WIDE_KERNELS
    if (level == 2 && __builtin_cpu_supports("avx512f"))
        return &kernels_avx512;
    if (level == 1 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &kernels_avx2;
#endif
    return level == 0 ? &kernels_portable : NULL;
}
