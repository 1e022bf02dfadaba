#include "cli/verbs/findings.h"

#include "scenario/keys/write.h"
#include "scenario/rules/resolve.h"

#include <math.h>

enum { FORMAT = 1 };

const char rlab_bound_assumptions[] = "relays that make no errors and add no noise, a known Rayleigh second "
                                      "hop, fixed code matrices and ML detection";
const char rlab_random_assumptions[] = "relays that make no errors and add no noise, a known Rayleigh second "
                                       "hop, code matrices uniform on the sphere and ML detection";
const char rlab_dast_assumptions[] =
    "flat Rayleigh fading of unit gain on both hops, one antenna at every node, "
    "and whole delays within the prefix";

rlab_subject rlab_study_of(const rlab_scenario *scenario, double effort)
{
    rlab_subject study = {&scenario->link, .seed = scenario->seed, .effort = effort};
    for (size_t k = 0; k < scenario->relays.count; k++) {
        const rlab_relay_setup *relay = &scenario->relays.at[k];
        study.from[k] = relay->delay.from;
        study.to[k] = relay->delay.to;
        study.gain[k] = pow(10, relay->second_hop_gain_db / 10);
    }
    return study;
}

static size_t default_max_delay(const rlab_scenario *scenario)
{
    const rlab_code *code = &scenario->link.code;
    const bool bounded = rlab_scheme_traits_of(&scenario->scheme).bounded;
    const size_t own = code->framing != RLAB_GUARDED ? code->prefix
                       : bounded                     ? scenario->scheme.max_delay
                                                     : RLAB_MIN(code->slots, RLAB_MAX_DELAY);
    double asked = rlab_delay_spread(scenario);
    for (size_t k = 0; k < scenario->relays.count; k++)
        if (code->framing == RLAB_OFDM || code->framing == RLAB_PREFIXED)
            asked = fmax(asked, scenario->relays.at[k].delay.to);
    return (size_t)fmax((double)own, ceil(asked));
}

static void find_omissions(rlab_findings *findings, const rlab_subject *study)
{
    const rlab_scenario *scenario = findings->scenario;
    const rlab_link *link = &scenario->link;
    const size_t framing = link->code.framing;
    bool offset = false, foreign = false, fractional = false;
    bool correlated = scenario->destination_site.correlation > 0;
    for (size_t k = 0; k < link->relays; k++) {
        offset = offset || scenario->relays.at[k].frequency_offset != 0;
        correlated = correlated || scenario->relays.at[k].site.correlation > 0;
        foreign = foreign || rlab_is_own(&scenario->relays.at[k].program);
        fractional = fractional || fmod(study->from[k], 1) > 0;
    }
    findings->by_carrier = fractional && framing == RLAB_OFDM;
    const struct {
        bool applies;
        rlab_omission omission;
    } all[] = {
        {!link->ideal_first_hop, {"channel.first_hop", "the first hop is taken as ideal"}},
        {!link->ideal_first_hop && link->amplifies_codeword,
         {"source.antennas",
          "each relay antenna is taken to send one row of the code, and not a mix of them"}},
        {scenario->second_hop.name != RLAB_RAYLEIGH,
         {"channel.second_hop", "the second hop is taken as Rayleigh"}},
        {link->second_taps > 1, {"channel.second_hop", "the second hop is taken as flat, with one tap"}},
        {scenario->second_hop.shadowing_db > 0,
         {"channel.second_hop.shadowing_db", "there is taken to be no shadowing"}},
        {correlated, {"correlation", "the antennas are taken to fade independently"}},
        {link->direct_link, {"channel.direct_link", "only the relays are heard"}},
        {scenario->doppler > 0, {"channel.doppler", "the channel is taken as constant over a block"}},
        {link->pilots > 0, {"channel.pilots", "the channel is taken as known"}},
        {link->optimises, {"code_matrix", "the matrices are taken as fixed"}},
        {findings->random,
         {"code_matrix", "the matrices are taken as fixed, except in the bound for random ones"}},
        {link->selection != RLAB_SELECT_NONE, {"selection", "every relay is taken to send"}},
        {link->framed, {"fec", "the bounds are on the bits before the channel decoder"}},
        {link->detection != RLAB_ML && link->detection != RLAB_EXHAUSTIVE && link->detection != RLAB_SPHERE,
         {"detector", "detection is taken as ML"}},
        {offset, {"relays.frequency_offset", "the carriers are taken as equal"}},
        {foreign, {"relays.command", "a relay of your own is taken to follow the scheme"}},
        {framing == RLAB_GUARDED && scenario->reach.latest - scenario->reach.earliest > (long)link->guard,
         {"guard", "the guard is taken to keep each codeword clear of the next"}},
        {rlab_study_interferes(study),
         {"relays.delay", "interference from past the prefix or guard is left out"}},
        {fractional && framing != RLAB_GUARDED && framing != RLAB_OFDM,
         {"relays.delay", "the detector is taken to use the whole pulse, and not only its nearest tap"}},
        {scenario->faults.count > 0, {"faults", "no fault is applied"}},
        {!isnan(scenario->failures.mean_rounds_between), {"failures", "no relay fails"}},
    };
    _Static_assert(RLAB_COUNT(all) <= RLAB_MOST_OMISSIONS, "room for every omission");
    for (size_t i = 0; i < RLAB_COUNT(all); i++)
        if (all[i].applies)
            findings->omissions[findings->omission_count++] = all[i].omission;
}

