#include "scenario/keys/schema.h"

#include "base/log.h"
#include "cli/verbs/print.h"
#include "cli/verbs/verbs.h"
#include "results/results.h"

#include <signal.h>
#include <stdio.h>

static bool print_schema(bool json, bool markdown, rlab_error *error)
{
    if (json && markdown)
        return RLAB_REFUSE(error, "--json and --markdown are two forms of one output; give one");
    if (json)
        return rlab_print_json(rlab_schema_json(), 15, error);
    rlab_text text = {0};
    rlab_schema_text(&text, markdown);
    return rlab_print_text(&text, error);
}

int rlab_verb_schema(int argc, char **argv)
{
    bool json = false, markdown = false;
    const rlab_option options[] = {
        {"json", NULL, "print a JSON Schema, for editors", .flag = &json},
        {"markdown", NULL, "print the keys as a Markdown table", .flag = &markdown},
    };
    const rlab_command command = {
        "relaylab schema [OPTION]...",
        "Lists every key of a scenario, with its meaning, its values and its default. Each is shown as the\n"
        "path that --set takes, where N is an item's number, from 1.",
        "  relaylab schema\n  relaylab schema --json > scenario.schema.json\n", options, RLAB_COUNT(options)};
    rlab_word_list operands;
    rlab_error error;
    int status = 0;
    if (!rlab_options_parse(&command, argc, argv, &operands, &status))
        return status;
    signal(SIGPIPE, SIG_DFL); /* a long list, of which `head` may want only the start */
    return print_schema(json, markdown, &error) ? RLAB_EXIT_DONE : rlab_log_error(&error);
}
