/* The keys of a fault. */
#include "scenario/keys/settings.h"

#ifdef RLAB_SELECTED
const char *const rlab_fault_names[] = {"crash", "mute",      "garbage",       "stale",       "delay",
                                        "gain",  "link-loss", "feedback-loss", "policy-loss", NULL};

/* clang-format off */
#define IN(field) offsetof(rlab_fault, field)
const rlab_setting rlab_fault_settings[] = {
    {"kind", RLAB_CHOICE, IN(kind), "what goes wrong", .choices = rlab_fault_names, .required = true},
    {"relay", RLAB_WHOLE, IN(relay), "the relay, from 1; leave it out for the direct link, the policy, or to lose all feedback", NULL, 1, RLAB_MAX_RELAYS},
    {"link", RLAB_CHOICE, IN(link), "the link", "second_hop", .choices = rlab_hop_names, .only = " gain link-loss "},
    {"delay", RLAB_NUMBER, IN(delay), "the relay's delay while it lasts", NULL, 0, RLAB_MAX_DELAY, .only = " delay ", .required = true},
    {"gain_db", RLAB_NUMBER, IN(gain_db), "the change of gain", NULL, -RLAB_MOST_GAIN, RLAB_MOST_GAIN, .only = " gain ", .required = true},
    {"at_round", RLAB_WHOLE, IN(at_round), "its first round; rounds count from 0 in each SNR point", "0", 0, RLAB_MOST_ROUNDS},
    {"for_rounds", RLAB_WHOLE, IN(for_rounds), "its length; by default to the end of the point", NULL, 1, RLAB_MOST_ROUNDS},
    {"snr_db", RLAB_NUMBER, IN(snr_db), "the one point that it is limited to", NULL, RLAB_LEAST_SNR, RLAB_MOST_SNR},
    {0}};
#undef IN
/* clang-format on */
#endif
