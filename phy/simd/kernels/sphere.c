/* The Schnorr-Euchner sphere decoder, on a vector of lanes at once.
 *
 * With G + ridge = L D L', the metric is the sum over levels k of D_k (x_k - centre_k)^2, plus a constant,
 * and centre_k depends only on the levels above k. No term is negative, so a branch whose sum already passes
 * the best leaf's (the radius) can be left. A level's children are tried from the nearest to its centre
 * outwards.
 *
 * Every lane has its own order of levels, its own order of children and its own radius, but all walk one
 * tree of "nearest child, next nearest, ..." together, and a branch is left once no lane needs it. Their
 * paths mostly coincide, and no lane's result depends on another's.
 *
 * MMSE-DFE adds a ridge to G, which makes an underdetermined system full rank. That adds ridge * x^2 to the
 * metric, the same for all candidates on a circle or at +-1. For larger QAM each level pays back
 * ridge * (top^2 - x^2), which is never negative, so the search stays exact. Torbatian and Damen, "On the
 * design of delay-tolerant distributed space-time codes with minimum length", section VI, decode this way,
 * with no penalty. */
#include "phy/simd/kernels/digit.h"

enum { UNROLLED = 8 }; /* the coordinates of a full-rate code on two antennas */

typedef struct {
    vf pivot, centre;
    vf stretch, twice_vertex; /* with the penalty, the level's cost is least at vertex = stretch * centre */
    vf above;     /* the metric of the levels already chosen; infinite in a lane that is not here */
    vf low, high; /* the next children to each side, on a grid of step 2 */
    vf edge;      /* the grid's last place */
    vf x, best;   /* its value now, and at the best leaf of this search */
    vf decided;   /* its value at the ML point */
    vi member;    /* which of the group's coordinates it is */
    size_t stale; /* the highest level whose choice changed since `partial` was brought up to date */
} level;

_Static_assert(sizeof(level) <= RLAB_SPHERE_LEVEL * sizeof(rlab_row), "a level must fit its rows");

typedef struct {
    const rlab_constellation *constellation;
    size_t n, max_nodes;
    level *levels;
    vf *matrix;  /* [n][n + 1]: G beside z; later, level k's centre given the levels from j up */
    vf *weights; /* [n][n + 1]: of each member in level k's centre; later, of each level */
    vf *key;     /* [n]: what is added to a member's diagonal in choosing the weakest */
    vf ridge, penalty;
    vi dead; /* how many of the lowest levels nothing carries; every value ties for those */
    vi cut;  /* the lanes in which a search ran out of nodes */
} sphere;

static void load(sphere *s, const rlab_group *group, const rlab_row *rows, size_t part, float noise)
{
    const size_t n = s->n, paired = s->constellation->digit_dimensions - 1;
    vf trace = {0};
    for (size_t i = 0; i < n; i++) {
        for (size_t j = i; j < n; j++) {
            const uint32_t row = group->gram[i * n + j];
            s->matrix[i * (n + 1) + j] = row == RLAB_NO_ROW ? splat(0) : FLOATS(&rows[row])[part];
        }
        s->matrix[i * (n + 1) + n] = FLOATS(&rows[group->matched[i]])[part];
        trace += s->matrix[i * (n + 2)];
    }
    s->dead = (vi){0};
    for (size_t i = 0; i < n; i++) {
        const vi carried = s->matrix[i * (n + 2)] + s->matrix[(i ^ paired) * (n + 2)] > 0;
        s->key[i] = pick(carried, splat(0), splat(-1e30F));
        s->dead -= ~carried;
    }
    /* The MMSE ridge, kept above float rounding, and below the size of z when noise swamps the signal. */
    const vf mean = trace / (float)n, mmse = splat(noise / (2 * s->constellation->energy));
    s->ridge = larger(larger(smaller(mmse, 0.5F * square_root(mmse * mean)), 1e-5F * mean), splat(1e-30F));
    s->penalty = s->constellation->top > 1 ? s->ridge : splat(0);
}

