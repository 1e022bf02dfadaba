/* The rules by which the destination can judge relays. phy/adapt/selection.c has their formulas. */
#pragma once

typedef enum { RLAB_MAX_MIN, RLAB_BY_SECOND_HOP } rlab_selection_rule;

/* In the order of the enum, ending in NULL. */
extern const char *const rlab_selection_rule_names[];
