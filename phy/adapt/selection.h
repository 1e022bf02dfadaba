/* Opportunistic selection, from the gains that the destination knows. A silent relay's are zero. */
#pragma once

#include "phy/link/link.h"

/* The source antenna with the most energy toward all relay antennas. */
void rlab_select_antenna(const rlab_link *link, const rlab_row *first_gains, rlab_words *chosen);

/* Writes real [relay]: received signal energy over received noise energy, were that relay alone. It judges
 * `fixed` and `random` matrices as they are. An optimiser will turn an orthogonal code into one beam, so that
 * beam is judged; its matrices for any other code are judged as fixed. */
rlab_program *rlab_relay_scores(const rlab_link *link, rlab_error *error);

/* The row with the highest score in each lane; ties go to the lower. */
void rlab_select_best(const rlab_row *scores, size_t count, rlab_words *chosen);