/* The weakest member that is left, or the other half of the 8PSK point that the last level began. */
INLINE vi choose_member(const sphere *s, size_t n, size_t k)
{
    if (s->constellation->digit_dimensions == 2 && k % 2)
        return s->levels[k - 1].member ^ 1;
    vf least = splat(INFINITY);
    vi member = {0};
    for (size_t i = 0; i < n; i++) {
        /* The clamp turns a NaN into a number, so that some member is always found. */
        const vf strength = smaller(s->matrix[i * (n + 2)], splat(1e30F)) + s->key[i];
        member = (vi)pick(strength < least, (vf)((int32_t)i + (vi){0}), (vf)member);
        least = smaller(strength, least);
    }
    return member;
}

/* One step of the LDL' of G + ridge, which makes level k. Weak members go first, so that the search starts
 * with the strong. For the member m that a lane takes out:
 *
 *     pivot = G_mm + ridge,   weight_i = G_mi / pivot,   centre = z_m / pivot - sum of weight_i x_i,
 *     G_ij -= weight_i G_mj,  z_i -= weight_i z_m        for the members i and j that are left.
 *
 * Lanes take out different members, so rows are never swapped. Each lane's row m is blended into one row of
 * vectors, and a member that is gone gets the weight zero. */
INLINE void factor_level(const sphere *s, size_t n, size_t k, bool unrolled)
{
    level *at = &s->levels[k];
    vf registers[UNROLLED + 1] = {0}, *weights = &s->weights[k * (n + 1)];
    vf *row = unrolled ? registers : weights, least = {0};
    at->member = choose_member(s, n, k);
    UNROLL for (size_t i = 0; i < n; i++)
    {
        const vi chosen = at->member == (int32_t)i;
        if (!unrolled && !any_lane(chosen))
            continue;
        UNROLL for (size_t j = 0; j <= n; j++) row[j] =
            pick(chosen, s->matrix[RLAB_MIN(i, j) * (n + 1) + RLAB_MAX(i, j)], row[j]);
        least = pick(chosen, row[i], least);
        s->key[i] = pick(chosen, splat(INFINITY), s->key[i]);
    }
    least = larger(least, splat(0));
    at->pivot = least + s->ridge;
    at->stretch = at->pivot / larger(least + (s->ridge - s->penalty), 1e-7F * at->pivot);
    at->stale = n - 1;
    const vf inverse = 1 / at->pivot;
    UNROLL for (size_t i = 0; i < n; i++)
    {
        const vf weight = pick(s->key[i] == INFINITY, splat(0), row[i] * inverse);
        UNROLL for (size_t j = i; j <= n; j++) s->matrix[i * (n + 1) + j] -= weight * row[j];
        weights[i] = weight;
    }
    weights[n] = row[n] * inverse;
}

/* The commonest size gets a copy of its own, in which the row stays in registers. Blending every row is then
 * cheaper than asking which are needed. */
static void factor(sphere own)
{
    for (size_t k = 0; k < own.n; k++) {
        if (own.n == UNROLLED)
            factor_level(&own, UNROLLED, k, true);
        else
            factor_level(&own, own.n, k, false);
    }
}

/* Puts each level's weights in the order of the levels. */
static void order_weights(sphere *s)
{
    const size_t n = s->n;
    for (size_t k = 0; k < n; k++) {
        vf *row = &s->weights[k * (n + 1)];
        for (size_t j = k + 1; j < n; j++)
            s->key[j] = gather(row, s->levels[j].member);
        for (size_t j = k + 1; j < n; j++)
            row[j] = s->key[j];
        s->matrix[k * (n + 1) + n] = row[n];
    }
}

/* The coordinate at a place of the grid. The upper level of an 8PSK point takes the five cosines, and the
 * lower then takes either sign of what is left of the unit circle. */
INLINE vf value_at(const level *at, size_t k, vf place, bool circle)
{
    if (!circle)
        return place;
    const vf size = k % 2 ? absolute(place) : absolute(at[1].x), diagonal = splat((float)M_SQRT1_2);
    const vf x = k % 2 ? pick(size == 2, diagonal, size / 4) : pick(size == diagonal, diagonal, 1 - size);
    return pick(place < 0, -x, x);
}

/* Steps down into level k: finds its centre, and the two children on either side of its vertex. The centre's
 * partial sums are kept, so only the levels that changed since the last visit are subtracted again. */
