/* Which instruction sets are compiled, and which of them this processor can run. */

#ifndef SPARSELA_PROCESSOR_H
#define SPARSELA_PROCESSOR_H

enum { LEVEL_PORTABLE, LEVEL_AVX2, LEVEL_AVX512, LEVELS }; /* the last two with FMA */

/* GCC on Windows does not align the stack for wide registers. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define HAS_WIDE_KERNELS
#endif

static inline int widest_level(void)
{
#ifdef HAS_WIDE_KERNELS
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return __builtin_cpu_supports("avx512f") ? LEVEL_AVX512 : LEVEL_AVX2;
#endif
    return LEVEL_PORTABLE;
}

#endif
