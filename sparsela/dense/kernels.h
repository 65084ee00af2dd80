/* Vector kernels, written once and compiled once for each instruction set. simd.pxd says what each does.
 *
 * The includer defines LANES (doubles in a register), TARGET (the attribute that allows the instructions) and
 * NAME(x) (x with the set's suffix). No pointer need be aligned, but aligned ones are faster.
 */

#if LANES > 1
typedef double NAME(pack) __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#else
typedef double NAME(pack);
#endif
#define pack NAME(pack)
#define AT(pointer) (*(pack *)(pointer))

TARGET static inline double NAME(sum)(pack p)
{
    union { pack whole; double lane[LANES]; } parts = {p};
    for (int half = LANES / 2; half > 0; half /= 2)
        for (int k = 0; k < half; k++)
            parts.lane[k] += parts.lane[k + half];
    return parts.lane[0];
}

TARGET static double NAME(dot)(ptrdiff_t n, const double *x, const double *y)
{
    pack a = {0}, b = {0}, c = {0}, d = {0}; /* four sums hide the latency of addition */
    ptrdiff_t i = 0;
    for (; i + 4 * LANES <= n; i += 4 * LANES) {
        a += AT(x + i) * AT(y + i);
        b += AT(x + i + LANES) * AT(y + i + LANES);
        c += AT(x + i + 2 * LANES) * AT(y + i + 2 * LANES);
        d += AT(x + i + 3 * LANES) * AT(y + i + 3 * LANES);
    }
    for (; i + LANES <= n; i += LANES)
        a += AT(x + i) * AT(y + i);
    double rest = 0;
    for (; i < n; i++)
        rest += x[i] * y[i];
    return NAME(sum)((a + b) + (c + d)) + rest;
}

TARGET static void NAME(axpy)(ptrdiff_t n, double alpha, const double *x, double *y)
{
    ptrdiff_t i = 0;
    for (; i + 2 * LANES <= n; i += 2 * LANES) {
        AT(y + i) += alpha * AT(x + i);
        AT(y + i + LANES) += alpha * AT(x + i + LANES);
    }
    for (; i < n; i++)
        y[i] += alpha * x[i];
}

TARGET static void NAME(axpby)(ptrdiff_t n, double alpha, const double *x, double beta, double *y)
{
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES)
        AT(y + i) = alpha * AT(x + i) + beta * AT(y + i);
    for (; i < n; i++)
        y[i] = alpha * x[i] + beta * y[i];
}

TARGET static void NAME(dots)(
    ptrdiff_t first, ptrdiff_t end, int count, double *const *v, const double *x, double *result)
{
    ptrdiff_t i;
    for (; count >= 4; count -= 4, v += 4, result += 4) {
        const double *v0 = v[0], *v1 = v[1], *v2 = v[2], *v3 = v[3];
        pack a = {0}, b = {0}, c = {0}, d = {0}, e = {0}, f = {0}, g = {0}, h = {0};
        for (i = first; i + 2 * LANES <= end; i += 2 * LANES) {
            pack p = AT(x + i), q = AT(x + i + LANES);
            a += AT(v0 + i) * p, e += AT(v0 + i + LANES) * q;
            b += AT(v1 + i) * p, f += AT(v1 + i + LANES) * q;
            c += AT(v2 + i) * p, g += AT(v2 + i + LANES) * q;
            d += AT(v3 + i) * p, h += AT(v3 + i + LANES) * q;
        }
        for (; i + LANES <= end; i += LANES) {
            pack p = AT(x + i);
            a += AT(v0 + i) * p, b += AT(v1 + i) * p, c += AT(v2 + i) * p, d += AT(v3 + i) * p;
        }
        double r0 = NAME(sum)(a + e), r1 = NAME(sum)(b + f), r2 = NAME(sum)(c + g), r3 = NAME(sum)(d + h);
        for (; i < end; i++)
            r0 += v0[i] * x[i], r1 += v1[i] * x[i], r2 += v2[i] * x[i], r3 += v3[i] * x[i];
        result[0] = r0, result[1] = r1, result[2] = r2, result[3] = r3;
    }
    for (int k = 0; k < count; k++)
        result[k] = NAME(dot)(end - first, v[k] + first, x + first);
}

/* For short vectors: `packs` registers of y stay where they are while all the vectors go by. */
TARGET static inline void NAME(subtract_from_packs)(
    ptrdiff_t i, const int packs, int count, double *const *v, const double *weight, double *y)
{
    pack even[4], odd[4] = {0};
    int j, k;
    for (j = 0; j < packs; j++)
        even[j] = AT(y + i + j * LANES);
    for (k = 0; k + 1 < count; k += 2)
        for (j = 0; j < packs; j++) {
            even[j] -= weight[k] * AT(v[k] + i + j * LANES);
            odd[j] -= weight[k + 1] * AT(v[k + 1] + i + j * LANES);
        }
    for (j = 0; j < packs; j++) {
        if (k < count)
            even[j] -= weight[k] * AT(v[k] + i + j * LANES);
        AT(y + i + j * LANES) = even[j] + odd[j];
    }
}

