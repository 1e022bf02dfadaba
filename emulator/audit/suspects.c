#include "emulator/audit/suspects.h"

#include "scenario/rules/resolve.h"

#include <stdio.h>

enum { MOST_SUSPECTS = 24, EITHER = RLAB_HAS_FLOOR | RLAB_LOSES };

/* Rounds in which a learner has ample time to settle. */
enum { SETTLED_BLOCK = 32 };

typedef struct {
    unsigned symptoms;
    bool present;
    const char *removal; /* a patch for rlab_bench_try */
    const char *cause, *remedy;
} suspect;

typedef struct {
    suspect at[MOST_SUSPECTS];
    size_t count;
    char longer_warmup[96];
} lineup;

static bool has_offset(const rlab_scenario *scenario)
{
    bool found = false;
    for (size_t k = 0; k < scenario->relays.count; k++)
        found = found || scenario->relays.at[k].frequency_offset != 0;
    return found;
}

/* The smallest changes come first, since the first that cures is blamed. */
static void line_up(lineup *found, const rlab_scenario *scenario, rlab_symptom symptom)
{
    const rlab_link *link = &scenario->link;
    const bool guarded = link->code.framing == RLAB_GUARDED, feeds_back = rlab_link_feeds_back(link),
               garbled = feeds_back && (scenario->feedback.loss > 0 || scenario->feedback.flip > 0),
               offset = has_offset(scenario), late = scenario->reach.latest > scenario->reach.echoes;
    const size_t block = RLAB_MAX(link->coherence, SETTLED_BLOCK), warmup = block * 3 / 4;
    snprintf(found->longer_warmup, sizeof found->longer_warmup,
             "{\"warmup\": %zu, \"channel\": {\"coherence\": %zu}}", warmup, block);
    /* clang-format off */
    const suspect all[] = {
        {RLAB_HAS_FLOOR, guarded && link->guard < rlab_reach_guard(scenario->reach), "{\"guard\": null}",
         "the guard is shorter than the delays", "leave guard out"},
        {EITHER, garbled && !scenario->feedback.acknowledged, "{\"feedback\": {\"acknowledged\": true}}",
         "the destination does not know which feedback was lost or corrupted", "set feedback.acknowledged: true"},
        {EITHER, garbled, "{\"feedback\": {\"loss\": 0, \"flip\": 0}}",
         "feedback is lost or corrupted", "lower feedback.loss and feedback.flip"},
        {EITHER, feeds_back && scenario->feedback.delay, "{\"feedback\": {\"delay\": 0}}",
         "feedback comes late", "lower feedback.delay"},
        {EITHER, link->feedback_bits > 0, "{\"feedback\": {\"bits\": 16}}",
         "the matrices are fed back too coarsely", "raise feedback.bits"},
        {RLAB_HAS_FLOOR, offset, "{\"relays\": {\"frequency_offset\": 0}}",
         "a carrier offset turns the channel away from what the destination takes it to be",
         "lower frequency_offset, or use a shorter codeword or block"},
        {RLAB_HAS_FLOOR, scenario->doppler > 0, "{\"channel\": {\"doppler\": 0}}",
         "under Doppler, what was learnt of the channel goes stale within a block",
         "lower channel.coherence or channel.doppler"},
        {RLAB_LOSES, offset || scenario->doppler > 0, "{\"relays\": {\"frequency_offset\": 0}, \"channel\": {\"doppler\": 0}}",
         "feedback goes stale as the channel moves", "feed back more often, or shorten the block"},
        {EITHER, link->detection == RLAB_MMSE || link->detection == RLAB_SIC || link->detection == RLAB_EP, "{\"detector\": \"ml\"}",
         "this detector cannot separate the symbols", "use detector: ml"},
        {EITHER, link->pilots > 0, "{\"channel\": {\"pilots\": 0}}",
         "the pilots do not show the whole channel", "use more pilots, or whole delays"},
        {EITHER, link->learns && link->multiplier == 0, "{\"code_matrix\": {\"multiplier\": null, \"step\": null}}",
         "with multiplier: 0 only noise moves the matrices", "leave code_matrix.multiplier out"},
        {RLAB_LOSES, link->learns && link->warmup < warmup, found->longer_warmup,
         "codewords are counted while the learner is still settling", "raise warmup and channel.coherence"},
        {RLAB_HAS_FLOOR, link->adaptation != RLAB_FIXED, "{\"code_matrix\": \"fixed\", \"feedback\": null}",
         "the code matrices leave symbols that cannot be told apart", "use code_matrix: fixed"},
        {RLAB_HAS_FLOOR, link->selects_relay, "{\"selection\": \"none\", \"feedback\": null}",
         "one selected relay sends too few of the code's rows to carry all of its symbols",
         "use selection: none, more antennas on each relay, or scheme: alamouti"},
        {RLAB_HAS_FLOOR, link->active_antennas > 1, "{\"source\": {\"antennas\": 1}}",
         "the relays cannot separate what the source's antennas send", "use fewer source antennas, or a fading first hop"},
        {RLAB_HAS_FLOOR, late && !guarded, "{\"relays\": {\"delay\": 0}}",
         "a delay is fractional or passes the scheme's prefix, so samples interfere",
         "use whole delays within the prefix or guard"},
        {RLAB_HAS_FLOOR, late && guarded, "{\"relays\": {\"delay\": 0}}",
         "these delays make different codewords arrive alike", "use a delay-tolerant scheme such as bdt-tir"},
        {RLAB_HAS_FLOOR, link->second_taps > 1, "{\"channel\": {\"second_hop\": \"rayleigh\"}}",
         "the second hop's taps make samples interfere", "use a prefix or guard that covers the delays and the taps"},
        {RLAB_HAS_FLOOR, link->second_taps == 1 && scenario->second_hop.name != RLAB_RAYLEIGH, "{\"channel\": {\"second_hop\": \"rayleigh\"}}",
         "the second hop's equal gains make different codewords arrive alike",
         "use a fading second hop, or another scheme"},
        {RLAB_HAS_FLOOR, guarded, "{\"scheme\": \"alamouti\"}",
         "the rows of the code that are sent cannot carry all of its symbols",
         "give the relays an antenna for each row, or use another scheme"},
    };
    /* clang-format on */
    _Static_assert(RLAB_COUNT(all) <= MOST_SUSPECTS, "room for every suspect");
    for (size_t i = 0; i < RLAB_COUNT(all); i++)
        if (all[i].present && all[i].symptoms & symptom)
            found->at[found->count++] = all[i];
}

