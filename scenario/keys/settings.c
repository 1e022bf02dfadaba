#include "scenario/keys/settings.h"

#include <stddef.h>
#include <stdio.h>
#include <string.h>

const char *const rlab_fading_names[] = {"rayleigh", "awgn",  "ideal", "rician",
                                         "nakagami", "tdl-a", "tdl-c", NULL};
const char *const rlab_hop_names[] = {"first_hop", "second_hop", "direct", NULL};
const char *const rlab_phase_names[] = {"all", "before", "during", "after", NULL};
static const char *const sight_phase_names[] = {"zero", "random", NULL};
static const char *const mask_names[] = {"triangular", "full", NULL};
static const char *const inner_names[] = {"rotation", "repetition", NULL};

#define AT(field) offsetof(rlab_scenario, field)
#define MOST_SHADOWING 20
#define FARTHEST 1e9

/* clang-format off */
#define IN(field) offsetof(rlab_scheme, field)
static const rlab_setting scheme[] = {
    {"name", RLAB_CHOICE, IN(name), "the space-time code", "alamouti", .choices = rlab_scheme_names},
    {"max_delay", RLAB_WHOLE, IN(max_delay), "the delay difference that the code is built for; by default the relays' largest",
     NULL, 1, 1024, .only = " bdt-ac bdt-tir "},
    {"size", RLAB_WHOLE, IN(size), "rows of the code; by default the number of relays", NULL, 2, RLAB_MAX_RELAYS, .only = " min-length "},
    {"mask", RLAB_CHOICE, IN(mask), "which entries take a power of phi", "triangular", .choices = mask_names, .only = " min-length "},
    {"inner", RLAB_CHOICE, IN(inner), "the inner code", "rotation", .choices = inner_names, .only = " min-length "},
    {"phi", RLAB_NUMBER, IN(phi), "the angle of phi in degrees; the default depends on size and mask", NULL, -360, 360,
     .only = " min-length "},
    {"overlap", RLAB_WHOLE, IN(overlap), "codewords sent with no guard between them, and decoded jointly", "1", 1, 8,
     .only = " min-length "},
    {"second_phi", RLAB_NUMBER, IN(second_phi), "phi for every other overlapped codeword, in degrees", NULL, -360, 360,
     .only = " min-length "},
    {"subcarriers", RLAB_WHOLE, IN(subcarriers), "the size of the FFT", "64", 2, 4096, .only = " dast-ofdm ofdm-alamouti "},
    {"prefix", RLAB_WHOLE, IN(prefix), "samples of cyclic prefix", "16", 0, 4096, .only = " dast-ofdm ofdm-alamouti "},
    {"rotation", RLAB_FLAG, IN(rotation), "rotate the symbols, which gives the code its diversity", "true", .only = " dast-ofdm "},
    {"block", RLAB_WHOLE, IN(block), "symbols in each of the two blocks", "64", 1, 4096, .only = " tr-stbc tr-affix "},
    {"guard", RLAB_WHOLE, IN(guard), "samples of prefix or affix", "32", 0, 4096, .only = " tr-stbc tr-affix "},
    {"matrices", RLAB_MATRICES, IN(matrices), "one matrix for each symbol, rows by slots; an entry is a number, 1-2i or [1, -2]",
     .only = " custom "},
    {"conjugate_matrices", RLAB_MATRICES, IN(conjugate_matrices), "the same for each symbol's conjugate", .only = " custom "},
    {0}};
#undef IN

#define IN(field) offsetof(rlab_fec_setup, field)
static const rlab_setting fec[] = {
    {"name", RLAB_CHOICE, IN(name), "the channel code; none with bits sends uncoded frames", "none", .choices = rlab_fec_names},
    {"bits", RLAB_WHOLE, IN(bits), "information bits in a frame; by default 250 for conv, and no frames for none", NULL, 1, RLAB_MAX_INFO_BITS,
     .only = " none conv "},
    {"length", RLAB_WHOLE, IN(length), "coded bits of an 802.11n code: 648, 1296 or 1944; by default 648", NULL, 648, 1944, .only = " ldpc "},
    {"rate", RLAB_TEXT, IN(rate), "1/2, 2/3, 3/4, or for ldpc 5/6; by default 1/2", .only = " conv ldpc "},
    {"iterations", RLAB_WHOLE, IN(iterations), "the most passes of the decoder", "20", 1, RLAB_MAX_FEC_ITERATIONS, .only = " ldpc "},
    {"matrix", RLAB_TEXT, IN(matrix), "in place of length and rate: an alist file, as a path from the scenario's folder", .only = " ldpc "},
    {"checks", RLAB_TEXT, IN(checks), "the copy of the matrix that a resolved scenario keeps; relaylab writes it", .only = " ldpc "},
    {0}};
