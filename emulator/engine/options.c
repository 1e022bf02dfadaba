#include "emulator/engine/options.h"

#include "results/files.h"

#include <string.h>

size_t rlab_run_option_rows(rlab_run_options *options, rlab_option rows[RLAB_MAX_RUN_OPTIONS])
{
    const rlab_option shared[] = {
        {"out", "DIR", "write the results, the journal and a replay to this folder", .text = &options->out},
        {"resume", NULL, "go on with the run in the folder of --out", .flag = &options->resume},
        {"force", NULL, "replace an earlier run in --out, or the file of --receive", .flag = &options->force},
        {"json", NULL, "print the results as JSON, not as a table", .flag = &options->json},
        {"quiet", NULL, "log only problems", .flag = &options->quiet},
        {"send", "FILE", "carry this file over the link; - is standard input", .text = &options->send},
        {"receive", "FILE", "where it arrives; - is standard output", .text = &options->receive},
        {"udp-in", "HOST:PORT", "carry the datagrams that are sent here over the link",
         .text = &options->udp_in},
        {"udp-out", "HOST:PORT", "where they come out toward; replies go back to their sender",
         .text = &options->udp_out},
        {"capture", "LINK,...", "record these links into --out as SigMF, as in relay-1,relays:destination",
         .text = &options->capture},
        {"capture-samples", "N", "the most that a capture keeps of each SNR point (default: 100000)",
         .whole = &options->capture_samples, .least = 1, .most = 1e10},
        {"tap", "LINK", "publish this link live, as raw cf32 on a ZeroMQ PUB socket", .text = &options->tap},
        {"tap-bind", "ADDRESS", "where the tap publishes (default: " RLAB_DEFAULT_TAP ")",
         .text = &options->tap_bind},
        {"metrics", "[HOST:]PORT", "serve Prometheus /metrics and /healthz (default host: 127.0.0.1)",
         .text = &options->metrics},
        {"trace", "FILE", "write a line of JSON for each message of the protocol", .text = &options->trace},
        {"watch", NULL, "serve a live page with buttons for faults, and print its address",
         .flag = &options->watch},
        {"watch-bind", "[HOST:]PORT", "where the live page listens (default: a free port of 127.0.0.1)",
         .text = &options->watch_bind},
        {"bind", "ADDRESS", "where the emulator listens: tcp://HOST:PORT or ipc://PATH",
         .text = &options->endpoint.address},
        {"keys", "DIR", "admit only the CURVE keys in this folder, from `relaylab keys`",
         .text = &options->endpoint.keys},
        {"insecure", NULL, "allow a bind beyond loopback with no keys", .flag = &options->endpoint.insecure},
    };
    _Static_assert(RLAB_COUNT(shared) <= RLAB_MAX_RUN_OPTIONS, "the rows must fit");
    memcpy(rows, shared, sizeof shared);
    return RLAB_COUNT(shared);
}

bool rlab_run_options_check(const rlab_run_options *options, const char *scenario, rlab_error *error)
{
    if (options->resume && !options->out)
        return RLAB_REFUSE(error, "--resume needs the folder to resume from: give --out DIR");
    if (options->resume && options->force)
        return RLAB_REFUSE(error, "--resume keeps the earlier run and --force replaces it; give one");
    if (options->force && !options->out && !options->receive)
        return RLAB_REFUSE(error, "--force has nothing to replace without --out or --receive");
    if (options->capture && (!options->out || options->resume))
        return RLAB_REFUSE(
            error, "--capture records a run from its start into a folder: give --out DIR, and no --resume");
    if ((options->capture_samples && !options->capture) || (options->tap_bind && !options->tap))
        return RLAB_REFUSE(error, "--capture-samples needs --capture, and --tap-bind needs --tap");
    if (options->watch_bind && !options->watch)
        return RLAB_REFUSE(error, "--watch-bind needs --watch");
    if (options->endpoint.keys && options->endpoint.insecure && !options->tap && !options->metrics &&
        !options->watch)
        return RLAB_REFUSE(error, "--keys and --insecure contradict each other; give one");
    if (!options->send != !options->receive)
        return RLAB_REFUSE(error, "--send and --receive go together");
    if (!options->udp_in != !options->udp_out)
        return RLAB_REFUSE(error, "--udp-in and --udp-out go together");
    if (options->udp_in && options->send)
        return RLAB_REFUSE(error, "a run carries a file or datagrams; give --send or --udp-in");
    if (options->udp_in && options->resume)
        return RLAB_REFUSE(error, "a run with traffic cannot be resumed; run it again, with --force");
    if (options->send && options->resume)
        return RLAB_REFUSE(error, "a file transfer cannot be resumed; run it again, with --force");
    if (options->receive && options->json && strcmp(options->receive, "-") == 0)
        return RLAB_REFUSE(error,
                           "--json and --receive - both want standard output; use --out DIR for the results");
    if (options->send && strcmp(options->send, "-") == 0 && strcmp(scenario, "-") == 0)
        return RLAB_REFUSE(error, "the scenario and --send both want standard input; put one in a file");
    return rlab_files_check_apart(options->out, scenario, options->send, options->receive, error);
}
