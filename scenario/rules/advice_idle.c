/* Advice on settings that have no effect. The emulator sees only the resolved scenario, so a key counts as
 * set when it is not at its default. tests/warnings/test_no_key_is_ignored.py finds a key that is missing
 * here. */
#include "phy/detect/first_hop.h"
#include "scenario/keys/settings.h"
#include "scenario/rules/advice.h"
#include "scenario/rules/resolve.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A search of this many bits has fewer nodes than the least max_nodes. */
enum { TRIVIAL_SEARCH_BITS = 6 };

typedef struct {
    const char *path;
    bool idle;
    const char *reason;
} idle_key;

/* For a plain value, or a section of them. A key with no default counts once it has any value.
 * NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
static bool differs(const rlab_setting *row, const char *base)
{
    const void *value = base + row->offset;
    const double usual = row->fallback ? strtod(row->fallback, NULL) : NAN;
    bool any = false;
    switch (row->kind) {
    case RLAB_WHOLE:
        return *(const size_t *)value != RLAB_UNSET && (double)*(const size_t *)value != usual;
    case RLAB_NUMBER:
        return !isnan(*(const double *)value) && *(const double *)value != usual;
    case RLAB_FLAG:
        return *(const bool *)value != (row->fallback && strcmp(row->fallback, "true") == 0);
    case RLAB_CHOICE:
        return !row->fallback || strcmp(row->choices[*(const size_t *)value], row->fallback) != 0;
    case RLAB_TEXT:
        return *(const char *const *)value != NULL;
    case RLAB_SECTION:
        for (const rlab_setting *inner = row->keys; inner->name; inner++)
            any = any || (rlab_setting_applies(row->keys, inner, value) && differs(inner, value));
        return any;
    default:
        return false;
    }
}

bool rlab_setting_changed(const rlab_scenario *scenario, const char *path)
{
    const rlab_setting *table = rlab_settings;
    const char *base = (const char *)scenario;
    for (char name[RLAB_SETTING_PATH];; path++) {
        snprintf(name, sizeof name, "%.*s", (int)strcspn(path, "."), path);
        path += strlen(name);
        const rlab_setting *row = rlab_setting_find(table, name);
        if (!row || !rlab_setting_applies(table, row, base))
            return false;
        if (!*path)
            return differs(row, base);
        table = row->keys;
        base += row->offset;
    }
}

static void advise(rlab_scenario *scenario, const idle_key *keys, size_t count)
{
    for (const idle_key *key = keys; key < keys + count; key++)
        if (key->idle && rlab_setting_changed(scenario, key->path))
            rlab_text_print(&scenario->warnings, "%s has no effect %s\n", key->path, key->reason);
}

static bool searches_a_sphere(const rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const size_t bits = rlab_constellation_bits(&link->constellation, scenario->plan.largest_sphered);
    bool found = bits > (link->detection == RLAB_SPHERE ? 0 : TRIVIAL_SEARCH_BITS);
    for (size_t k = 0; !found && k < link->relays && link->forwarding != RLAB_AF; k++) {
        rlab_error ignored;
        rlab_detector *detector = rlab_first_hop_detector(link, rlab_link_rx_count(link, k), &ignored);
        found = detector && rlab_detector_describe(detector)->sphered > 0;
        rlab_detector_destroy(detector);
    }
    return found;
}

/* Why the rule chooses as max-min does, or NULL where it does not. */
static const char *why_rule_is_idle(const rlab_link *link)
{
    const bool first_hop_errs = link->forwarding == RLAB_DF && !link->ideal_first_hop;
    if (link->selection_rule == RLAB_OPPORTUNISTIC_SOURCE)
        return link->selects_antenna ? NULL : "unless a source antenna is selected";
    if (link->selection_rule == RLAB_BY_SECOND_HOP && first_hop_errs && link->optimises)
        return NULL;
    if (!link->selects_relay)
        return "unless a relay is selected";
    if (link->selection_rule != RLAB_BY_SECOND_HOP)
        return link->optimises ? NULL : "unless the code matrices are optimised";
    const bool first_hop_counts = !link->ideal_first_hop && link->forwarding != RLAB_SELECTIVE_DF;
    return first_hop_counts || link->optimises ? NULL
                                               : "when every relay that sends has heard the source cleanly";
}

void rlab_advise_on_idle_keys(rlab_scenario *scenario)
{
    const rlab_link *link = &scenario->link;
    const bool flawless = scenario->feedback.loss == 0 && scenario->feedback.flip == 0 &&
                          !rlab_has_fault(scenario, RLAB_FEEDBACK_LOSS) &&
                          !rlab_has_fault(scenario, RLAB_CRASH) &&
                          isnan(scenario->failures.mean_rounds_between);
    const bool steady =
        link->ideal_first_hop || (scenario->first_hop.name == RLAB_AWGN &&
                                  scenario->first_hop.shadowing_db == 0 && link->active_antennas == 1);
    const idle_key keys[] = {
        {"channel.rolloff", !rlab_has_fractional_delay(scenario), "unless a delay is fractional"},
        {"channel.first_hop.phase", scenario->first_hop.k == 0, "with k: 0, which has no line of sight"},
        {"channel.second_hop.phase", scenario->second_hop.k == 0, "with k: 0, which has no line of sight"},
        {"amplification", link->forwarding != RLAB_AF, "unless forwarding is af"},
        {"amplification", link->forwarding == RLAB_AF && steady, "on a first hop that does not fade"},
        {"selection_rule", why_rule_is_idle(link) != NULL, why_rule_is_idle(link)},
        {"source.antennas", rlab_link_clean_relays(link) && !link->direct_link,
         "when an ideal first hop hands decoding relays the symbols"},
        {"detector.max_nodes",
         rlab_setting_changed(scenario, "detector.max_nodes") && !searches_a_sphere(scenario),
         "here, because no node runs a sphere search that could reach it"},
        {"feedback.acknowledged", flawless,
         "on perfect feedback: no message is lost or corrupted, unless by a live fault"},
    };
    advise(scenario, keys, RLAB_COUNT(keys));
}

void rlab_advise_on_cargo(rlab_scenario *scenario, rlab_cargo cargo)
{
    const bool plain = cargo == RLAB_CARGO_TEST_BITS;
    const idle_key keys[] = {
        {"transfer", plain, "without --send"},
        {"transfer.max_attempts", cargo == RLAB_CARGO_TRAFFIC, "on live traffic, which has traffic.repeats"},
        {"transfer.packet_bytes",
         cargo == RLAB_CARGO_FILE ? scenario->link.framed : !plain && scenario->fec.name != RLAB_FEC_NONE,
         "with fec, where a frame is the packet"},
        {"traffic", plain, "unless the run carries packets or a file"},
        {"traffic.repeats", cargo == RLAB_CARGO_FILE, "on a file, which has transfer.max_attempts"},
    };
    advise(scenario, keys, RLAB_COUNT(keys));
    const bool hindered = scenario->feedback.loss > 0 || scenario->feedback.delay ||
                          rlab_has_fault(scenario, RLAB_FEEDBACK_LOSS);
    if (!rlab_link_feeds_back(&scenario->link) &&
        (rlab_has_fault(scenario, RLAB_STALE) || (hindered && plain)))
        rlab_text_print(
            &scenario->warnings,
            "nothing is selected or optimised, so lost, late or ignored feedback has no effect, but "
            "on the acknowledgements of a file or of packets\n");
}