typedef enum { UNTRIED, STAYS, CURED } result;

static result try_without(rlab_bench *bench, const rlab_complaint *complaint, const lineup *suspects,
                          const bool *removed)
{
    const char *changes[MOST_SUSPECTS + 1] = {0};
    for (size_t i = 0, count = 0; i < suspects->count; i++)
        if (removed[i])
            changes[count++] = suspects->at[i].removal;
    rlab_reading reading;
    if (!rlab_bench_try(bench, changes, complaint->snr_db, complaint->milliseconds, &reading))
        return UNTRIED;
    return reading.ber <= complaint->cured_below || reading.bad_blocks < 2 ? CURED : STAYS;
}

/* There may be several causes. So suspects go one after another until the link is cured, and then each
 * earlier one comes back if the link stays cured with it. */
bool rlab_suspects_blame(rlab_bench *bench, const rlab_complaint *complaint, rlab_text *out)
{
    lineup suspects = {0};
    line_up(&suspects, bench->scenario, complaint->symptom);
    bool removed[MOST_SUSPECTS] = {0};
    size_t gone = 0;
    result last = STAYS;
    for (; last != CURED && gone < suspects.count; gone++) {
        removed[gone] = true;
        last = try_without(bench, complaint, &suspects, removed);
        removed[gone] = last != UNTRIED;
    }
    if (last != CURED)
        return false;
    for (size_t i = 0; i + 1 < gone; i++) {
        if (!removed[i])
            continue;
        removed[i] = false;
        removed[i] = try_without(bench, complaint, &suspects, removed) != CURED;
    }
    const char *opening = "The likely cause is that";
    for (size_t i = 0; i < gone; i++) {
        if (!removed[i])
            continue;
        rlab_text_print(out, ". %s %s; %s", opening, suspects.at[i].cause, suspects.at[i].remedy);
        opening = "Another is that";
    }
    return true;
}
