/* Error bounds: the union bound on the BER, and the pairwise bound of dast-ofdm. */
#include "phy/analysis/spectrum.h"

#include <math.h>
#include <stdlib.h>

static const double LAYOUT_WORK = 2e8, SUM_WORK = 1e9;

/* Craig's form of a pairwise error is the mean over an angle of det(I + c E E^H / sin^2)^-N / 2. The
 * Chernoff bound is the same determinant at sin^2 = 1, which rides along as the last node. */
enum { NODES = 24, CHERNOFF = NODES - 1 };

typedef struct {
    const rlab_link *link;
    rlab_steps steps;
    rlab_spectrum *spectrum;
    double stretch[NODES], weight[NODES]; /* 1 / sin^2, and the node's share of the integral */
    size_t points;
    double *scale;         /* [point]: c, an antenna's power over four times the noise */
    double (*sums)[NODES]; /* [point] */
    double eigenvalues[RLAB_MAX_ROWS];
} summer;

/* Fejer's first rule. Its nodes crowd both ends, where low SNR and high diversity put all the change. */
static void place_nodes(summer *s)
{
    for (size_t k = 0; k < CHERNOFF; k++) {
        const double angle = M_PI * ((double)k + 0.5) / CHERNOFF;
        double weight = 1;
        for (size_t j = 2; j <= CHERNOFF; j += 2)
            weight -= 2 * cos((double)j * angle) / (double)(j * j - 1);
        s->stretch[k] = pow(sin(M_PI / 4 * (1 + cos(angle))), -2);
        s->weight[k] = weight / (2 * CHERNOFF);
    }
    s->stretch[CHERNOFF] = 1;
}

static void add_pairwise(summer *s, size_t point, size_t count, double bits)
{
    double one[NODES], all[NODES];
    for (size_t k = 0; k < NODES; k++)
        one[k] = all[k] = 1;
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < NODES; k++)
            one[k] *= 1 + s->scale[point] * s->eigenvalues[i] * s->stretch[k];
    for (size_t rx = 0; rx < s->link->destination_antennas; rx++)
        for (size_t k = 0; k < NODES; k++)
            all[k] *= one[k];
    for (size_t k = 0; k < NODES; k++)
        s->sums[point][k] += bits / all[k];
}

static bool add_event(void *visitor, const rlab_part *part, const rlab_event *event)
{
    summer *s = visitor;
    const size_t count = rlab_event_eigenvalues(s->spectrum, part, event, s->eigenvalues);
    double bits = 0;
    for (size_t i = 0; i < event->weight; i++)
        bits += s->steps.steps[event->step[i]].bits;
    for (size_t point = 0; point < s->points; point++)
        add_pairwise(s, point, count, bits * event->pairs * (double)part->copies);
    return true;
}

static double capped(double sum)
{
    return sum > 1 ? 1 : sum;
}

static bool sum_parts(const rlab_study *study, rlab_parts *parts, const double *snr_db, size_t points,
                      rlab_union_bound *bound)
{
    const rlab_link *link = study->link;
    summer s = {link, rlab_steps_make(&link->constellation), .points = points};
    rlab_walk walk = {&s.steps,
                      rlab_event_make(&parts->arena, link),
                      rlab_rng_make(study),
                      .visit_work = (double)(points * NODES) / 3,
                      .visit_solves = true,
                      .visit = add_event,
                      .visitor = &s};
    s.spectrum = rlab_spectrum_create(&parts->arena, parts, &s.steps);
    s.scale = RLAB_TAKE(&parts->arena, double, points);
    s.sums = rlab_arena_take(&parts->arena, points, sizeof *s.sums);
    if (parts->arena.failed)
        return false;
    place_nodes(&s);
    for (size_t i = 0; i < points; i++)
        s.scale[i] =
            pow(10, snr_db[i] / 10) * link->relay_power / (4 * (double)link->antenna_offset[link->relays]);
    const double allowance = rlab_walk_allowance(&walk, parts, SUM_WORK * study->effort);
    for (size_t i = 0; i < parts->list.count; i++)
        bound->exact = rlab_walk_part(&walk, parts->list.at[i], allowance) && bound->exact;

    const double bits = (double)(parts->profiles * link->bits) / (double)link->carriers;
    for (size_t i = 0; i < points; i++) {
        double sum = 0;
        for (size_t k = 0; k < CHERNOFF; k++)
            sum += s.weight[k] * s.sums[i][k];
        bound->ber[i] = capped(sum / bits);
        bound->chernoff[i] = capped(s.sums[i][CHERNOFF] / bits);
    }
    return true;
}

bool rlab_bound_ber(const rlab_study *study, const double *snr_db, size_t points, rlab_arena *arena,
                    rlab_union_bound *bound, rlab_error *error)
{
    const double work = LAYOUT_WORK * study->effort;
    rlab_profiles profiles = {0};
    rlab_parts parts = {0};
    *bound =
        (rlab_union_bound){true, false, RLAB_TAKE(arena, double, points), RLAB_TAKE(arena, double, points)};
    bool good = !arena->failed &&
                rlab_own_profiles(study, rlab_profiles_affordable(study->link, work), false, &profiles) &&
                rlab_parts_collect(&parts, study, &profiles, study->gain, work);
    for (size_t i = 0; i < parts.list.count; i++)
        if (parts.list.at[i]->digits * study->link->constellation.digit_bits > RLAB_MOST_UNION_BITS)
            bound->given = false;
    bound->exact = bound->given && profiles.complete && parts.profiles == profiles.list.count;
    good = good && (!bound->given || sum_parts(study, &parts, snr_db, points, bound));
    free(profiles.list.at);
    rlab_parts_free(&parts);
    return good || RLAB_NO_MEMORY(error);
}

/* E is a Hadamard matrix times the diagonal of the differences, so det(E E^H) = R^R d^2. */
double rlab_dast_product_distance(const rlab_link *link, double determinant)
{
    const double relays = (double)link->code.rows;
    return sqrt(determinant / pow(relays, relays));
}

/* b e^b E1(b), the mean of 1 / (1 + x / b) for exponential x: Abramowitz and Stegun 5.1.11 and 5.1.22. */
static double faded_mean(double b)
{
    enum { TERMS = 100 };
    static const double EULER = 0.57721566490153286;
    if (b < 1) {
        double sum = -EULER - log(b), term = -1;
        for (int n = 1; n < TERMS; n++) {
            term *= -b / n;
            sum += term / n;
        }
        return b * exp(b) * sum;
    }
    double tail = 0;
    for (int n = TERMS; n > 0; n--)
        tail = n / (1 + n / (b + tail));
    return 1 / (1 + tail / b);
}

double rlab_dast_pairwise_bound(const rlab_link *link, double product_distance, double snr_db)
{
    const double relays = (double)link->code.rows, snr = pow(10, snr_db / 10);
    const double source = link->source_power * snr, relayed = link->relay_power * snr;
    /* For equal halves of a total power P, this is the paper's 16 E (1 + P) / P^2, with E = d^(-2/R). */
    const double b = 4 * (1 + source + relayed) / (source * relayed * pow(product_distance, 2 / relays));
    return pow(faded_mean(b), relays) / 2;
}
