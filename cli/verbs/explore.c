#include "base/log.h"
#include "base/process.h"
#include "cli/explore/summary.h"
#include "cli/verbs/verbs.h"
#include "emulator/drivers/ranks.h"
#include "scenario/load.h"

typedef struct {
    const char *kinds, *out;
    size_t trials, at_once, threads;
    bool force, json, quiet;
} choices;

static bool check_choices(const choices *c, rlab_error *error)
{
    if (rlab_ranks_launched())
        return RLAB_REFUSE(error,
                           "explore is for one machine; run it without mpirun, with another seed on each");
    return !c->force || c->out || RLAB_REFUSE(error, "--force has nothing to replace without --out");
}

static int explore(const choices *c, rlab_space *space, rlab_crew *crew)
{
    rlab_search search = {space, crew, c->trials};
    rlab_error ending, error;
    rlab_interrupt_catch();
    const bool finished = rlab_search_run(&search, &ending);
    const bool given = rlab_summary_give(&search, finished ? NULL : &ending, c->out, c->json, &error);
    const int status = !finished      ? rlab_log_error(&ending)
                       : search.found ? RLAB_EXIT_EXPECTATION
                                      : RLAB_EXIT_DONE;
    rlab_search_free(&search);
    return given ? status : rlab_log_error(&error);
}

int rlab_verb_explore(int argc, char **argv)
{
    choices c = {.trials = 200, .at_once = RLAB_MOST_STRIKES};
    rlab_word_list sets = {0}, operands;
    const rlab_option rows[] = {
        {"trials", "N", "how many schedules of faults to try (default: 200)", .whole = &c.trials, .least = 1,
         .most = 1e9},
        {"kinds", "KIND,...",
         "only these kinds of fault, as in crash,mute (default: all that the link allows)", .text = &c.kinds},
        {"at-once", "N", "the most faults that may act in one round (default: 8)", .whole = &c.at_once,
         .least = 1, .most = RLAB_MOST_STRIKES},
        {"out", "DIR", "write smallest.yaml, explore.json and junit.xml to this folder", .text = &c.out},
        {"force", NULL, "replace an earlier search in --out", .flag = &c.force},
        {"json", NULL, "print the outcome as JSON", .flag = &c.json},
        {"quiet", NULL, "log only problems", .flag = &c.quiet},
        {"threads", "N", "trials to run at a time (default: every core)", .whole = &c.threads, .least = 1,
         .most = 1024},
        rlab_set_option(&sets),
    };
    const rlab_command command = {
        "relaylab explore SCENARIO [OPTION]...",
        "Draws schedules of faults from the seed, and runs the scenario's `expect` against each. It shrinks "
        "the\n"
        "first that misses to the fewest and shortest faults, and exits with 1. Ctrl-C keeps what was found.",
        "  relaylab explore configs/explore/two-of-three.yaml --kinds crash,mute --out out/explore\n"
        "  relaylab explore configs/explore/two-of-three.yaml --kinds crash,mute --at-once 1 --trials 1000\n",
        rows,
        RLAB_COUNT(rows),
        1,
        1};
    int status = 0;
    if (!rlab_options_parse(&command, argc, argv, &operands, &status))
        return status;
    rlab_log_quiet(c.quiet);
    rlab_error error;
    rlab_scenario scenario = {0};
    rlab_space space = {.most_at_once = c.at_once};
    rlab_crew crew = {0};
    const bool good = check_choices(&c, &error) &&
                      rlab_scenario_load(&scenario, operands.at[0], &sets, &error) &&
                      rlab_space_open(&space, &scenario, c.kinds, &error) &&
                      rlab_crew_open(&crew, &space, c.threads, &error) &&
                      (!c.out || rlab_summary_prepare(c.out, operands.at[0], c.force, &error));
    status = good ? explore(&c, &space, &crew) : rlab_log_error(&error);
    rlab_crew_free(&crew);
    rlab_space_free(&space);
    rlab_scenario_free(&scenario);
    return status;
}
