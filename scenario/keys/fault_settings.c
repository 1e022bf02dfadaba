/* The keys of a fault. */
#include "scenario/keys/settings.h"

const char *const rlab_fault_names[] = {"crash",       "mute",         "garbage",           "stale",
                                        "delay",       "gain",         "link-loss",         "feedback-loss",
                                        "policy-loss", "source-crash", "destination-crash", NULL};
static const char *const aim_names[] = {"selected", NULL};

/* clang-format off */
#define IN(field) offsetof(rlab_fault, field)
const rlab_setting rlab_fault_settings[] = {
    {"kind", RLAB_CHOICE, IN(kind), "what goes wrong", .choices = rlab_fault_names, .required = true},
    {"relay", RLAB_WHOLE, IN(relay), "the relay, from 1, or the one that the destination relies on most; leave it out for the direct link, "
     "the policy, an end, or to lose all feedback", NULL, 1, RLAB_MAX_RELAYS, .choices = aim_names},
    {"link", RLAB_CHOICE, IN(link), "the link", "second_hop", .choices = rlab_hop_names, .only = " gain link-loss "},
    {"delay", RLAB_NUMBER, IN(delay), "the relay's delay while it lasts", NULL, 0, RLAB_MAX_DELAY, .only = " delay ", .required = true},
    {"gain_db", RLAB_NUMBER, IN(gain_db), "the change of gain", NULL, -RLAB_MOST_GAIN, RLAB_MOST_GAIN, .only = " gain ", .required = true},
    {"at_round", RLAB_WHOLE, IN(at_round), "its first round; rounds count from 0 in each SNR point, or from the event that it waits for", "0", 0, RLAB_MOST_ROUNDS},
    {"for_rounds", RLAB_WHOLE, IN(for_rounds), "its length; by default to the end of the point", NULL, 1, RLAB_MOST_ROUNDS,
     .only = " crash mute garbage stale delay gain link-loss feedback-loss policy-loss "},
    {"after_fault", RLAB_WHOLE, IN(after_fault), "wait for the end of this fault, by its place in the list, from 1", NULL, 1, RLAB_MOST_ROUNDS},
    {"after_rejoin", RLAB_WHOLE, IN(after_rejoin), "wait until this relay next comes back from a crash", NULL, 1, RLAB_MAX_RELAYS},
    {"snr_db", RLAB_NUMBER, IN(snr_db), "the one point that it is limited to", NULL, RLAB_LEAST_SNR, RLAB_MOST_SNR},
    {0}};
#undef IN
/* clang-format on */
