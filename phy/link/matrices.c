#include "phy/link/matrices.h"

#include "phy/simd/kernels.h"

#include <math.h>
#include <string.h>

/* An entry of one codeword, whose coordinates bear no relation to each other. */
static double complex generic_entry(const rlab_map *codeword, size_t out)
{
    double complex sum = 0;
    for (size_t i = codeword->start[out]; i < codeword->start[out + 1]; i++) {
        const double place = 1.0 + codeword->entries.at[i].in;
        sum += rlab_weight(&codeword->entries.at[i]) * sin(place * place);
    }
    return sum;
}

bool rlab_sends_orthogonal_rows(const rlab_link *link)
{
    const size_t rows = link->code.rows, slots = link->code.slots;
    double energy = 0;
    for (size_t a = 0; a < rows; a++) {
        for (size_t b = 0; b <= a; b++) {
            double complex product = 0;
            for (size_t t = 0; t < slots; t++)
                product += generic_entry(&link->codeword, a * slots + t) *
                           conj(generic_entry(&link->codeword, b * slots + t));
            energy = a ? energy : creal(product);
            if (cabs(product - (a == b ? energy : 0)) > 1e-5 * energy)
                return false;
        }
    }
    return true;
}

size_t rlab_fixed_entry(const rlab_link *link, size_t relay, size_t antenna)
{
    const size_t column =
        link->forwarding == RLAB_AF ? antenna : (link->antenna_offset[relay] + antenna) % link->code.rows;
    return link->matrix_offset[relay] + antenna * rlab_link_columns(link, relay) + column;
}

double rlab_fixed_size(const rlab_link *link)
{
    return sqrt(link->relay_power / (double)link->antenna_offset[link->relays]);
}

void rlab_matrices_fixed(const rlab_link *link, rlab_row *matrices)
{
    memset(matrices, 0, rlab_matrix_rows(link) * sizeof *matrices);
    for (size_t k = 0; k < link->relays; k++)
        for (size_t b = 0; b < link->antennas[k]; b++)
            rlab_row_fill(&matrices[2 * rlab_fixed_entry(link, k, b)], (float)rlab_fixed_size(link));
}

/* Normalised Gaussians are uniform on the sphere: the randomised matrices of section 2 of the paper on
 * adjustable code matrices, and the start of its Tables 1 to 3. */
void rlab_matrices_start(const rlab_link *link, const rlab_draw *draw, rlab_row *matrices)
{
    if (link->adaptation != RLAB_FIXED) {
        rlab_cpu->gaussian(draw, 1, matrices, link->matrix_offset[link->relays]);
        rlab_matrices_normalise(link, matrices);
    } else {
        rlab_matrices_fixed(link, matrices);
    }
}

/* Phi_k <- sqrt(power) Phi_k / sqrt(sum over relays of |Phi_k|^2), which is (12) in the same paper. */
rlab_mask rlab_matrices_scale(const rlab_link *link, const rlab_row *energy, rlab_row *scale)
{
    const float power = (float)link->relay_power;
    const rlab_mask usable = rlab_cpu->between(energy, 1e-30F, 1e30F);
    RLAB_EACH_LANE (l)
        scale->lane[l] = sqrtf(power / energy->lane[l]);
    rlab_cpu->keep(scale, 1, usable);
    return usable;
}

rlab_mask rlab_matrices_normalise(const rlab_link *link, rlab_row *matrices)
{
    const size_t rows = rlab_matrix_rows(link);
    const rlab_row energy = rlab_lane_energy(matrices, rows);
    rlab_row scale;
    const rlab_mask usable = rlab_matrices_scale(link, &energy, &scale);
    rlab_cpu->scale(matrices, matrices, rows, &scale, RLAB_ALL_LANES);
    return usable;
}

void rlab_chosen_lanes(const rlab_link *link, const rlab_words *chosen, rlab_mask *lanes)
{
    memset(lanes, 0, link->relays * sizeof *lanes);
    RLAB_EACH_LANE (l) {
        const uint32_t relay = rlab_choice(chosen->lane[l], (uint32_t)link->relays);
        if (relay < link->relays)
            lanes[relay] |= (rlab_mask)1 << l;
    }
}

void rlab_matrices_select(const rlab_link *link, const rlab_words *chosen, rlab_row *matrices)
{
    rlab_mask lanes[RLAB_MAX_RELAYS];
    rlab_chosen_lanes(link, chosen, lanes);
    for (size_t k = 0; k < link->relays; k++)
        rlab_cpu->keep(&matrices[2 * link->matrix_offset[k]], rlab_relay_rows(link, k), lanes[k]);
}

void rlab_matrices_drop_silent(const rlab_link *link, const rlab_row *second_gains, rlab_row *matrices)
{
    const size_t rows = 2 * rlab_link_modelled_gains(link);
    for (size_t k = 0; k < link->relays; k++) {
        const rlab_mask heard =
            rlab_rows_nonzero(&second_gains[link->antenna_offset[k] * rows], link->antennas[k] * rows);
        rlab_cpu->keep(&matrices[2 * link->matrix_offset[k]], rlab_relay_rows(link, k), heard);
    }
}
