#include "base/log.h"
#include "base/process.h"
#include "emulator/audit/audit.h"
#include "emulator/net/broker.h"
#include "emulator/sweep.h"
#include "phy/simd/kernels.h"
#include "scenario/load.h"

int main(int argc, char **argv)
{
    rlab_run_options options = {0};
    rlab_word_list sets = {0}, operands;
    rlab_option rows[RLAB_MAX_RUN_OPTIONS + 1] = {
        {"set", "KEY=VALUE", "change a key of the scenario; may be repeated", .list = &sets}};
    const rlab_command command = {
        "relaylab-emulator SCENARIO [OPTION]...",
        "The channel emulator of a relaylab testbed. It waits for a source, the relays and a destination,\n"
        "runs the scenario through them, and prints the results. It listens on " RLAB_DEFAULT_ADDRESS
        "\nunless told otherwise.",
        "  relaylab-emulator configs/quickstart.yaml\n"
        "  relaylab-emulator configs/quickstart.yaml --bind 'tcp://*:5757' --keys keys --out out/first\n",
        rows,
        1 + rlab_run_option_rows(&options, rows + 1),
        1,
        1};
    int status = 0;
    rlab_process_start("emulator");
    if (!rlab_options_parse(&command, argc, argv, &operands, &status))
        return status;
    rlab_log_quiet(options.quiet);
    rlab_interrupt_catch();

    rlab_error error;
    rlab_scenario scenario = {0};
    rlab_exit outcome = RLAB_EXIT_DONE;
    bool good = rlab_run_options_check(&options, operands.at[0], &error) && rlab_kernels_choose(&error) &&
                rlab_scenario_load(&scenario, operands.at[0], &sets, &error);
    if (good)
        rlab_audit(&scenario, options.send ? RLAB_CARGO_FILE : RLAB_CARGO_TEST_BITS);
    rlab_driver *driver = good ? rlab_broker_create(&scenario, &options, &error) : NULL;
    good = driver && rlab_sweep_run(&scenario, &options, driver, &outcome, &error);
    status = good ? (int)outcome : rlab_log_error(&error);
    if (driver)
        driver->destroy(driver);
    rlab_scenario_free(&scenario);
    return status;
}
