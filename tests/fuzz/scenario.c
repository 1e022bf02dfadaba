/* Fuzzes the scenario reader. An input is a file, and then maybe a --set and a live fault. */
#include "scenario/scenario.h"

#include "phy/simd/kernels.h"
#include "scenario/keys/write.h"
#include "scenario/load.h"
#include "tests/fuzz/parts.h"

/* The launcher, --resume and the replay all rest on a resolved scenario reading back. */
static void check_reads_back(const rlab_scenario *scenario)
{
    rlab_text text = {0};
    rlab_scenario again;
    rlab_error error;
    json_t *resolved = rlab_settings_json(rlab_settings, scenario);
    rlab_yaml_write(&text, resolved);
    require(rlab_scenario_parse(&again, text.at, text.count, "resolved", NULL, &error), "reading back",
            error.text);
    json_t *twice = rlab_settings_json(rlab_settings, &again);
    require(json_equal(resolved, twice), "reading back changed it", text.at);
    json_decref(twice);
    json_decref(resolved);
    rlab_scenario_free(&again);
    rlab_text_free(&text);
}

static char *take_text(rlab_blob *rest)
{
    const rlab_blob part = take_part(rest);
    char *text = strndup(part.at, part.bytes);
    free((void *)part.at);
    return text;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    rlab_error error = {0};
    rlab_scenario scenario;
    rlab_fault fault;
    require(rlab_kernels_choose(&error), "the kernels", error.text);
    rlab_blob rest = {data, size};
    const rlab_blob file = take_part(&rest);
    char *set = take_text(&rest), *live = take_text(&rest);
    if (rlab_scenario_parse(&scenario, file.at, file.bytes, "fuzz", &(rlab_word_list){{set}, *set != 0},
                            &error)) {
        check_reads_back(&scenario);
        rlab_fault_parse(&scenario, live, &fault, &error);
    } else {
        require(error.code == RLAB_EXIT_BAD_INPUT && *error.text, "a refusal must be bad input", error.text);
    }
    rlab_scenario_free(&scenario);
    free((void *)file.at);
    free(set);
    free(live);
    return 0;
}