#undef IN

static const rlab_setting source[] = {
    {"antennas", RLAB_WHOLE, AT(link.source_antennas), "transmit antennas", "1", 1, RLAB_MAX_ANTENNAS},
    {"correlation", RLAB_NUMBER, AT(source_site.correlation), "between the fading of neighbouring antennas", "0", 0, 1},
    {"position", RLAB_SERIES, AT(source_site.position), "in metres: x, [x, y] or [x, y, z]", NULL, -FARTHEST, FARTHEST},
    {"external", RLAB_FLAG, AT(source.external), "wait for a source that you start yourself", "false"},
    {"command", RLAB_TEXT, AT(source.command), "a shell command that `relaylab run` starts as the source"},
    {0}};

static const rlab_setting destination[] = {
    {"antennas", RLAB_WHOLE, AT(link.destination_antennas), "receive antennas", "1", 1, RLAB_MAX_ANTENNAS},
    {"correlation", RLAB_NUMBER, AT(destination_site.correlation), "between the fading of neighbouring antennas", "0", 0, 1},
    {"position", RLAB_SERIES, AT(destination_site.position), "in metres: x, [x, y] or [x, y, z]", NULL, -FARTHEST, FARTHEST},
    {"external", RLAB_FLAG, AT(destination.external), "wait for a destination that you start yourself", "false"},
    {"command", RLAB_TEXT, AT(destination.command), "a shell command that `relaylab run` starts as the destination"},
    {0}};

#define IN(field) offsetof(rlab_relay_setup, field)
static const rlab_setting relay[] = {
    {"antennas", RLAB_WHOLE, IN(antennas), "antennas, which both hear and send", "1", 1, RLAB_MAX_ANTENNAS},
    {"delay", RLAB_RANGE, IN(given.delay), "samples of delay to the destination, whole or fractional; {from, to} draws a whole one for each block",
     "0", 0, RLAB_MAX_DELAY},
    {"first_hop_gain_db", RLAB_NUMBER, IN(given.first_hop_gain_db), "mean gain from the source, on top of any path loss", "0", -RLAB_MOST_GAIN, RLAB_MOST_GAIN},
    {"second_hop_gain_db", RLAB_NUMBER, IN(given.second_hop_gain_db), "mean gain to the destination, on top of any path loss", "0", -RLAB_MOST_GAIN, RLAB_MOST_GAIN},
    {"correlation", RLAB_NUMBER, IN(site.correlation), "between the fading of neighbouring antennas, on both hops", "0", 0, 1},
    {"position", RLAB_SERIES, IN(site.position), "in metres: x, [x, y] or [x, y, z]", NULL, -FARTHEST, FARTHEST},
    {"frequency_offset", RLAB_NUMBER, IN(frequency_offset), "carrier offset, in cycles per sample", "0", -0.5, 0.5},
    {"external", RLAB_FLAG, IN(program.external), "wait for a relay that you start yourself", "false"},
    {"command", RLAB_TEXT, IN(program.command), "a shell command that `relaylab run` starts as this relay"},
    {0}};
#undef IN

static const rlab_setting hop[] = {
    {"name", RLAB_CHOICE, offsetof(rlab_hop_model, name), "awgn has unit gains; ideal also has no noise", "rayleigh",
     .choices = rlab_fading_names},
    {"k", RLAB_NUMBER, offsetof(rlab_hop_model, k), "line-of-sight power over scattered power, linear", NULL, 0, 1e6,
     .only = " rician ", .required = true},
    {"phase", RLAB_CHOICE, offsetof(rlab_hop_model, phase), "of each line of sight; random draws it anew for each path and block", "zero",
     .choices = sight_phase_names, .only = " rician "},
    {"m", RLAB_NUMBER, offsetof(rlab_hop_model, m), "the shape; 1 is Rayleigh, and more fades less", NULL, 0.5, 100,
     .only = " nakagami ", .required = true},
    {"taps_db", RLAB_SERIES, offsetof(rlab_hop_model, taps_db), "mean powers of paths one sample apart, which are scaled to a sum of 1",
     NULL, -100, 100, .only = " rayleigh awgn rician nakagami "},
    {"delay_spread", RLAB_NUMBER, offsetof(rlab_hop_model, delay_spread), "the profile's RMS delay spread, in samples", NULL, 0, RLAB_MAX_TAPS,
     .only = " tdl-a tdl-c "},
    {"delay_spread_ns", RLAB_NUMBER, offsetof(rlab_hop_model, delay_spread_ns), "in its place, with sample_rate: the same in nanoseconds",
     NULL, 0, 1e9, .only = " tdl-a tdl-c "},
    {"shadowing_db", RLAB_NUMBER, offsetof(rlab_hop_model, shadowing_db), "the deviation of log-normal shadowing, drawn for each relay and block",
     "0", 0, MOST_SHADOWING, .only = " rayleigh awgn rician nakagami tdl-a tdl-c "},
    {0}};

