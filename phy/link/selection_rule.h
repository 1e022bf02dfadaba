/* The rules by which the destination can judge relays and source antennas. phy/adapt/selection.c has their
 * formulas. */
#pragma once

typedef enum {
    RLAB_MAX_MIN,
    RLAB_BY_SECOND_HOP,
    /* Steps 2-1, 2-2 and 2-3 of Table 3 in the paper on adjustable code matrices. */
    RLAB_OPPORTUNISTIC_RELAY,
    RLAB_FULLY_OPPORTUNISTIC,
    RLAB_OPPORTUNISTIC_SOURCE,
} rlab_selection_rule;

/* In the order of the enum, ending in NULL. */
extern const char *const rlab_selection_rule_names[];
