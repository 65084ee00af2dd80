/* How to write a small kernel once, for the baseline processor and for AVX2. The choice is made at each call. */

#include <stdint.h>

#include "processor.h"

static const int *panel_level; /* each module that includes this sets it to `level_in_use()` */

#ifdef __GNUC__
#define LANES 4
typedef double pack __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define INLINE static inline __attribute__((always_inline))
#else
#define LANES 1
typedef double pack;
#define INLINE static __inline
#endif
#define AT(pointer) (*(pack *)(pointer))

#ifdef HAS_WIDE_KERNELS
#define KERNEL(name, parameters, arguments) \
    INLINE void name##_body parameters; \
    __attribute__((target("avx2,fma"), unused)) static void name##_wide parameters { name##_body arguments; } \
    __attribute__((noinline, unused)) static void name##_portable parameters { name##_body arguments; } \
    INLINE void name parameters \
    { \
        if (*panel_level >= LEVEL_AVX2) \
            name##_wide arguments; \
        else \
            name##_portable arguments; \
    } \
    INLINE void name##_body parameters
#else
#define KERNEL(name, parameters, arguments) static inline void name parameters
#endif