static const rlab_setting channel[] = {
    {"first_hop", RLAB_SECTION, AT(first_hop), "from the source to the relays", .keys = hop},
    {"second_hop", RLAB_SECTION, AT(second_hop), "from the relays to the destination", .keys = hop},
    {"direct_link", RLAB_FLAG, AT(link.direct_link), "the destination also hears the source, over Rayleigh fading", "false"},
    {"direct_gain_db", RLAB_NUMBER, AT(given_direct_gain_db), "mean gain of the direct link, on top of any path loss", "0", -RLAB_MOST_GAIN, RLAB_MOST_GAIN},
    {"direct_shadowing_db", RLAB_NUMBER, AT(direct_shadowing_db), "the deviation of its log-normal shadowing", "0", 0, MOST_SHADOWING},
    {"path_loss_exponent", RLAB_NUMBER, AT(path_loss_exponent), "with positions: power falls as the distance to this power", NULL, 0, 10},
    {"reference_distance", RLAB_NUMBER, AT(reference_distance), "metres at which the path loss is 0 dB; by default from the source to the destination",
     NULL, 1e-6, FARTHEST},
    {"coherence", RLAB_WHOLE, AT(link.coherence), "codewords in a fading block; blocks are independent; by default 1, or with fec one frame",
     NULL, 1, RLAB_MAX_COHERENCE},
    {"doppler", RLAB_NUMBER, AT(doppler), "the largest Doppler shift within a block, in cycles per codeword", "0", 0, 0.5},
    {"rolloff", RLAB_NUMBER, AT(link.rolloff), "of the raised-cosine pulse that a fractional delay goes through; by default 0.35",
     NULL, 0, 1},
    {"pilots", RLAB_WHOLE, AT(link.pilots), "pilot samples from each antenna in each block; with 0, nodes are told the channel",
     "0", 0, 4096},
    {"outage_rate", RLAB_NUMBER, AT(outage_rate), "bits for each second-hop sample at which to measure the outage probability", NULL, 1e-6, 100},
    {0}};

static const rlab_setting code_matrix[] = {
    {"name", RLAB_CHOICE, AT(link.adaptation), "how the relays' matrices are chosen", "fixed", .choices = rlab_adaptation_names},
    {"multiplier", RLAB_NUMBER, AT(link.multiplier), "the Lagrange multiplier; by default it follows the channel, and 0 is the paper's literal form",
     NULL, 0, 1e12, .only = " ls sg rls "},
    {"forgetting", RLAB_NUMBER, AT(link.forgetting), "the forgetting factor; by default 0.8", NULL, 0, 0.9999, .only = " sg rls "},
    {"step", RLAB_NUMBER, AT(link.step), "the step size; by default (1 - forgetting) / multiplier, or 0.01 for multiplier 0",
     NULL, 1e-12, 10, .only = " sg "},
    {"iterations", RLAB_WHOLE, AT(link.iterations), "steps of descent", "24", 1, 10000, .only = " pep "},
    {0}};

static const rlab_setting detector[] = {
    {"name", RLAB_CHOICE, AT(link.detection), "ml takes the cheapest exact method", "ml", .choices = rlab_detection_names},
    {"max_nodes", RLAB_WHOLE, AT(link.max_nodes), "where a sphere search gives up; results count those that do", "1e6", 1000, 1e12,
     .only = " ml sphere "},
    {0}};

