/* Sums of products that also add up their terms' sizes, two numbers at a time where the compiler allows. */

#include <math.h>
#include <stdint.h>

typedef struct {
    double value, size;
} Sum;

#ifdef __GNUC__
typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
typedef int64_t PairBits __attribute__((vector_size(16)));
#define MASKED(pair, first, second) ((Pair)((PairBits)(pair) & (PairBits){first, second}))

static inline void add(Sum *total, double term)
{
    *(Pair *)total += MASKED(((Pair){term, term}), -1, INT64_MAX);
}
#else
static inline void add(Sum *total, double term)
{
    total->value += term;
    total->size += fabs(term);
}
#endif

static inline Sum full_sum(int64_t count, const double *a, const double *y)
{
    Sum total = {0, 0};
    int64_t k = 0;
#ifdef __GNUC__
    Pair value = {0, 0}, size = {0, 0};
    for (; k + 4 <= count; k += 4) {
        Pair first = *(Pair *)(a + k) * *(Pair *)(y + k), second = *(Pair *)(a + k + 2) * *(Pair *)(y + k + 2);
        value += first + second;
        size += MASKED(first, INT64_MAX, INT64_MAX) + MASKED(second, INT64_MAX, INT64_MAX);
    }
    total = (Sum){value[0] + value[1], size[0] + size[1]};
#endif
    for (; k < count; k++)
        add(&total, a[k] * y[k]);
    return total;
}