bool rlab_findings_make(rlab_findings *findings, const rlab_scenario *scenario, size_t max_delay,
                        double effort, rlab_error *error)
{
    const rlab_subject study = rlab_study_of(scenario, effort), in_step = rlab_study_in_step(&study);
    rlab_arena *arena = &findings->arena;
    findings->scenario = scenario;
    findings->max_delay = max_delay == RLAB_UNSET ? default_max_delay(scenario) : max_delay;
    findings->dast = rlab_scheme_traits_of(&scenario->scheme).dast;
    findings->random = scenario->link.adaptation == RLAB_RANDOM;
    find_omissions(findings, &study);
    if (!rlab_find_worst_pair(&study, arena, &findings->worst, error))
        return false;
    if (scenario->reach.latest == 0)
        findings->in_step = findings->worst;
    else if (!rlab_find_worst_pair(&in_step, arena, &findings->in_step, error))
        return false;
    if (findings->dast)
        findings->product_distance = rlab_dast_product_distance(study.link, findings->in_step.determinant);
    const rlab_series *snr_db = &scenario->snr_db;
    return rlab_judge_tolerance(&study, &findings->in_step, findings->max_delay, &findings->tolerance,
                                error) &&
           rlab_size_search(&study, &findings->search, error) &&
           rlab_bound_ber(&study, snr_db->at, snr_db->count, arena, &findings->bound, error) &&
           (!findings->random ||
            rlab_bound_random(&study, snr_db->at, snr_db->count, arena, &findings->random_bound, error));
}

double rlab_findings_codewords(const rlab_findings *findings)
{
    const rlab_link *link = &findings->scenario->link;
    return ldexp(1, (int)(link->bits / link->carriers));
}

/* Appends `item`, and gives up the list when that fails. */
static json_t *append(json_t *list, json_t *item)
{
    if (json_array_append_new(list, item) == 0)
        return list;
    json_decref(list);
    return NULL;
}

static json_t *numbers_json(const double *numbers, size_t count)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        list = append(list, rlab_json_number(numbers[i]));
    return list;
}

static json_t *symbols_json(const double complex *symbols, size_t count)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        list = append(list, json_pack("[ff]", creal(symbols[i]), cimag(symbols[i])));
    return list;
}

static json_t *pair_json(const rlab_findings *findings)
{
    const rlab_link *link = &findings->scenario->link;
    const rlab_worst_pair *worst = &findings->worst;
    return json_pack("{so so so so so}", "delays", numbers_json(worst->profile.delay, link->relays),
                     "subcarrier",
                     rlab_json_number(findings->by_carrier ? (double)worst->profile.carrier : NAN),
                     "eigenvalues", numbers_json(worst->eigenvalues, worst->rank), "first",
                     symbols_json(worst->first, link->code.symbols), "second",
                     symbols_json(worst->second, link->code.symbols));
}

static json_t *tolerance_json(const rlab_findings *findings)
{
    const rlab_tolerance *tolerance = &findings->tolerance;
    const bool tolerant = tolerance->verdict == RLAB_TOLERANT,
               by_rank = tolerance->verdict == RLAB_LOSES_RANK;
    json_t *failure = tolerant
                          ? json_null()
                          : json_pack("{so ss so}", "delays",
                                      numbers_json(tolerance->failure.delay, findings->scenario->link.relays),
                                      "cause", by_rank ? "rank" : "interference", "rank",
                                      rlab_json_number(by_rank ? (double)tolerance->failure_rank : NAN));
    return json_pack("{si sb sb si so}", "max_delay", (int)findings->max_delay, "tolerant", tolerant, "exact",
                     tolerance->exact, "rank_in_step", (int)tolerance->rank_in_step, "failure", failure);
}