static const rlab_setting feedback[] = {
    {"bits", RLAB_WHOLE, AT(link.feedback_bits), "bits for each real number of the matrices; 0 sends a 32-bit float", "0", 0, 16},
    {"flip", RLAB_NUMBER, AT(feedback.flip), "the chance that a bit is flipped", "0", 0, 1},
    {"loss", RLAB_NUMBER, AT(feedback.loss), "the chance that a message is lost", "0", 0, 1},
    {"delay", RLAB_WHOLE, AT(feedback.delay), "rounds that a message takes", "0", 0, 4096},
    {"period", RLAB_WHOLE, AT(feedback.period), "rounds between updates in a block; by default 1 for ls, sg and rls, and otherwise the block",
     NULL, 1, RLAB_MAX_COHERENCE},
    {"acknowledged", RLAB_FLAG, AT(feedback.acknowledged), "the destination learns what each node really received", "false"},
    {0}};

static const rlab_setting stop[] = {
    {"min_errors", RLAB_WHOLE, AT(stop.min_errors), "bit errors that end a point, once its faults are over; by default 1000, unless min_frame_errors or precision is given",
     NULL, 1, 1e18},
    {"min_frame_errors", RLAB_WHOLE, AT(stop.min_frame_errors), "frame errors that end a point, in the same way", NULL, 1, 1e18},
    {"precision", RLAB_NUMBER, AT(stop.precision), "half the width of the 95% interval, over the BER or with fec the FER, that ends a point in the same way",
     NULL, 1e-4, 1},
    {"max_seconds", RLAB_NUMBER, AT(stop.max_seconds), "seconds by the wall clock that end a point; only its replay then repeats its counts", NULL, 0.01, 1e7},
    {"max_bits", RLAB_WHOLE, AT(stop.max_bits), "bits that end a point; by default 1e8", NULL, 1, 1e18},
    {"rounds", RLAB_SERIES, AT(stop.rounds), "in place of those: exactly this many rounds, for all points or for each", NULL, 1, RLAB_MOST_ROUNDS},
    {"until_stopped", RLAB_FLAG, AT(stop.until_stopped), "in place of all of them: run the one point until Ctrl-C", "false"},
    {"below_ber", RLAB_NUMBER, AT(stop.below_ber), "the sweep ends with the first point whose BER is below this", NULL, 1e-18, 1},
    {"below_fer", RLAB_NUMBER, AT(stop.below_fer), "the same for the frame error rate", NULL, 1e-18, 1},
    {0}};

static const rlab_setting failures[] = {
    {"mean_rounds_between", RLAB_NUMBER, AT(failures.mean_rounds_between), "mean rounds for which a relay works", NULL, 1, RLAB_MOST_ROUNDS},
    {"mean_rounds_to_repair", RLAB_NUMBER, AT(failures.mean_rounds_to_repair), "mean rounds for which it is then down", NULL, 1, RLAB_MOST_ROUNDS},
    {0}};

#define IN(field) offsetof(rlab_expectation, field)
static const rlab_setting expectation[] = {
    {"snr_db", RLAB_NUMBER, IN(snr_db), "the point; by default every one", NULL, RLAB_LEAST_SNR, RLAB_MOST_SNR},
    {"phase", RLAB_CHOICE, IN(phase), "the whole point, or the rounds before, during or after each fault", "all", .choices = rlab_phase_names},
    {"ber_below", RLAB_NUMBER, IN(ber_below), "the BER must be below this", NULL, 0, 1},
    {"ber_above", RLAB_NUMBER, IN(ber_above), "the BER must be above this", NULL, 0, 1},
    {"fer_below", RLAB_NUMBER, IN(fer_below), "the frame error rate must be below this", NULL, 0, 1},
    {"fer_above", RLAB_NUMBER, IN(fer_above), "the frame error rate must be above this", NULL, 0, 1},
    {"delivery_above", RLAB_NUMBER, IN(delivery_above), "the share of codewords with no error must be above this", NULL, 0, 1},
    {"goodput_above", RLAB_NUMBER, IN(goodput_above), "delivered bits of packets a second must be above this", NULL, 0, 1e15},
    {"loss_below", RLAB_NUMBER, IN(loss_below), "the share of packets that are dropped must be below this", NULL, 0, 1},
    {"delay_below_ms", RLAB_NUMBER, IN(delay_below_ms), "99% of delivered packets must take less than this many milliseconds", NULL, 0, 1e12},
    {"recovery_within", RLAB_WHOLE, IN(recovery_within), "the BER must be back this many rounds after each fault ends", NULL, 0, RLAB_MOST_ROUNDS},
    {0}};
#undef IN

static const rlab_setting network[] = {
    {"deadline", RLAB_NUMBER, AT(network.deadline), "seconds of silence after which a node is lost", "1", 0.02, 3600},
    {"wait", RLAB_NUMBER, AT(network.wait), "seconds to wait for the nodes to join, or for a lost source or destination", "60", 0.1, 1e7},
    {"work", RLAB_NUMBER, AT(network.work), "seconds for which a node may say that it is busy with one request", "600", 0.1, 1e7},
    {0}};

