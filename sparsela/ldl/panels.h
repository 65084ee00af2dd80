/* Dense kernels for the panels and columns of L, which are mostly too small to repay a call to BLAS.
 *
 * Matrices are column-major.
 */

#include "../dense/packs.h"

enum {
    STRIP = 4, /* the columns that a kernel holds in registers */
    BATCH = 8, /* the right-hand sides that are solved together */
};

/* Makes `width` a constant in a call, so that the loops over it unroll. */
#define WITH_CONSTANT_WIDTH(count, call) \
    switch (count) { \
    case 1: { const int width = 1; call; } break; \
    case 2: { const int width = 2; call; } break; \
    case 3: { const int width = 3; call; } break; \
    default: { const int width = STRIP; call; } \
    }

INLINE int least(int a, int b) { return a < b ? a : b; }

/* ---- Factorization ---- */

/* The rows of `subtract_tiles` from `top`, `packs` registers high, against one strip of columns at a time. */
INLINE void subtract_tile_row(int packs, int top, int m, int n, int k, const double *A, int64_t lda,
                              const double *packed, double *C, int64_t ldc, const int *place)
{
    const int rows = least(packs * LANES, m - top);
    const int is_run = rows == packs * LANES && (!place || place[top + rows - 1] - place[top] == rows - 1);
    for (int left = 0; left < least(n, top + rows); left += STRIP) {
        pack sum[STRIP][3];
        for (int j = 0; j < STRIP; j++)
            for (int p = 0; p < packs; p++)
                sum[j][p] = (pack){0};
        const double *a = A + top;
        for (int t = 0; t < k; t++, a += lda, packed += STRIP)
            for (int j = 0; j < STRIP; j++)
                for (int p = 0; p < packs; p++)
                    sum[j][p] += AT(a + p * LANES) * packed[j];
        for (int j = 0; j < STRIP; j++) {
            if (left + j >= n)
                break;
            double *column = C + (place ? place[left + j] : left + j) * ldc;
            if (is_run) {
                column += place ? place[top] : top;
                for (int p = 0; p < packs; p++)
                    AT(column + p * LANES) -= sum[j][p];
            } else {
                double spilled[3 * LANES];
                for (int p = 0; p < packs; p++)
                    AT(spilled + p * LANES) = sum[j][p];
                for (int i = 0; i < rows; i++)
                    column[place ? place[top + i] : top + i] -= spilled[i];
            }
        }
    }
}

/* C[place[i], place[j]] -= (A diag(d) A')[i, j] for j < n and j <= i < m, and for some i < j. A is m by k.
 * `place` ascends, and NULL is the identity. `packed` holds k (n + 3). Reads up to 3 entries past A's columns. */
KERNEL(subtract_tiles,
       (int m, int n, int k, const double *A, int64_t lda, const double *d, double *C, int64_t ldc, const int *place,
        double *packed),
       (m, n, k, A, lda, d, C, ldc, place, packed))
{
    double *next = packed;
    for (int left = 0; left < n; left += STRIP)
        for (int t = 0; t < k; t++, next += STRIP)
            for (int j = 0; j < STRIP; j += LANES)
                AT(next + j) = AT(A + left + j + t * lda) * d[t];
    int top = 0;
    for (; m - top > 2 * LANES; top += 3 * LANES)
        subtract_tile_row(3, top, m, n, k, A, lda, packed, C, ldc, place);
    if (m - top > LANES)
        subtract_tile_row(2, top, m, n, k, A, lda, packed, C, ldc, place);
    else if (m > top)
        subtract_tile_row(1, top, m, n, k, A, lda, packed, C, ldc, place);
}

#define DIVIDE_ROWS(type) \
    do { \
        type row[STRIP]; \
        for (int j = 0; j < width; j++) { \
            row[j] = *(type *)(A + i + j * lda); \
            for (int t = 0; t < j; t++) \
                row[j] -= row[t] * top[j][t]; \
            *(type *)(A + i + j * lda) = row[j] * top[j][j]; \
        } \
    } while (0)

INLINE void divide_rows(int m, int width, double *A, int64_t lda, const double *reciprocal)
{
    double top[STRIP][STRIP];
    for (int j = 0; j < width; j++)
        for (int t = 0; t <= j; t++)
            top[j][t] = t < j ? A[j + t * lda] : reciprocal[j];
    int i = width;
    for (; i + LANES <= m; i += LANES)
        DIVIDE_ROWS(pack);
    for (; i < m; i++)
        DIVIDE_ROWS(double);
}

/* The top square of a strip is factorized as L D L'. Multiplies the rows below it by the inverse of D L'. */
KERNEL(divide_strip, (int m, int columns, double *A, int64_t lda, const double *reciprocal),
       (m, columns, A, lda, reciprocal))
{
    WITH_CONSTANT_WIDTH(columns, divide_rows(m, width, A, lda, reciprocal))
}

/* ---- Solves ---- */

