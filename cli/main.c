#include "base/file.h"
#include "base/log.h"
#include "base/process.h"
#include "cli/verbs/verbs.h"
#include "phy/simd/kernels.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const struct {
    const char *name, *help;
    int (*main)(int argc, char **argv);
} verbs[] = {
    {"run", "run a scenario, and print its BER curve", rlab_verb_run},
    {"check", "say whether a scenario is valid, and what it will do", rlab_verb_check},
    {"analyze", "give a code's rate, rank, determinant and error bounds, with no simulation",
     rlab_verb_analyze},
    {"ctl", "watch, pause and break a running testbed", rlab_verb_ctl},
    {"explore", "search for the fewest faults that make a scenario miss its expectations", rlab_verb_explore},
    {"report", "make one HTML page, and SVG figures, from one or more runs", rlab_verb_report},
    {"conformance", "test your own node against the protocol", rlab_verb_conformance},
    {"schema", "list every scenario key, or give the JSON Schema", rlab_verb_schema},
    {"keys", "make CURVE keys, for a testbed across hosts", rlab_verb_keys},
};

static void print_help(FILE *to)
{
    fprintf(to, "Usage: relaylab VERB [ARGUMENT]...\n\nA networked emulation testbed for cooperative radio "
                "relaying.\n\nVerbs:\n");
    for (size_t i = 0; i < RLAB_COUNT(verbs); i++)
        fprintf(to, "  %-12s  %s\n", verbs[i].name, verbs[i].help);
    fprintf(to,
            "\nOptions:\n  --help        show this help; after a verb, that verb's\n  --version     show the "
            "version\n\n"
            "Examples:\n  relaylab run configs/quickstart.yaml\n"
            "  relaylab run configs/quickstart.yaml --in-process --set scheme=golden-dt --out out/golden\n\n"
            "Exit codes: 0 done, 1 an expectation was missed, 2 bad input, 3 failure at run time, 130 "
            "interrupted.\n");
}

static bool refuse_verb(const char *word, const char *const *names, rlab_error *error)
{
    if (*word != '-' && strpbrk(word, "./"))
        return RLAB_REFUSE(error, "a verb comes first, as in: relaylab run %s", word);
    return rlab_refuse_name(error, "verb", word, names);
}

static int dispatch(int argc, char **argv)
{
    const char *names[RLAB_COUNT(verbs) + 1] = {0};
    rlab_error error;
    for (size_t i = 0; i < RLAB_COUNT(verbs); i++)
        names[i] = verbs[i].name;
    if (argc < 2) {
        print_help(stderr);
        return RLAB_EXIT_BAD_INPUT;
    }
    const bool helps = strcmp(argv[1], "help") == 0;
    const int verb = rlab_name_index(names, argv[helps && argc > 2 ? 2 : 1]);
    if (verb >= 0 && helps)
        return verbs[verb].main(2, (char *[]){argv[2], "--help", NULL});
    if (verb >= 0)
        return rlab_kernels_choose(&error) ? verbs[verb].main(argc - 1, argv + 1) : rlab_log_error(&error);
    if ((helps && argc == 2) || strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0)
        print_help(stdout);
    else if (strcmp(argv[1], "--version") == 0)
        printf("relaylab %s\n", rlab_version);
    else if (!refuse_verb(argv[helps ? 2 : 1], names, &error))
        return rlab_log_error(&error);
    return RLAB_EXIT_DONE;
}

/* A closed standard stream would lend its number to the next file or socket. Each is opened the wrong way
 * round, so that using it still fails. */
static void reserve_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0)
            (void)open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

int main(int argc, char **argv)
{
    rlab_error error;
    reserve_streams();
    rlab_process_start("relaylab");
    const int status = dispatch(argc, argv);
    return status != RLAB_EXIT_DONE || rlab_output_flush(&error) ? status : rlab_log_error(&error);
}
