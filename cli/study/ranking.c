/* At high SNR an error rate falls as (c SNR)^-d, for the diversity d and a coding gain c that grows with the
 * least product of a codeword difference's eigenvalues. So diversity comes first. The product compares like
 * with like only at equal rates, so the rate comes before it. */
#include "cli/study/ranking.h"

#include "results/formats.h"
#include "scenario/keys/path.h"
#include "scenario/keys/settings.h"
#include "scenario/study_values.h"

#include <stdio.h>
#include <string.h>

static bool chooses_code(const char *key)
{
    const bool is_group = !strchr(key, '.') && !rlab_setting_find(rlab_settings, key);
    return is_group || rlab_path_leads("scheme", key) || rlab_path_leads("modulation", key);
}

static json_t *part_of(json_t *run, bool code)
{
    json_t *part = json_object(), *value = NULL;
    const char *key = NULL;
    json_object_foreach (json_object_get(run, "values"), key, value)
        if (chooses_code(key) == code)
            json_object_set(part, key, value);
    return part;
}

static bool beats(json_t *a, json_t *b)
{
    static const char *const merits[] = {"diversity", "bits_per_sample", "min_eigenvalue_product"};
    for (size_t i = 0; i < RLAB_COUNT(merits); i++) {
        const double x = rlab_json_get(a, merits[i]), y = rlab_json_get(b, merits[i]);
        if (fabs(x - y) > 1e-5 * fmax(x, y))
            return x > y;
    }
    return false;
}

static bool are_rivals(json_t *a, json_t *b)
{
    return json_equal(json_object_get(a, "conditions"), json_object_get(b, "conditions"));
}

static void write_row(rlab_text *text, json_t *run)
{
    const char *limit = json_is_true(json_object_get(run, "exact")) ? "" : "<=";
    json_t *code = part_of(run, true), *tolerance = json_object_get(run, "delay_tolerance");
    char diversity[32], product[32], tolerant[32];
    snprintf(diversity, sizeof diversity, "%s%.0f", limit, rlab_json_get(run, "diversity"));
    snprintf(product, sizeof product, "%s%.4g", limit, rlab_json_get(run, "min_eigenvalue_product"));
    snprintf(tolerant, sizeof tolerant, "%s to %.0f",
             !json_is_true(json_object_get(tolerance, "tolerant")) ? "no"
             : json_is_true(json_object_get(tolerance, "exact"))   ? "yes"
                                                                   : "maybe",
             rlab_json_get(tolerance, "max_delay"));
    rlab_text_print(text, "%5.0f %9s %11.4g %11s %12s  ", rlab_json_get(run, "place"), diversity,
                    rlab_json_get(run, "bits_per_sample"), product, tolerant);
    rlab_study_name(text, json_object_size(code) ? code : json_object_get(run, "values"));
    rlab_text_add(text, "\n", 1);
    json_decref(code);
}

static void write_table(rlab_text *text, json_t *runs, json_t *first)
{
    json_t *run = NULL;
    size_t i = 0;
    if (json_object_size(json_object_get(first, "conditions"))) {
        rlab_study_name(text, json_object_get(first, "conditions"));
        rlab_text_add(text, "\n", 1);
    }
    rlab_text_print(text, "place diversity bits/sample     product     tolerant  code\n");
    for (size_t place = 1; place <= json_array_size(runs); place++)
        json_array_foreach (runs, i, run)
            if ((size_t)rlab_json_get(run, "place") == place && are_rivals(run, first))
                write_row(text, run);
    rlab_text_add(text, "\n", 1);
}

void rlab_rank_runs(json_t *runs, rlab_text *text)
{
    json_t *run = NULL, *other = NULL;
    size_t i = 0, j = 0;
    json_array_foreach (runs, i, run) {
        json_t *conditions = part_of(run, false);
        /* With no code to choose between, it is the conditions that are ranked. */
        if (json_equal(conditions, json_object_get(run, "values")))
            json_object_clear(conditions);
        json_object_set_new(run, "conditions", conditions);
    }
    json_array_foreach (runs, i, run) {
        json_int_t place = 1;
        json_array_foreach (runs, j, other)
            place += are_rivals(run, other) && beats(other, run);
        json_object_set_new(run, "place", json_integer(place));
    }
    json_array_foreach (runs, i, run) {
        for (j = 0; !are_rivals(run, json_array_get(runs, j)) && j < i;)
            j++;
        if (j == i)
            write_table(text, runs, run);
    }
    rlab_text_print(
        text, "The order is by diversity on the second hop, then by bits a sample, and then by the least\n"
              "product of eigenvalues. It holds at high SNR; `relaylab run` measures the rest.\n");
}
