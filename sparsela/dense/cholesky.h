/* The Cholesky factor of a small matrix and its inverse, four vectors at a time, with the sums in registers.
 *
 * Both take from a vector k the earlier ones, weighted by column k of U. Vectors have room up to a multiple of four.
 */

#include <math.h>

#include "packs.h"

INLINE void subtract_tile(
    const int height, const int width, double *const *U, double *const *V, int k, int from, int j)
{
    pack tile[4][2];
    for (int r = 0; r < height; r++)
        for (int c = 0; c < width; c++)
            tile[r][c] = AT(V[k + r] + j + c * LANES);
    for (int i = from; i < k; i++)
        for (int r = 0; r < height; r++)
            for (int c = 0; c < width; c++)
                tile[r][c] -= U[i][k + r] * AT(V[i] + j + c * LANES);
    for (int r = 0; r < height; r++)
        for (int c = 0; c < width; c++)
            AT(V[k + r] + j + c * LANES) = tile[r][c];
}

/* Entries j:end of `height` vectors from the k-th on lose those of vectors from:k. The inverse's end at the diagonal. */
INLINE void subtract_earlier(const int height, double *const *U, double *const *V, int k, int from, int j, int end)
{
    for (; j + 2 * LANES <= end; j += 2 * LANES)
        subtract_tile(height, 2, U, V, k, V != U && j > from ? j : from, j);
    for (; j < end; j += LANES)
        subtract_tile(height, 1, U, V, k, V != U && j > from ? j : from, j);
}

/* Vector k, after the whole group of four has lost the vectors before it if k is its first. */
INLINE void reduce_vector(int n, double *const *U, double *const *V, int k, int first, int end)
{
    const int group = k & -4, is_whole = group + 4 <= n;
    if (is_whole && k == group)
        subtract_earlier(4, U, V, k, 0, first, end);
    else
        subtract_earlier(1, U, V, k, is_whole ? group : 0, first, end);
}

INLINE void scale_packs(double factor, double *x, int first, int end)
{
    for (int j = first; j < end; j += LANES)
        AT(x + j) *= factor;
}

KERNEL(factorize_small, (int n, double *const *U, int *rank), (n, U, rank))
{
    const int end = (n + 3) & -4;
    int k = 0;
    for (; k < n; k++) {
        reduce_vector(n, U, U, k, k & -4, end);
        if (!(U[k][k] > 0))
            break;
        scale_packs(1 / sqrt(U[k][k]), U[k], k & -4, end);
    }
    *rank = k;
}

/* From JU = I. The vectors of J begin as those of the identity. */
KERNEL(invert_small, (int n, double *const *U, double *const *J), (n, U, J))
{
    for (int k = 0; k < n; k++) {
        reduce_vector(n, U, J, k, 0, (k & -4) + 4);
        scale_packs(1 / U[k][k], J[k], 0, (k & -4) + 4);
    }
}