INLINE void enter(sphere *s, size_t k, vf above, bool circle)
{
    const size_t n = s->n;
    level *at = &s->levels[k];
    vf *partial = &s->matrix[k * (n + 1)];
    if (k)
        at[-1].stale = RLAB_MAX(at[-1].stale, at->stale);
    vf centre = partial[at->stale + 1];
    for (size_t j = at->stale; j > k; j--) {
        centre -= s->weights[k * (n + 1) + j] * s->levels[j].x;
        partial[j] = centre;
    }
    at->stale = k + 1 < n ? k + 1 : k;
    at->centre = centre;
    at->above = above;
    const vf vertex = centre * at->stretch;
    at->twice_vertex = 2 * vertex;
    if (!circle) {
        const float top = s->constellation->top;
        const vf steps = (smaller(larger(vertex, splat(-top)), splat(top)) + top) * 0.5F;
        at->edge = splat(top);
        at->low = 2 * __builtin_convertvector(__builtin_convertvector(steps, vi), vf) - top;
    } else if (k % 2) {
        const float diagonal = (float)M_SQRT1_2;
        at->edge = splat(4);
        at->low =
            -4 - 2 * __builtin_convertvector((vertex > -diagonal) + (vertex > 0) + (vertex > diagonal), vf);
    } else {
        at->edge = pick(absolute(at[1].x) == 1, splat(0), splat(1));
        at->low = -at->edge;
    }
    at->high = at->low + 2;
}

/* Moves every lane to its next child, and returns that child's metric: infinite where there is none. */
INLINE vf next_child(const sphere *s, size_t k, bool circle)
{
    level *at = &s->levels[k];
    const vf below = value_at(at, k, at->low, circle), beyond = value_at(at, k, at->high, circle);
    const vi no_low = at->low<-at->edge, no_high = at->high> at->edge;
    const vi down = no_high | (~no_low & (below + beyond >= at->twice_vertex));
    const vf x = pick(no_low & no_high, splat(0), pick(down, below, beyond)), miss = x - at->centre;
    at->x = x;
    at->low -= (vf)(down & (vi)splat(2));
    at->high += (vf)(~down & (vi)splat(2));
    const vf cost =
        at->pivot * miss * miss + s->penalty * (s->constellation->top * s->constellation->top - x * x);
    return pick(no_low & no_high, splat(INFINITY), at->above + pick(s->dead > (int32_t)k, splat(0), cost));
}

/* The label of the digit whose lowest level is k, from its coordinates there and one level up. */
INLINE vi label_at(const sphere *s, size_t k, vf lower, vf upper, bool circle)
{
    if (!circle) {
        const vi index = __builtin_convertvector((lower + s->constellation->top) * 0.5F, vi);
        return index ^ index >> 1;
    }
    const vi swapped = (s->levels[k].member & 1) != 0;
    const vf re = pick(swapped, upper, lower), im = pick(swapped, lower, upper);
    vi label = {0};
    for (size_t i = 1; i < 8; i++)
        label |= (re == s->constellation->point[i][0]) & (im == s->constellation->point[i][1]) &
                 (int32_t)s->constellation->label[i];
    return label;
}

/* Confines a search to the points in which one bit of one digit differs from `label`. */
typedef struct {
    size_t level; /* the digit's lowest; past the top for a search of all points */
    int32_t bit;  /* as a mask */
    vi label;
} rival;

/* The descent. At each turn every lane takes its next child at level k. If none is inside its radius, later
 * children are farther still, and all go up. Otherwise all go down, and a lane that was outside carries an
 * infinite metric. At a leaf the lanes that are inside shrink their radius to it.
 *
 * Returns each lane's least metric. A lane that runs out of nodes gets the radius -1, and joins s->cut. */