static const rlab_setting transfer[] = {
    {"packet_bytes", RLAB_WHOLE, AT(transfer.packet_bytes), "bytes of the file in a packet", "16", 1, 4096},
    {"max_attempts", RLAB_WHOLE, AT(transfer.max_attempts), "packet times, or blocks if those are longer, in a row with no progress, after which the transfer fails",
     "1000", 1, 1e12},
    {0}};

static const rlab_setting traffic[] = {
    {"live", RLAB_FLAG, AT(traffic.live), "carry users' packets in place of test bits; --udp-in and --tun set it", "false"},
    {"repeats", RLAB_WHOLE, AT(traffic.repeats), "how often a lost part of a packet is sent again before the packet is dropped", "10000", 0, 1e9},
    {"queue_bytes", RLAB_WHOLE, AT(traffic.queue_bytes), "bytes that may wait at each end; by default 2 MiB, or 256 KiB with sample_rate",
     NULL, 2048, 1 << 28},
    {"record_mb", RLAB_WHOLE, AT(traffic.record_mb), "the most MiB of packets that --out keeps, for Wireshark and the replay", "256", 1, 1e6},
    {"replay", RLAB_TEXT, AT(traffic.replay), "an earlier run's traffic.pcapng, whose packets are offered again; a path from the scenario's folder"},
    {0}};

static const rlab_setting policy[] = {
    {"select", RLAB_FLAG, AT(link.policy.select), "it makes the choices that selection names", "false"},
    {"matrices", RLAB_FLAG, AT(link.policy.matrices), "it sets the code matrices; code_matrix is then policy", "false"},
    {"detect", RLAB_FLAG, AT(link.policy.detect), "it decides the symbols", "false"},
    {"external", RLAB_FLAG, AT(policy.external), "wait for a policy that you start yourself", "false"},
    {"command", RLAB_TEXT, AT(policy.command), "a shell command that `relaylab run` starts as the policy"},
    {0}};

static const rlab_setting replay_of[] = {
    {"bit_errors", RLAB_SERIES, AT(replay_of.bit_errors), "that each point should reach", NULL, 0, 1e18},
    {"version", RLAB_TEXT, AT(replay_of.version), "of the relaylab that counted them"},
    {"vector_path", RLAB_TEXT, AT(replay_of.vector_path), "that it ran on"},
    {"own_nodes", RLAB_TEXT, AT(replay_of.own_nodes), "the nodes that were not built in"},
    {0}};

