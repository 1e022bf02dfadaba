#include "cli/study/run.h"
#include "base/log.h"
#include "base/process.h"
#include "cli/verbs/verbs.h"
#include "results/store/store.h"
#include "scenario/load.h"
#include "scenario/rules/traffic.h"

static bool run_single(const rlab_run_choices *c, const rlab_text *bytes, const char *path,
                       rlab_word_list *sets, int *status, rlab_error *error)
{
    rlab_scenario scenario = {0};
    const bool good = (!c->shared.udp_in || rlab_traffic_make_live(sets, error)) &&
                      rlab_store_parse_scenario(&scenario, bytes, path, sets,
                                                c->shared.resume ? c->shared.out : NULL, error) &&
                      rlab_single_check(c, &scenario, error) && rlab_single_run(c, &scenario, status, error);
    rlab_scenario_free(&scenario);
    return good;
}

int rlab_verb_run(int argc, char **argv)
{
    rlab_run_choices c = {0};
    rlab_word_list sets = {0}, operands;
    enum { OWN = 4 };
    rlab_option rows[OWN + RLAB_MAX_RUN_OPTIONS] = {
        {"in-process", NULL, "run every node in this process: faster, with the same counts",
         .flag = &c.in_process},
        {"threads", "N", "threads for --in-process (default: every core)", .whole = &c.threads, .least = 1,
         .most = 1024},
        rlab_set_option(&sets),
        {"no-restart", NULL, "leave a node dead when it dies", .flag = &c.no_restart},
    };
    const rlab_command command = {
        "relaylab run SCENARIO [OPTION]...",
        "Starts the emulator, the source, the relays and the destination as real processes, runs the "
        "scenario,\n"
        "and prints a row for each SNR point. Ctrl-C keeps what was measured.\n"
        "A scenario with `vary` is a study: every combination is run.",
        "  relaylab run configs/quickstart.yaml\n"
        "  relaylab run configs/quickstart.yaml --in-process --set relays.2.delay=0 --out out/in-step\n"
        "  relaylab run configs/quickstart.yaml --set snr_db=25 --send photo.jpg --receive copy.jpg\n"
        "  relaylab run configs/traffic/link.yaml --udp-in 127.0.0.1:5000 --udp-out 127.0.0.1:5001\n",
        rows,
        OWN + rlab_run_option_rows(&c.shared, rows + OWN),
        1,
        1};
    int status = 0;
    if (!rlab_options_parse(&command, argc, argv, &operands, &status))
        return status;
    rlab_log_quiet(c.shared.quiet);
    rlab_error error;
    rlab_text bytes = {0};
    rlab_study_plan plan = {0};
    const char *path = operands.at[0];
    const bool good = rlab_run_options_check(&c.shared, path, &error) &&
                      rlab_scenario_read(path, &bytes, &error) &&
                      rlab_study_read(&plan, &bytes, path, &sets, &error) &&
                      (plan.count ? rlab_study_run(&plan, &c, &status, &error)
                                  : run_single(&c, &bytes, path, &sets, &status, &error));
    rlab_study_free(&plan);
    rlab_text_free(&bytes);
    return good ? status : rlab_log_error(&error);
}
