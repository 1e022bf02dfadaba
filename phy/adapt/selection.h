/* Relay selection and source-antenna selection, from the gains that the destination knows. A silent relay's
 * are zero. With a learner, these are the DT-ACMORO algorithms of the paper on adjustable code matrices,
 * which learner.h cites. */
#pragma once

#include "phy/link/link.h"

/* Whether the link's selection needs the program below. */
bool rlab_selection_scored(const rlab_link *link);

/* Writes a score for each relay, real [relay], by the link's rule. A rule that judges a learner's or
 * `random`'s matrices reads them from RLAB_BANK_MATRICES. */
rlab_program *rlab_relay_scores(const rlab_link *link, rlab_error *error);

/* `silent` has a bit for each relay that is known to send nothing. */
void rlab_select_antenna(const rlab_link *link, const rlab_program *scorer, const rlab_banks *banks,
                         uint64_t silent, rlab_words *chosen);

/* For the source antenna in RLAB_BANK_ANTENNA. */
void rlab_select_relay(const rlab_link *link, const rlab_program *scorer, rlab_banks *banks,
                       rlab_words *chosen);

/* A soft max-min, for relays that all send under df: lowers the matrices of those whose first hop is the
 * weaker, and keeps the hop's power. */
void rlab_discount_relays(const rlab_link *link, const rlab_banks *banks, rlab_row *matrices);