const rlab_setting rlab_settings[] = {
    {"title", RLAB_TEXT, AT(title), "the run's name in reports"},
    {"seed", RLAB_WHOLE, AT(seed), "decides every random draw", "1", 0, 9.2e18},
    {"scheme", RLAB_SECTION, AT(scheme), "the code and its options", .keys = scheme},
    {"modulation", RLAB_CHOICE, AT(link.modulation), "the constellation", "qpsk", .choices = rlab_modulation_names},
    {"fec", RLAB_SECTION, AT(fec), "the channel code, and so the frames", .keys = fec},
    {"forwarding", RLAB_CHOICE, AT(link.forwarding), "decode, decode and check a CRC, or amplify", "df", .choices = rlab_forwarding_names},
    {"amplification", RLAB_CHOICE, AT(link.amplification), "under af, whether a relay's gain follows the mean power that it hears, or this block's",
     "fixed", .choices = rlab_amplification_names},
    {"source", RLAB_SECTION, 0, "the source", .keys = source},
    {"destination", RLAB_SECTION, 0, "the destination", .keys = destination},
    {"relays", RLAB_SECTIONS, AT(relays), "the relays, numbered from 1; or just how many, each with the defaults",
     "[{delay: 0}, {delay: 1}]", 1, RLAB_MAX_RELAYS,
     .keys = relay, .size = sizeof(rlab_relay_setup)},
    {"channel", RLAB_SECTION, 0, "fading and what is known of it", .keys = channel},
    {"power_split", RLAB_NUMBER, AT(power_split), "the source's share of the two hops' power", "0.5", 0.001, 0.999},
    {"code_matrix", RLAB_SECTION, 0, "the relays' code matrices", .keys = code_matrix},
    {"selection", RLAB_CHOICE, AT(link.selection), "what the destination chooses in each block", "none", .choices = rlab_selection_names},
    {"selection_rule", RLAB_CHOICE, AT(link.selection_rule), "how the destination judges a relay; max-min weighs both of its hops", "max-min",
     .choices = rlab_selection_rule_names},
    {"feedback", RLAB_SECTION, 0, "the channel from the destination back", .keys = feedback},
    {"detector", RLAB_SECTION, 0, "the destination's detector", .keys = detector},
    {"policy", RLAB_SECTION, 0, "a program of yours that decides in the destination's place", .keys = policy},
    {"guard", RLAB_WHOLE, AT(link.guard), "silent samples after a codeword; by default the largest delay, and the taps after the first", NULL, 0, RLAB_MAX_DELAY + 8 + RLAB_MAX_TAPS},
    {"warmup", RLAB_WHOLE, AT(link.warmup), "codewords at the start of each block that are not counted", "0", 0, RLAB_MAX_COHERENCE},
    {"snr_db", RLAB_SERIES, AT(snr_db), "a hop's power over the noise at one antenna", "[0, 5, 10]", RLAB_LEAST_SNR, RLAB_MOST_SNR},
    {"ebn0_db", RLAB_SERIES, AT(ebn0_db), "in place of snr_db: the points as Eb/N0, from which snr_db follows", NULL, RLAB_LEAST_SNR, RLAB_MOST_SNR},
    {"stop", RLAB_SECTION, 0, "when a point ends, tested after each block or frame, whichever is longer", .keys = stop},
    {"lanes", RLAB_WHOLE, AT(link.lanes), "independent copies of the link in each round; the default depends on the scenario alone",
     NULL, 1, RLAB_MAX_LANES},
    {"faults", RLAB_SECTIONS, AT(faults), "scripted faults", "[]", 0, 100000, .keys = rlab_fault_settings, .size = sizeof(rlab_fault)},
    {"failures", RLAB_SECTION, 0, "random crashes of each relay", .keys = failures},
    {"expect", RLAB_SECTIONS, AT(expect), "checks on the results; a miss exits 1", "[]", 0, 10000, .keys = expectation,
     .size = sizeof(rlab_expectation)},
    {"network", RLAB_SECTION, 0, "limits by the wall clock", .keys = network},
    {"transfer", RLAB_SECTION, 0, "how --send carries a file", .keys = transfer},
    {"traffic", RLAB_SECTION, 0, "how users' packets are carried", .keys = traffic},
    {"sample_rate", RLAB_NUMBER, AT(sample_rate), "samples a second on each lane, which ties the run to the wall clock; without it, time is not paced",
     NULL, 1, 1e12},
    {"replay_of", RLAB_SECTION, 0, "the run that this scenario repeats; relaylab writes it into replay.yaml", .keys = replay_of},
    {"max_memory_mb", RLAB_WHOLE, AT(max_memory_mb), "a scenario estimated to need more MiB is refused", "2048", 1, 1e9},
    {0}};

const rlab_study_key rlab_study_keys[] = {
    {"vary", "a map, from each key's path to a list or {from, to, step}, or from a name to variants",
     "makes a study, which runs every combination of these values",
     "{\"type\": \"object\", \"additionalProperties\": {\"type\": [\"array\", \"object\"], \"minItems\": 1, \"minProperties\": 1}}"},
    {"runs", "a list, each with values and a scenario", "a study's runs, one by one; relaylab writes it into scenario.yaml and replay.yaml",
     "{\"type\": \"array\", \"minItems\": 1, \"items\": {\"type\": \"object\", \"required\": [\"values\", \"scenario\"], "
     "\"maxProperties\": 2, \"additionalProperties\": {\"type\": \"object\"}}}"}};
/* clang-format on */

const rlab_setting *rlab_setting_find(const rlab_setting *table, const char *name)
{
    for (const rlab_setting *row = table; row->name; row++)
        if (strcmp(row->name, name) == 0)
            return row;
    return NULL;
}

bool rlab_setting_is_for(const rlab_setting *row, const char *choice)
{
    char word[64];
    snprintf(word, sizeof word, " %s ", choice);
    return !row->only || strstr(row->only, word);
}

bool rlab_setting_applies(const rlab_setting *table, const rlab_setting *row, const void *base)
{
    return !row->only ||
           rlab_setting_is_for(row, table->choices[*(const size_t *)((const char *)base + table->offset)]);
}

bool rlab_settings_named(const rlab_setting *table)
{
    return strcmp(table->name, "name") == 0;
}
