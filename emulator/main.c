#include "base/log.h"
#include "base/process.h"
#include "emulator/audit/audit.h"
#include "emulator/net/broker.h"
#include "emulator/sweep.h"
#include "phy/simd/kernels.h"
#include "results/store/store.h"
#include "scenario/load.h"
#include "scenario/rules/traffic.h"

#include <stdio.h>

enum { TO_TRAFFIC = -1 };

typedef struct {
    rlab_run_options options;
    const char *path;
    rlab_text bytes; /* of the scenario, which may come from a pipe and be needed twice */
    rlab_word_list sets;
    char address[RLAB_ADDRESS];
    rlab_error error;
} request;

/* Returns the exit code, or TO_TRAFFIC: only a hello tells of a TUN device, and traffic has other defaults.
 */
static int run(request *r)
{
    rlab_run_options *options = &r->options;
    rlab_scenario scenario = {0};
    rlab_exit outcome = RLAB_EXIT_DONE;
    bool good =
        options->resume
            ? rlab_store_load_scenario(&scenario, r->path, &r->sets, options->out, &r->error)
            : rlab_scenario_parse(&scenario, r->bytes.at, r->bytes.count, r->path, &r->sets, &r->error);
    if (good)
        rlab_audit(&scenario, rlab_run_cargo(&scenario, options));
    rlab_driver *driver = good ? rlab_broker_create(&scenario, options, &r->error) : NULL;
    good = driver && rlab_sweep_run(&scenario, options, driver, &outcome, &r->error);
    const bool again = driver && rlab_broker_wants_traffic(driver) && !options->resume;
    const int status = again ? TO_TRAFFIC : good ? (int)outcome : rlab_log_error(&r->error);
    if (again) {
        snprintf(r->address, sizeof r->address, "%s", rlab_broker_address(driver));
        options->endpoint.address = r->address;
    }
    if (driver)
        driver->destroy(driver);
    rlab_scenario_free(&scenario);
    return status;
}

int main(int argc, char **argv)
{
    request r = {0};
    rlab_word_list operands;
    rlab_option rows[RLAB_MAX_RUN_OPTIONS + 1] = {
        {"set", "KEY=VALUE", "change a key of the scenario; may be repeated", .list = &r.sets}};
    const rlab_command command = {
        "relaylab-emulator SCENARIO [OPTION]...",
        "The channel emulator of a relaylab testbed. It waits for a source, the relays and a destination,\n"
        "runs the scenario through them, and prints the results. It listens on " RLAB_DEFAULT_ADDRESS
        "\nunless told otherwise.",
        "  relaylab-emulator configs/quickstart.yaml\n"
        "  relaylab-emulator configs/quickstart.yaml --bind 'tcp://*:5757' --keys keys --out out/first\n",
        rows,
        1 + rlab_run_option_rows(&r.options, rows + 1),
        1,
        1};
    int status = 0;
    rlab_process_start("emulator");
    if (!rlab_options_parse(&command, argc, argv, &operands, &status))
        return status;
    rlab_log_quiet(r.options.quiet);
    rlab_interrupt_catch();

    r.path = operands.at[0];
    bool good = rlab_run_options_check(&r.options, r.path, &r.error) && rlab_kernels_choose(&r.error) &&
                (r.options.resume || rlab_scenario_read(r.path, &r.bytes, &r.error)) &&
                (!r.options.udp_in || rlab_traffic_make_live(&r.sets, &r.error));
    if (good && (status = run(&r)) == TO_TRAFFIC) {
        rlab_note("an end has a TUN device, so the run starts again, to carry its packets");
        good = rlab_traffic_make_live(&r.sets, &r.error);
        status = good ? run(&r) : status;
    }
    rlab_text_free(&r.bytes);
    return good ? status : rlab_log_error(&r.error);
}
