#include "cli/verbs/print.h"

#include "results/results.h"

#include <stdio.h>

bool rlab_print_text(rlab_text *text, rlab_error *error)
{
    const bool good = (text->at && !text->failed) || RLAB_NO_MEMORY(error);
    if (good)
        fputs(text->at, stdout);
    rlab_text_free(text);
    return good;
}

bool rlab_print_json(json_t *tree, int digits, rlab_error *error)
{
    rlab_text text = {0};
    rlab_json_write(&text, tree, JSON_INDENT(1) | JSON_REAL_PRECISION(digits));
    json_decref(tree);
    return rlab_print_text(&text, error);
}
