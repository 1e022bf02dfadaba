#include "cli/study/single.h"

#include "base/process.h"
#include "cli/launch/launcher.h"
#include "emulator/audit/audit.h"
#include "emulator/drivers/ranks.h"
#include "emulator/drivers/threads.h"
#include "emulator/engine/nodes.h"
#include "emulator/sweep.h"

#include <uv.h>

bool rlab_single_check(const rlab_run_choices *c, const rlab_scenario *scenario, rlab_error *error)
{
    const rlab_endpoint *endpoint = &c->shared.endpoint;
    if (!c->in_process && rlab_ranks_launched())
        return RLAB_REFUSE(error, "under mpirun, add --in-process: ranks share the lanes of one run");
    if (!c->in_process)
        return !c->threads ||
               RLAB_REFUSE(error, "--threads is for --in-process; each daemon works on one thread");
    const bool serves = c->shared.tap || c->shared.metrics || c->shared.watch;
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

static bool run_here(const rlab_run_choices *c, rlab_scenario *scenario, int *status, rlab_error *error)
{
    const size_t threads = c->threads ? c->threads : uv_available_parallelism();
    rlab_exit outcome = RLAB_EXIT_DONE;
    rlab_driver *driver = NULL;
    if (rlab_interrupt_descriptor() < 0)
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

bool rlab_single_run(const rlab_run_choices *c, rlab_scenario *scenario, int *status, rlab_error *error)
{
    return c->in_process ? run_here(c, scenario, status, error)
                         : rlab_launch(scenario, &c->shared, !c->no_restart, status, error);
}
