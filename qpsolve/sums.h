/* Products of a column-compressed matrix that also add up their terms' sizes.
 *
 * A column whose indices have no gaps, as in a dense or triangular matrix, is read by packs and without its indices.
 */

#include <math.h>

#include "../sparsela/dense/packs.h"

typedef struct {
    double value, size;
} Sum;

#if LANES == 4
typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
typedef int64_t PairBits __attribute__((vector_size(16)));
typedef int64_t PackBits __attribute__((vector_size(32)));

INLINE void add(Sum *total, double term)
{
    *(Pair *)total += (Pair)((PairBits)(Pair){term, term} & (PairBits){-1, INT64_MAX});
}

/* Both take the terms of whole packs, and return how many those are. */
INLINE int64_t add_packs(Sum *total, int64_t count, const double *a, const double *y)
{
    pack value = {0}, size = {0};
    int64_t k = 0;
    for (; k + LANES <= count; k += LANES) {
        pack terms = AT(a + k) * AT(y + k);
        value += terms, size += (pack)((PackBits)terms & INT64_MAX);
    }
    *total = (Sum){(value[0] + value[2]) + (value[1] + value[3]), (size[0] + size[2]) + (size[1] + size[3])};
    return k;
}

INLINE int64_t spread_packs(Sum *totals, int64_t count, const double *a, double x)
{
    const PackBits mask = {-1, INT64_MAX, -1, INT64_MAX};
    int64_t k = 0;
    for (; k + LANES <= count; k += LANES) {
        pack terms = AT(a + k) * x;
        AT(totals + k) += (pack)((PackBits)(pack){terms[0], terms[0], terms[1], terms[1]} & mask);
        AT(totals + k + 2) += (pack)((PackBits)(pack){terms[2], terms[2], terms[3], terms[3]} & mask);
    }
    return k;
}
#else
INLINE void add(Sum *total, double term)
{
    total->value += term;
    total->size += fabs(term);
}

#define add_packs(total, count, a, y) 0
#define spread_packs(totals, count, a, x) 0
#endif

INLINE int has_no_gaps(const int *index, int64_t count)
{
    return count >= LANES && index[count - 1] - index[0] == count - 1;
}

#define MATRIX int columns, const int64_t *start, const int *index, const double *value

/* totals += Ax */
KERNEL(sum_rows, (MATRIX, const double *x, Sum *totals), (columns, start, index, value, x, totals))
{
    for (int j = 0; j < columns; j++) {
        const double entry = x[j];
        int64_t p = start[j], end = entry == 0 ? p : start[j + 1];
        if (has_no_gaps(index + p, end - p))
            p += spread_packs(totals + index[p], end - p, value + p, entry);
        for (; p < end; p++)
            add(totals + index[p], value[p] * entry);
    }
}

/* totals = A'y */
KERNEL(sum_columns, (MATRIX, const double *y, Sum *totals), (columns, start, index, value, y, totals))
{
    for (int j = 0; j < columns; j++) {
        Sum total = {0, 0};
        int64_t p = start[j], end = start[j + 1];
        if (has_no_gaps(index + p, end - p))
            p += add_packs(&total, end - p, value + p, y + index[p]);
        for (; p < end; p++)
            add(&total, value[p] * y[index[p]]);
        totals[j] = total;
    }
}
