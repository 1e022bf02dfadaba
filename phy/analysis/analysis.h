/* Analysis of a code with no simulation: rank, determinant, delay tolerance and error bounds.
 *
 * E is the difference of two codewords as the destination sees it: unit-energy entries, one row for each
 * relay antenna, each row behind its relay's delay. Work is counted in operations and never in seconds, so a
 * result depends on the subject alone. What does not fit is sampled, and the result is then not `exact`.
 *
 * The modules build on each other in this order: profiles lists the delays, layout makes E a linear function
 * of the symbols, parts splits it into groups, events and chains walk the differences within a group, and
 * spectrum measures each. rank.c, bounds.c and dast.c draw the conclusions. */
#pragma once

#include "phy/link/link.h"

enum { RLAB_MAX_ROWS = RLAB_MAX_RELAYS * RLAB_MAX_ANTENNAS };

/* A union over more than 2^this jointly decoded codewords says nothing, and is not attempted. */
enum { RLAB_MOST_UNION_BITS = 128 };

typedef struct {
    const rlab_link *link;
    double from[RLAB_MAX_RELAYS], to[RLAB_MAX_RELAYS]; /* each delay: one value, or a range of whole ones */
    double gain[RLAB_MAX_RELAYS];                      /* mean power gain of the second hop, linear */
    uint64_t seed;
    double effort; /* multiplies the work allowed */
} rlab_subject;

typedef struct {
    double delay[RLAB_MAX_RELAYS];
    size_t carrier; /* under OFDM; it matters only when a delay is fractional */
} rlab_profile;

/* A pair of codewords of least rank, and among those of least product. */
typedef struct {
    bool exact; /* otherwise a worse pair may exist */
    size_t rank;
    double product;     /* of the eigenvalues of E E^H that are not zero */
    double determinant; /* the product when the rank is full, and otherwise 0 */
    rlab_profile profile;
    double eigenvalues[RLAB_MAX_ROWS]; /* [rank], descending */
    double complex *first, *second;    /* [symbol] */
} rlab_worst_pair;

typedef enum { RLAB_TOLERANT, RLAB_LOSES_RANK, RLAB_INTERFERES } rlab_tolerance_verdict;

typedef struct {
    rlab_tolerance_verdict verdict;
    bool exact;
    size_t rank_in_step;
    rlab_profile failure; /* unless tolerant */
    size_t failure_rank;  /* when it loses rank */
} rlab_tolerance;

typedef struct {
    bool given, exact;      /* when not exact, the sums are estimates */
    double *ber, *chernoff; /* [point]: from exact pairwise error probabilities, and from their bound */
} rlab_union_bound;

/* Means over draws of the code matrices, each [point]. A figure is NaN where a few rare draws carry it, since
 * the mean of a sample then falls short. */
typedef struct {
    size_t draws;           /* 0 when too few could be afforded, and nothing is given */
    double *ber, *chernoff; /* as in rlab_union_bound */
    double *pairwise;       /* the bound on each draw's worst pair; NaN when the pairs were sampled */
    double *margin;         /* the widest 95% half-width of the figures given, as a share of the figure */
} rlab_random_bound;

/* The work of an exhaustive ML search that takes each group of a codeword by itself. */
typedef struct {
    size_t groups, largest_bits;
    double candidates; /* the sum over the groups of 2^bits */
} rlab_search_size;

/* dast-ofdm over both hops, at one SNR. */
typedef struct {
    double pairwise;  /* its paper's approximate bound on one pairwise error */
    double slope;     /* of that bound, in decades for each 10 dB */
    double diversity; /* the paper's estimate of the slope; NaN at low power, or short of full rank */
} rlab_dast_bound;

/* Over the subject's own delays. The pair's symbols live in the arena. */
bool rlab_find_worst_pair(const rlab_subject *subject, rlab_arena *arena, rlab_worst_pair *worst,
                          rlab_error *error);

/* Whether every profile of whole delays from 0 to `max_delay` keeps the rank of `in_step`, the worst
 * pair of rlab_study_in_step. */
bool rlab_judge_tolerance(const rlab_subject *subject, const rlab_worst_pair *in_step, size_t max_delay,
                          rlab_tolerance *tolerance, rlab_error *error);

/* The mean over the subject's delays, for ML detection of a Rayleigh second hop from relays that make no
 * errors and add no noise. Each sum is capped at 1, and lives in the arena. */
bool rlab_bound_ber(const rlab_subject *subject, const double *snr_db, size_t points, rlab_arena *arena,
                    rlab_union_bound *bound, rlab_error *error);

/* The same for `code_matrix: random`, which the link must have. */
bool rlab_bound_random(const rlab_subject *subject, const double *snr_db, size_t points, rlab_arena *arena,
                       rlab_random_bound *bound, rlab_error *error);

/* For the costliest of the subject's delay profiles, or of a sample of them. Under OFDM, for one subcarrier.
 */
bool rlab_size_search(const rlab_subject *subject, rlab_search_size *size, rlab_error *error);

/* Whether a delay of the subject can bring part of another block into the samples that are kept. */
bool rlab_study_interferes(const rlab_subject *subject);

/* The same subject with every delay zero. */
rlab_subject rlab_study_in_step(const rlab_subject *subject);

/* dast-ofdm: the least product of the rotated symbols' differences, from the determinant in step. */
double rlab_dast_product_distance(const rlab_link *link, double determinant);

rlab_dast_bound rlab_dast_bound_at(const rlab_link *link, double product_distance, double snr_db);

/* dast-ofdm: the diversity over both hops at unbounded power, for a code of that rank. */
size_t rlab_dast_diversity_limit(const rlab_link *link, size_t rank);
