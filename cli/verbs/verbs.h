/* The verbs of `relaylab`. Each is a main, whose argv[0] is the verb. */
#pragma once

#include "base/options.h"

int rlab_verb_run(int argc, char **argv);
int rlab_verb_check(int argc, char **argv);
int rlab_verb_ctl(int argc, char **argv);
int rlab_verb_explore(int argc, char **argv);
int rlab_verb_keys(int argc, char **argv);
int rlab_verb_schema(int argc, char **argv);
int rlab_verb_conformance(int argc, char **argv);
int rlab_verb_report(int argc, char **argv);
int rlab_verb_analyze(int argc, char **argv);

static inline rlab_option rlab_set_option(rlab_word_list *sets)
{
    return (rlab_option){"set", "KEY=VALUE",
                         "change a key of the scenario, as in relays.2.delay=1; may be repeated",
                         .list = sets};
}
