#include "phy/link/pilots.h"

#include "phy/simd/kernels.h"

#include <math.h>
#include <string.h>

struct rlab_pilots {
    const rlab_link *link;
    rlab_row *burst;   /* [sample], the same in every lane */
    rlab_row *matched; /* its conjugate over its energy */
};

/* The Zadoff-Chu sequence of root 1: exp(i pi k (k + n mod 2) / n) for sample k of n. */
static double complex burst_sample(size_t i, size_t n)
{
    return rlab_turn((double)(i * (i + n % 2)) / (double)(2 * n));
}

rlab_pilots *rlab_pilots_create(rlab_arena *arena, const rlab_link *link)
{
    const size_t n = link->pilots;
    rlab_pilots *pilots = RLAB_TAKE(arena, rlab_pilots, 1);
    rlab_row *rows = RLAB_TAKE(arena, rlab_row, 4 * n);
    if (!pilots || !rows)
        return NULL;
    *pilots = (rlab_pilots){link, rows, rows + 2 * n};
    for (size_t i = 0; i < n; i++) {
        const double complex value = burst_sample(i, n);
        rlab_row_fill(&pilots->burst[2 * i], (float)creal(value));
        rlab_row_fill(&pilots->burst[2 * i + 1], (float)cimag(value));
        rlab_row_fill(&pilots->matched[2 * i], (float)(creal(value) / (double)n));
        rlab_row_fill(&pilots->matched[2 * i + 1], (float)(-cimag(value) / (double)n));
    }
    return pilots;
}

double complex rlab_pilots_overlap(const rlab_pilots *pilots, size_t shift)
{
    const size_t n = pilots->link->pilots;
    double complex sum = 0;
    for (size_t i = 0; i + shift < n; i++)
        sum += burst_sample(i + shift, n) * conj(burst_sample(i, n));
    return sum / (double)n;
}

void rlab_pilots_correlate(const rlab_pilots *pilots, const rlab_row *heard, double power, rlab_row gain[2])
{
    memset(gain, 0, 2 * sizeof *gain);
    for (size_t i = 0; i < 2 * pilots->link->pilots; i += 2)
        rlab_cpu->mix(gain, &pilots->matched[i], &heard[i], 1);
    rlab_cpu->rotate(gain, gain, 1, (float)(1 / sqrt(power)), 0);
}

void rlab_pilots_source(const rlab_pilots *pilots, rlab_row *out)
{
    const rlab_link *link = pilots->link;
    memset(out, 0, 2 * link->source_antennas * link->pilot_length * sizeof *out);
    for (size_t a = 0; a < link->source_antennas; a++)
        rlab_cpu->rotate(&out[2 * a * (link->pilot_length + link->pilots)], pilots->burst, link->pilots,
                         (float)sqrt(link->source_power), 0);
}

void rlab_pilots_first_hop(const rlab_pilots *pilots, const rlab_row *heard, size_t rx_count, rlab_row *gains)
{
    const rlab_link *link = pilots->link;
    for (size_t i = 0; i < rx_count * link->source_antennas; i++)
        rlab_pilots_correlate(pilots, &heard[2 * i * link->pilots], link->source_power, &gains[2 * i]);
}

void rlab_pilots_beacon(const rlab_pilots *pilots, size_t relay, double noise, const rlab_row *heard,
                        rlab_row *out)
{
    const rlab_link *link = pilots->link;
    const double size = sqrt(link->relay_power);
    for (size_t b = 0; b < link->antennas[relay]; b++, out += 2 * link->beacon_length) {
        rlab_cpu->rotate(out, pilots->burst, link->pilots, (float)size, 0);
        if (rlab_link_shares_first_hop(link))
            rlab_cpu->rotate(&out[2 * link->pilots], &heard[2 * b * link->pilot_length], link->pilot_length,
                             (float)(size * rlab_link_amplification(link, relay, noise)), 0);
    }
}