TARGET static void NAME(subtract_combination)(
    ptrdiff_t first, ptrdiff_t end, int count, double *const *v, const double *weight, double *y)
{
    ptrdiff_t i;
    if (first < end && end - first <= 96 && count > 1) {
        for (; first + 4 * LANES <= end; first += 4 * LANES)
            NAME(subtract_from_packs)(first, 4, count, v, weight, y);
        switch ((end - first) / LANES) { /* a constant number of packs keeps them in registers */
        case 3: NAME(subtract_from_packs)(first, 3, count, v, weight, y); break;
        case 2: NAME(subtract_from_packs)(first, 2, count, v, weight, y); break;
        case 1: NAME(subtract_from_packs)(first, 1, count, v, weight, y); break;
        }
        first = end - (end - first) % LANES;
        if (first == end)
            return;
    }
    for (; count >= 4; count -= 4, v += 4, weight += 4) {
        const double *v0 = v[0], *v1 = v[1], *v2 = v[2], *v3 = v[3];
        const double a = weight[0], b = weight[1], c = weight[2], d = weight[3];
        for (i = first; i + LANES <= end; i += LANES)
            AT(y + i) = AT(y + i) - a * AT(v0 + i) - b * AT(v1 + i) - c * AT(v2 + i) - d * AT(v3 + i);
        for (; i < end; i++)
            y[i] = y[i] - a * v0[i] - b * v1[i] - c * v2[i] - d * v3[i];
    }
    for (int k = 0; k < count; k++)
        NAME(axpy)(end - first, -weight[k], v[k] + first, y + first);
}

/* One rotation of (carried, *next): its first result goes to *done, and its second is carried on.
 * Both sums name `carried` first, so that its product is the fused one and a chain waits for one instruction a turn. */
#define TURN(type, carried, done, next, c, s) \
    do { \
        type incoming = *(type *)(next); \
        *(type *)(done) = (c) * carried + (s) * incoming; \
        carried = -(s) * carried + (c) * incoming; \
    } while (0)

TARGET static void NAME(rotate)(ptrdiff_t n, double *x, double *y, double c, double s)
{
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        pack carried = AT(x + i);
        TURN(pack, carried, x + i, y + i, c, s);
        AT(y + i) = carried;
    }
    for (; i < n; i++) {
        double carried = x[i];
        TURN(double, carried, x + i, y + i, c, s);
        y[i] = carried;
    }
}

/* Four rotations a pass, so that a vector is loaded and stored once where single rotations would do so twice.
 * A step of -1 walks down from v and g, meeting each pair in the other order, which changes the sine's sign. */
TARGET static void NAME(rotate_chain)(ptrdiff_t n, int count, double *const *v, const Rotation *g, int step)
{
    for (; count >= 4; count -= 4, v += 4 * step, g += 4 * step) {
        double *v0 = v[0], *v1 = v[step], *v2 = v[2 * step], *v3 = v[3 * step], *v4 = v[4 * step];
        const double c0 = g[0].c, c1 = g[step].c, c2 = g[2 * step].c, c3 = g[3 * step].c;
        const double s0 = step * g[0].s, s1 = step * g[step].s, s2 = step * g[2 * step].s, s3 = step * g[3 * step].s;
#define FOUR_TURNS(type) \
    do { \
        type carried = *(type *)(v0 + i); \
        TURN(type, carried, v0 + i, v1 + i, c0, s0); \
        TURN(type, carried, v1 + i, v2 + i, c1, s1); \
        TURN(type, carried, v2 + i, v3 + i, c2, s2); \
        TURN(type, carried, v3 + i, v4 + i, c3, s3); \
        *(type *)(v4 + i) = carried; \
    } while (0)
        ptrdiff_t i = 0;
        for (; i + LANES <= n; i += LANES)
            FOUR_TURNS(pack);
        for (; i < n; i++)
            FOUR_TURNS(double);
    }
    for (; count > 0; count--, v += step, g += step)
        NAME(rotate)(n, v[0], v[step], g->c, step * g->s);
}

static const Kernels NAME(kernels) = {
    NAME(dot), NAME(axpy), NAME(axpby), NAME(dots), NAME(subtract_combination), NAME(rotate), NAME(rotate_chain),
};

#undef FOUR_TURNS
#undef TURN
#undef AT
#undef pack
#undef NAME
#undef TARGET
#undef LANES