static json_t *bound_json(const rlab_findings *findings)
{
    const rlab_union_bound *bound = &findings->bound;
    const rlab_series *snr_db = &findings->scenario->snr_db;
    if (!bound->given)
        return json_null();
    json_t *points = json_array();
    for (size_t i = 0; i < snr_db->count; i++)
        points = append(points, json_pack("{so so so}", "snr_db", rlab_json_number(snr_db->at[i]), "ber",
                                          rlab_json_number(bound->ber[i]), "chernoff_ber",
                                          rlab_json_number(bound->chernoff[i])));
    return json_pack("{sb ss so}", "exact", bound->exact, "assumes", rlab_bound_assumptions, "points",
                     points);
}

static json_t *random_json(const rlab_findings *findings)
{
    const rlab_random_bound *bound = &findings->random_bound;
    const rlab_series *snr_db = &findings->scenario->snr_db;
    if (!bound->draws)
        return json_null();
    json_t *points = json_array();
    for (size_t i = 0; i < snr_db->count; i++)
        points = append(points, json_pack("{so so so so so}", "snr_db", rlab_json_number(snr_db->at[i]),
                                          "ber", rlab_json_number(bound->ber[i]), "chernoff_ber",
                                          rlab_json_number(bound->chernoff[i]), "pairwise_bound",
                                          rlab_json_number(bound->pairwise[i]), "margin",
                                          rlab_json_number(bound->margin[i])));
    return json_pack("{si ss so}", "draws", (int)bound->draws, "assumes", rlab_random_assumptions, "points",
                     points);
}

static json_t *search_json(const rlab_findings *findings)
{
    const rlab_link *link = &findings->scenario->link;
    const rlab_search_size *search = &findings->search;
    return json_pack("{si so si si so}", "symbols", (int)link->code.symbols, "codewords",
                     rlab_json_number(rlab_findings_codewords(findings)), "groups", (int)search->groups,
                     "largest_group_bits", (int)search->largest_bits, "candidates",
                     rlab_json_number(search->candidates));
}

static json_t *dast_json(const rlab_findings *findings)
{
    const rlab_scenario *scenario = findings->scenario;
    if (!findings->dast)
        return json_null();
    json_t *points = json_array();
    for (size_t i = 0; i < scenario->snr_db.count; i++) {
        const double snr_db = scenario->snr_db.at[i];
        const rlab_dast_bound bound = rlab_dast_bound_at(&scenario->link, findings->product_distance, snr_db);
        points =
            append(points, json_pack("{so so so so}", "snr_db", rlab_json_number(snr_db), "pairwise_bound",
                                     rlab_json_number(bound.pairwise), "slope", rlab_json_number(bound.slope),
                                     "diversity", rlab_json_number(bound.diversity)));
    }
    return json_pack("{so si sb ss so}", "product_distance", rlab_json_number(findings->product_distance),
                     "diversity_limit",
                     (int)rlab_dast_diversity_limit(&scenario->link, findings->in_step.rank), "exact",
                     findings->in_step.exact, "assumes", rlab_dast_assumptions, "points", points);
}

static json_t *omissions_json(const rlab_findings *findings)
{
    json_t *list = json_array();
    for (size_t i = 0; i < findings->omission_count; i++)
        list = append(list, json_pack("{ss ss}", "key", findings->omissions[i].key, "reason",
                                      findings->omissions[i].reason));
    return list;
}

json_t *rlab_findings_json(const rlab_findings *findings)
{
    const rlab_scenario *scenario = findings->scenario;
    const rlab_link *link = &scenario->link;
    const rlab_worst_pair *worst = &findings->worst;
    /* clang-format off */
    return json_pack("{si ss ss ss si sf sf si so so sb so so so so so so so}",
        "format", FORMAT,
        "version", rlab_version,
        "scheme", rlab_scheme_names[scenario->scheme.name],
        "modulation", rlab_modulation_names[link->modulation],
        "antennas", (int)link->antenna_offset[link->relays],
        "rate", rlab_link_code_rate(link),
        "bits_per_sample", rlab_link_rate(link),
        "min_rank", (int)worst->rank,
        "min_determinant", rlab_json_number(worst->determinant),
        "min_eigenvalue_product", rlab_json_number(worst->product),
        "exact", worst->exact,
        "worst_pair", pair_json(findings),
        "delay_tolerance", tolerance_json(findings),
        "union_bound", bound_json(findings),
        "random_matrices", random_json(findings),
        "search", search_json(findings),
        "dast", dast_json(findings),
        "left_out", omissions_json(findings));
    /* clang-format on */
}