INLINE void forward_strip(int m, int width, const double *A, int64_t lda, double *x)
{
    double own[STRIP];
    for (int j = 0; j < width; j++) {
        own[j] = x[j];
        for (int t = 0; t < j; t++)
            own[j] -= A[j + t * lda] * own[t];
        x[j] = own[j];
    }
    int i = width;
    for (; i + LANES <= m; i += LANES) {
        pack rest = AT(x + i);
        for (int j = 0; j < width; j++)
            rest -= AT(A + i + j * lda) * own[j];
        AT(x + i) = rest;
    }
    for (; i < m; i++)
        for (int j = 0; j < width; j++)
            x[i] -= A[i + j * lda] * own[j];
}

INLINE void backward_strip(int m, int width, const double *A, int64_t lda, double *x)
{
    union { pack whole; double lane[LANES]; } sum[STRIP];
    double own[STRIP];
    for (int j = 0; j < width; j++)
        sum[j].whole = (pack){0}, own[j] = x[j];
    int i = m;
    for (; i - LANES >= width; i -= LANES)
        for (int j = 0; j < width; j++)
            sum[j].whole += AT(A + i - LANES + j * lda) * AT(x + i - LANES);
    for (int j = 0; j < width; j++)
        for (int lane = 0; lane < LANES; lane++)
            own[j] -= sum[j].lane[lane];
    while (i-- > width)
        for (int j = 0; j < width; j++)
            own[j] -= A[i + j * lda] * x[i];
    for (int j = width - 1; j >= 0; j--) {
        for (int t = width - 1; t > j; t--)
            own[j] -= A[t + j * lda] * own[t];
        x[j] = own[j];
    }
}

/* Applies to x, of length m, the inverse of the unit lower triangle whose first columns are the panel A. */
KERNEL(forward_panel, (int m, int columns, const double *A, double *x), (m, columns, A, x))
{
    for (int j = 0; j < columns; j += STRIP)
        WITH_CONSTANT_WIDTH(columns - j, forward_strip(m - j, width, A + j * (m + (int64_t)1), m, x + j))
}

/* The same with the transpose. */
KERNEL(backward_panel, (int m, int columns, const double *A, double *x), (m, columns, A, x))
{
    for (int j = (columns - 1) / STRIP * STRIP; j >= 0; j -= STRIP)
        WITH_CONSTANT_WIDTH(columns - j, backward_strip(m - j, width, A + j * (m + (int64_t)1), m, x + j))
}

/* X has rows of length BATCH. Row index[t] loses value[t] times the row `own`. */
KERNEL(forward_batch, (int length, const int *index, const double *value, const double *own, double *X),
       (length, index, value, own, X))
{
    pack row[BATCH / LANES];
    for (int p = 0; p < BATCH / LANES; p++)
        row[p] = AT(own + p * LANES);
    for (int t = 0; t < length; t++) {
        double *target = X + (int64_t)index[t] * BATCH, factor = value[t];
        for (int p = 0; p < BATCH / LANES; p++)
            AT(target + p * LANES) -= factor * row[p];
    }
}

/* The row `own` is scaled, and then loses value[t] times row index[t]. */
KERNEL(backward_batch, (int length, const int *index, const double *value, double scale, double *own, const double *X),
       (length, index, value, scale, own, X))
{
    for (int p = 0; p < BATCH; p += 2 * LANES) {
        pack a = scale * AT(own + p), b = scale * AT(own + p + LANES), c = {0}, d = {0}; /* two sums, for latency */
        int t = length;
        for (; t >= 2; t -= 2) {
            const double *x = X + (int64_t)index[t - 1] * BATCH + p, *y = X + (int64_t)index[t - 2] * BATCH + p;
            a -= value[t - 1] * AT(x), b -= value[t - 1] * AT(x + LANES);
            c -= value[t - 2] * AT(y), d -= value[t - 2] * AT(y + LANES);
        }
        if (t == 1) {
            const double *x = X + (int64_t)index[0] * BATCH + p;
            a -= value[0] * AT(x), b -= value[0] * AT(x + LANES);
        }
        AT(own + p) = a + c, AT(own + p + LANES) = b + d;
    }
}

/* ---- Modification ---- */

#define UPDATE_ROWS(type) \
    do { \
        type old = *(type *)(w + i), entry = *(type *)(l + i), rest = old - p * entry; \
        *(type *)(w + i) = rest; \
        *(type *)(l + i) = shrink < 1 ? shrink * entry + gain * old : entry + gain * rest; \
    } while (0)

/* One column's part in a rank-one change: w loses p l, and l gains the rest of w.
 * `shrink` is 1, or 1 - gain p to work from the old w, which is the same but for rounding. */
INLINE void update_entry(double p, double gain, double shrink, double *l, double *w)
{
    const int i = 0;
    UPDATE_ROWS(double);
}

KERNEL(update_column, (int m, double p, double gain, double shrink, double *l, double *w), (m, p, gain, shrink, l, w))
{
    int i = 0;
    for (; i + LANES <= m; i += LANES)
        UPDATE_ROWS(pack);
    for (; i < m; i++)
        UPDATE_ROWS(double);
}
