#include "phy/link/selection_rule.h"

#include <stddef.h>

const char *const rlab_selection_rule_names[] = {
    "max-min", "second-hop", "opportunistic-relay", "fully-opportunistic", "opportunistic-source", NULL};