INLINE vf search(sphere *s, vi wanted, rival only, bool circle)
{
    const size_t n = s->n;
    const uint32_t most = (uint32_t)RLAB_MIN(s->max_nodes + n, UINT32_MAX - 1);
    vf radius = pick(wanted, splat(INFINITY), splat(-1)), least = splat(INFINITY);
    vu nodes = {0};
    size_t k = n - 1;
    enter(s, k, splat(0), circle);
    while (k < n) {
        const vf metric = next_child(s, k, circle);
        vi inside = metric < radius;
        if (!any_lane(inside)) {
            k++;
            continue;
        }
        nodes -= (vu)inside;
        if (k == only.level) {
            const vi label = label_at(s, k, s->levels[k].x, s->levels[k + circle].x, circle);
            inside &= ((label ^ only.label) & only.bit) != 0;
            if (!any_lane(inside))
                continue;
        }
        if (k) {
            radius = pick(nodes > most, splat(-1), radius);
            enter(s, --k, pick(inside, metric, splat(INFINITY)), circle);
            continue;
        }
        least = pick(inside, metric, least);
        radius = pick(inside, metric, radius);
        for (size_t i = 0; i < n; i++)
            s->levels[i].best = pick(inside, s->levels[i].x, s->levels[i].best);
        k += only.level != 0; /* or some lane may not have reached its nearest allowed child yet */
    }
    s->cut |= wanted & (radius < 0);
    return least;
}

/* Soft values by repeated search: one of a bit's two least metrics is the ML point's, and a search among the
 * points with the other value of that bit finds the other. */
INLINE void search_rivals(sphere *s, const rlab_detecting *job, const rlab_group *group, size_t part,
                          vf least, bool circle)
{
    const size_t bits = s->constellation->digit_bits, together = circle ? 2 : 1;
    for (size_t k = 0; k < s->n; k += together) {
        const level *at = &s->levels[k];
        const vi heard = (least < INFINITY) & (s->dead <= (int32_t)k);
        const vi label = label_at(s, k, pick(heard, at->decided, splat(0)), at[circle].decided, circle);
        for (size_t b = 0; b < bits; b++) {
            const vf other = search(s, heard, (rival){k, 1 << b, label}, circle);
            const vf margin = pick(other < INFINITY, other - least, splat(0));
            const vf value = bounded(pick((label & 1 << b) != 0, -margin, margin) / job->noise);
            for (size_t digit = 0; digit < s->n / together; digit++) {
                vf *soft = &FLOATS(&job->soft[group->members[digit * together] / together * bits + b])[part];
                *soft = pick(at->member / (int32_t)together == (int32_t)digit, value, *soft);
            }
        }
    }
}

static void write_best(const sphere *s, const rlab_group *group, size_t part, rlab_row *out)
{
    const size_t paired = s->constellation->digit_dimensions - 1;
    for (size_t i = 0; i < s->n; i++) {
        vf x = splat(s->constellation->point[0][i & paired]);
        for (size_t k = 0; k < s->n; k++) {
            const level *at = &s->levels[k];
            x = pick((at->member == (int32_t)i) & (s->dead <= (int32_t)k) & (at->decided != INFINITY),
                     at->decided, x);
        }
        FLOATS(&out[group->members[i]])[part] = x;
    }
}

INLINE void decode(sphere *s, const rlab_detecting *job, const rlab_group *group, size_t part, bool circle)
{
    for (size_t k = 0; k < s->n; k++)
        s->levels[k].best = splat(INFINITY);
    const vf least = search(s, lanes_of(job->mask, part), (rival){SIZE_MAX}, circle);
    for (size_t k = 0; k < s->n; k++)
        s->levels[k].decided = s->levels[k].best;
    write_best(s, group, part, job->out);
    if (job->soft)
        search_rivals(s, job, group, part, least, circle);
}

size_t KERNEL(sphere)(const rlab_detecting *job, const rlab_group *group)
{
    const size_t n = group->count;
    sphere s = {job->constellation, n, job->max_nodes, (level *)job->workspace,
                (vf *)&job->workspace[RLAB_SPHERE_LEVEL * n]};
    s.weights = s.matrix + n * (n + 1);
    s.key = s.weights + n * (n + 1);
    size_t cut = 0;
    for (size_t part = 0; part < PARTS; part++) {
        if (!any_lane(lanes_of(job->mask, part))) {
            leave_undecided(job, group->members, n, part);
            continue;
        }
        load(&s, group, job->rows, part, job->noise);
        factor(s);
        order_weights(&s);
        s.cut = (vi){0};
        if (s.constellation->digit_dimensions == 2)
            decode(&s, job, group, part, true);
        else
            decode(&s, job, group, part, false);
        cut += sum_words((vu)-s.cut);
    }
    return cut;
}
