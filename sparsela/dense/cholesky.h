/* The Cholesky factor of a small matrix and its inverse, four vectors at a time, with the sums in registers.
 *
 * Both take from a vector k the earlier ones, weighted by column k of U, and divide it by that column's pivot.
 * Vectors have room up to a multiple of four, which holds zeros.
 */

#include <math.h>
#include <string.h>

#include "packs.h"

enum { LARGEST_SMALL = 256 };

typedef struct {
    int first, height;
    double *vector[4];   /* those past the matrix's end are all one spare vector */
    double weight[4][4]; /* U's diagonal block, with reciprocals on its diagonal */
} Group;

INLINE void open_group(Group *group, int n, double *const *V, int k, double *spare)
{
    group->first = k, group->height = n - k < 4 ? n - k : 4;
    for (int r = 0; r < 4; r++)
        group->vector[r] = r < group->height ? V[k + r] : spare;
    if (group->height < 4)
        memset(spare, 0, (k + 4) * sizeof(double));
}

/* `width` packs of the group, from entry j on, lose those of the vectors from `from` up to the group. */
INLINE void subtract_earlier(const Group *group, const int width, double *const *U, double *const *V, int from, int j)
{
    pack tile[4][2];
    for (int r = 0; r < 4; r++)
        for (int c = 0; c < width; c++)
            tile[r][c] = AT(group->vector[r] + j + c * LANES);
    for (int i = from; i < group->first; i++)
        for (int r = 0; r < 4; r++)
            for (int c = 0; c < width; c++)
                tile[r][c] -= U[i][group->first + r] * AT(V[i] + j + c * LANES);
    for (int r = 0; r < 4; r++)
        for (int c = 0; c < width; c++)
            AT(group->vector[r] + j + c * LANES) = tile[r][c];
}

/* Of entries j:end. The inverse's vectors end at the diagonal, so the first j of them have nothing to give. */
INLINE void subtract_all_earlier(const Group *group, double *const *U, double *const *V, int j, int end)
{
    for (; j + 2 * LANES <= end; j += 2 * LANES)
        subtract_earlier(group, 2, U, V, V == U ? 0 : j, j);
    for (; j < end; j += LANES)
        subtract_earlier(group, 1, U, V, V == U ? 0 : j, j);
}

/* What the group's vectors owe each other, and their pivots. */
INLINE void solve_within(const Group *group, int j, int end)
{
    for (; j < end; j += LANES) {
        pack tile[4];
        for (int r = 0; r < 4; r++) {
            tile[r] = AT(group->vector[r] + j);
            for (int i = 0; i < r; i++)
                tile[r] -= group->weight[i][r] * tile[i];
            tile[r] *= group->weight[r][r];
        }
        for (int r = 0; r < 4; r++)
            AT(group->vector[r] + j) = tile[r];
    }
}

/* Finds the weights. Returns how many of the group's pivots are positive before one is not. */
INLINE int factorize_corner(Group *group)
{
    for (int r = 0; r < 4; r++)
        for (int c = r; c < 4; c++) {
            double entry = group->vector[r][group->first + c];
            for (int i = 0; i < r; i++)
                entry -= group->weight[i][r] * group->weight[i][c];
            if (c == r && !(entry > 0) && r < group->height)
                return r;
            group->weight[r][c] = c > r ? entry * group->weight[r][r] : r < group->height ? 1 / sqrt(entry) : 0;
        }
    return group->height;
}

KERNEL(factorize_small, (int n, double *const *U, int *rank), (n, U, rank))
{
    const int end = (n + 3) & -4;
    double spare[LARGEST_SMALL];
    Group group;
    *rank = 0;
    for (int k = 0; k < n; k += 4) {
        open_group(&group, n, U, k, spare);
        subtract_all_earlier(&group, U, U, k, end);
        *rank += factorize_corner(&group);
        if (*rank < k + group.height)
            return;
        solve_within(&group, k, end);
    }
}

/* From JU = I. The vectors of J begin as those of the identity. */
KERNEL(invert_small, (int n, double *const *U, double *const *J), (n, U, J))
{
    double spare[LARGEST_SMALL];
    Group group;
    for (int k = 0; k < n; k += 4) {
        open_group(&group, n, J, k, spare);
        subtract_all_earlier(&group, U, J, 0, k);
        for (int r = 0; r < 4; r++)
            for (int c = r; c < 4; c++)
                group.weight[r][c] = r >= group.height ? 0 : c > r ? U[k + r][k + c] : 1 / U[k + r][k + r];
        solve_within(&group, 0, k + 4);
    }
}
