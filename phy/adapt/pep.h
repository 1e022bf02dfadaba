/* The pep optimiser, for one delay profile: from the known channel, it descends the union bound
 * sum of w * exp(-d / (4 * noise)) over the nearest error events, on the sphere of the hop's power.
 *
 * The distances d come from the detector's own whitened model, so AF noise, delays and the direct link all
 * count. Where the events are too many to list, one smooth term stands for the rest. */
#pragma once

#include "phy/link/link.h"

/* The cost program reads RLAB_BANK_MATRICES, and the temperature (4 * noise) from RLAB_BANK_STATE. It writes
 * these real rows, where the cost is SUM * exp(-OFFSET / temperature) and MEAN is a single error's mean
 * distance. Under pep it then writes SUM's gradient. */
enum { RLAB_PEP_OFFSET, RLAB_PEP_SUM, RLAB_PEP_MEAN, RLAB_PEP_GRADIENT = 4 };
rlab_program *rlab_pep_cost(const rlab_link *link, const float *delays, rlab_error *error);

/* Rows of workspace that each of the two below needs. */
size_t rlab_pep_rows(const rlab_link *link);

/* Improves `matrices` in place. With `chosen`, only that relay sends. */
void rlab_pep_descend(const rlab_link *link, const rlab_program *cost, rlab_banks banks,
                      const rlab_words *chosen, rlab_row *matrices, rlab_row *workspace);

/* Replaces a learner's `matrices` by the best of a few points on the line through them and `in_use`, that one
 * included. */
void rlab_pep_vet(const rlab_link *link, const rlab_program *cost, rlab_banks banks, const rlab_row *in_use,
                  rlab_row *matrices, rlab_row *workspace);
