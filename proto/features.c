#include "proto/features.h"

#include <string.h>

#define STOCK "stretches frames variable-amplification selection-rule link policy multipath"
const char rlab_all_features[] = STOCK, rlab_tun_features[] = STOCK " tun";

/* In the order of the bits. */
static const char WORDS[] = STOCK " tun silence hand-over";

static const char *next_word(const char *words)
{
    words += strcspn(words, " ");
    return words + strspn(words, " ");
}

static bool lists(const char *words, const char *word)
{
    const size_t length = strcspn(word, " ");
    for (; *words; words = next_word(words))
        if (strcspn(words, " ") == length && strncmp(words, word, length) == 0)
            return true;
    return false;
}

unsigned rlab_features_lacking(const char *words)
{
    unsigned lacks = 0, bit = 1;
    for (const char *word = WORDS; *word; word = next_word(word), bit <<= 1)
        lacks |= lists(words, word) ? 0 : bit;
    return lacks ^ (RLAB_CAN_ALWAYS_SEND | RLAB_CAN_COUNT);
}

bool rlab_features_suffice(const rlab_link *link, rlab_role role, unsigned lacks, rlab_error *error)
{
    const bool policy = role == RLAB_ROLE_POLICY;
    const bool told_gains = role == RLAB_ROLE_DESTINATION || (policy && rlab_link_policy_plans(link));
    /* A destination of the first release judges by the second hop under df, and otherwise as max-min does. */
    const bool old_rule = link->selection_rule == RLAB_MAX_MIN ||
                          (link->selection_rule == RLAB_BY_SECOND_HOP && link->forwarding == RLAB_DF);
    const struct {
        unsigned feature;
        bool needed;
        const char *word, *key;
    } needs[] = {
        {RLAB_CAN_FRAMES, link->framed && !policy && (role != RLAB_ROLE_RELAY || link->ahead_rounds),
         "frames", "fec"},
        {RLAB_CAN_VARIABLE_AMPLIFICATION,
         link->forwarding == RLAB_AF && link->amplification == RLAB_VARIABLE_GAIN &&
             role != RLAB_ROLE_SOURCE && !policy,
         "variable-amplification", "amplification"},
        {RLAB_CAN_SELECTION_RULE,
         role == RLAB_ROLE_DESTINATION && link->selection != RLAB_SELECT_NONE && !old_rule, "selection-rule",
         "selection_rule"},
        {RLAB_CAN_POLICY,
         role == RLAB_ROLE_DESTINATION && (rlab_link_policy_plans(link) || link->policy.detect), "policy",
         "policy"},
        {RLAB_CAN_MULTIPATH, link->first_taps > 1 && (told_gains || role == RLAB_ROLE_RELAY), "multipath",
         "channel.first_hop"},
        {RLAB_CAN_MULTIPATH, link->second_taps > 1 && told_gains, "multipath", "channel.second_hop"},
    };
    for (size_t i = 0; i < RLAB_COUNT(needs); i++)
        if (needs[i].needed && (lacks & needs[i].feature))
            return RLAB_FAIL(error,
                             "the scenario's `%s` needs a %s whose hello lists the feature '%s'; see "
                             "docs/protocol.md",
                             needs[i].key, rlab_role_names[role], needs[i].word);
    return true;
}

const char *rlab_features_fallback(const rlab_link *link, rlab_role role, unsigned lacks)
{
    if (!(lacks & RLAB_CAN_SELECTION_RULE) || !rlab_link_reports_first_hop(link))
        return NULL;
    if (role == RLAB_ROLE_DESTINATION)
        return "lacks the feature 'selection-rule', so it is told nothing of the first hops, and the run is "
               "as "
               "under selection_rule: second-hop";
    if (role == RLAB_ROLE_RELAY && link->pilots)
        return "lacks the feature 'selection-rule', so it does not report its first hop, and is judged as "
               "under "
               "selection_rule: second-hop";
    return NULL;
}
