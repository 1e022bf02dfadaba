#include "base/log.h"
#include "base/process.h"
#include "cli/launch/launcher.h"
#include "cli/verbs/verbs.h"
#include "emulator/audit/audit.h"
#include "emulator/drivers/ranks.h"
#include "emulator/drivers/threads.h"
#include "emulator/engine/nodes.h"
#include "emulator/sweep.h"
#include "results/store/store.h"
#include "scenario/load.h"
#include "scenario/rules/traffic.h"

#include <uv.h>

typedef struct {
    rlab_run_options shared;
    bool in_process, no_restart;
    size_t threads;
} choices;

static bool check_mode(const choices *c, const rlab_scenario *scenario, rlab_error *error)
{
    const rlab_endpoint *endpoint = &c->shared.endpoint;
    if (!c->in_process && rlab_ranks_launched())
        return RLAB_REFUSE(error, "under mpirun, add --in-process: ranks share the lanes of one run");
    if (!c->in_process)
        return !c->threads ||
               RLAB_REFUSE(error, "--threads is for --in-process; each daemon works on one thread");
    const bool serves = c->shared.tap || c->shared.metrics;
    if (endpoint->address || endpoint->keys || (endpoint->insecure && !serves) || c->no_restart)
        return RLAB_REFUSE(
            error, "--bind, --keys, --insecure and --no-restart are for real processes; remove --in-process");
    if (rlab_run_has_traffic(scenario, &c->shared) && rlab_ranks_launched())
        return RLAB_REFUSE(error, "%s is for one machine; run it without mpirun",
                           c->shared.send ? "--send" : "traffic");
    const size_t own = rlab_first_own_node(scenario);
    if (own != RLAB_UNSET && rlab_node_role(own) == RLAB_ROLE_RELAY)
        return RLAB_REFUSE(error, "relay %zu is a program of its own, which --in-process cannot run",
                           own - RLAB_FIRST_RELAY + 1);
    return own == RLAB_UNSET ||
           RLAB_REFUSE(error, "the %s is a program of its own, which --in-process cannot run",
                       rlab_node_name(own).text);
}

static bool run_here(const choices *c, rlab_scenario *scenario, int *status, rlab_error *error)
{
    const size_t threads = c->threads ? c->threads : uv_available_parallelism();
    rlab_exit outcome = RLAB_EXIT_DONE;
    rlab_driver *driver = NULL;
    rlab_interrupt_catch();
    if (!rlab_ranks_launched())
        driver = rlab_threads_create(scenario, 0, rlab_tiles(scenario->link.lanes), threads, error);
    else if (rlab_ranks_join(scenario, c->threads, &driver, error) && !driver)
        return true;
    if (driver)
        rlab_audit(scenario, rlab_run_cargo(scenario, &c->shared));
    const bool good = driver && rlab_sweep_run(scenario, &c->shared, driver, &outcome, error);
    if (driver)
        driver->destroy(driver);
    *status = (int)outcome;
    return good;
}

int rlab_verb_run(int argc, char **argv)
{
    choices c = {0};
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
        "and prints a row for each SNR point. Ctrl-C keeps what was measured.",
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
    rlab_scenario scenario = {0};
    const bool good = rlab_run_options_check(&c.shared, operands.at[0], &error) &&
                      (!c.shared.udp_in || rlab_traffic_make_live(&sets, &error)) &&
                      rlab_store_load_scenario(&scenario, operands.at[0], &sets,
                                               c.shared.resume ? c.shared.out : NULL, &error) &&
                      check_mode(&c, &scenario, &error) &&
                      (c.in_process ? run_here(&c, &scenario, &status, &error)
                                    : rlab_launch(&scenario, &c.shared, !c.no_restart, &status, &error));
    rlab_scenario_free(&scenario);
    return good ? status : rlab_log_error(&error);
}
