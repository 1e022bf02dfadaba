/* dast-ofdm over both hops, from section 4 of Jiang, Shen, Cheng and Liu, "Algebraic number precoded OFDM
 * transmission for asynchronous cooperative multi-relay networks". R is the number of relays, and P is the
 * power of both hops over the noise. */
#include "phy/analysis/analysis.h"

#include <math.h>

/* E is a Hadamard matrix times the diagonal of the differences, so det(E E^H) = R^R d^2, for the product
 * distance d of their (8). */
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

/* (b e^b E1(b))^R / 2, their (19). Their (20) has b = 16 E (1 + P) / P^2, with E = d^(-2/R), for equal halves
 * of P. We keep the two powers apart, as their (17) does, so that the bound follows power_split. */
static double pairwise_bound(const rlab_link *link, double product_distance, double snr_db)
{
    const double relays = (double)link->code.rows, snr = pow(10, snr_db / 10);
    const double source = link->source_power * snr, relayed = link->relay_power * snr;
    const double b = 4 * (1 + source + relayed) / (source * relayed * pow(product_distance, 2 / relays));
    return pow(faded_mean(b), relays) / 2;
}

/* The diversity is R (1 - log log P / log P), their (22), which is meant for log P well above 1. Below log P
 * = e it would rise as the power falls, so it is left out. The slope is the bound's own, by a central
 * difference. */
rlab_dast_bound rlab_dast_bound_at(const rlab_link *link, double product_distance, double snr_db)
{
    static const double STEP_DB = 0.01;
    const double fall = log10(pairwise_bound(link, product_distance, snr_db - STEP_DB) /
                              pairwise_bound(link, product_distance, snr_db + STEP_DB));
    const double log_power = log((link->source_power + link->relay_power) * pow(10, snr_db / 10));
    const bool applies = product_distance > 0 && log_power > M_E;
    return (rlab_dast_bound){pairwise_bound(link, product_distance, snr_db), 10 * fall / (2 * STEP_DB),
                             applies ? (double)link->code.rows * (1 - log(log_power) / log_power) : NAN};
}

/* The first hop has only R paths, so more antennas at the destination cannot take the diversity past R. */
size_t rlab_dast_diversity_limit(const rlab_link *link, size_t rank)
{
    return RLAB_MIN(link->code.rows, rank * link->destination_antennas);
}
