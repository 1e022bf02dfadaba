/* From the scenario's `fec` section to the link's channel code.
 *
 * A run must outlive its alist file, so the resolved scenario keeps the matrix in `checks`, as
 *     my-code.alist:6:1 3,2 4 5,3 4 6
 * That is the value of `matrix` that it was read for, the number of columns, and each row's columns. The copy
 * is used only while `matrix` has that value, so setting another file reads that file. */
#include "base/file.h"
#include "phy/fec/alist.h"
#include "phy/fec/wifi.h"
#include "scenario/rules/resolve.h"
#include "scenario/yaml/encoding.h"
#include "scenario/yaml/tree.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_CONV_BITS = 250, MOST_ALIST_BYTES = 16 << 20 };

static bool read_file(const rlab_scenario *scenario, rlab_fec *fec, rlab_error *error)
{
    const char *name = scenario->fec.matrix, *folder = scenario->folder;
    const bool as_given = *name == '/' || !folder || !*folder || strcmp(folder, ".") == 0;
    char joined[RLAB_PATH];
    if (!as_given && !rlab_path_join(joined, folder, name, error))
        return false;
    const char *path = as_given ? name : joined;
    rlab_text bytes = {0}, text = {0};
    bool guessed = false, good = rlab_file_read_plain(path, MOST_ALIST_BYTES, &bytes, error);
    if (good && !rlab_to_utf8(bytes.at, bytes.count, &text, &guessed, error)) {
        rlab_error_prefix(error, "%s: ", path);
        good = false;
    }
    good = good &&
           rlab_alist_parse(text.at ? text.at : "", text.count, path, &fec->checks, &fec->coded_bits, error);
    rlab_text_free(&bytes);
    rlab_text_free(&text);
    return good;
}

/* NULL when out of memory. */
static const char *write_copy(rlab_scenario *scenario, const rlab_fec *fec)
{
    rlab_text text = {0};
    rlab_text_print(&text, "%s:%zu:", scenario->fec.matrix, fec->coded_bits);
    const uint32_t *bit = fec->checks.bits.at;
    for (size_t row = 0; row < fec->checks.weights.count; row++) {
        rlab_text_add(&text, ",", row > 0);
        for (size_t i = 0; i < fec->checks.weights.at[row]; i++)
            rlab_text_print(&text, "%s%u", i ? " " : "", *bit++ + 1);
    }
    const char *copy = text.failed ? NULL : rlab_tree_string(&scenario->arena, text.at, text.count);
    rlab_text_free(&text);
    return copy;
}

/* What follows the file's name in `checks`, or NULL if that is no copy of this file. */
static const char *find_copy(const rlab_fec_setup *setup)
{
    const char *last = setup->checks ? strrchr(setup->checks, ':') : NULL;
    const char *colon = last ? memrchr(setup->checks, ':', (size_t)(last - setup->checks)) : NULL;
    if (!colon || (size_t)(colon - setup->checks) != strlen(setup->matrix))
        return NULL;
    return strncmp(setup->checks, setup->matrix, strlen(setup->matrix)) == 0 ? colon + 1 : NULL;
}

/* rlab_fec_finish judges the numbers. */
static bool read_copy(const char *copy, rlab_fec *fec, rlab_error *error)
{
    char *at = NULL;
    fec->coded_bits = strtoul(copy, &at, 10);
    for (char mark = ':'; *at == mark; mark = ',') {
        uint32_t weight = 0;
        for (at++; isdigit((unsigned char)*at); weight++, at += *at == ' ') {
            const unsigned long column = strtoul(at, &at, 10);
            if (!RLAB_PUSH(fec->checks.bits, (uint32_t)RLAB_MIN(column - 1, UINT32_MAX)))
                return RLAB_NO_MEMORY(error);
        }
        if (!RLAB_PUSH(fec->checks.weights, weight))
            return RLAB_NO_MEMORY(error);
    }
    return !*at ||
           RLAB_REFUSE(error, "this copy of the matrix is damaged at '%.20s'; remove it to read the file",
                       at);
}

/* The file need not be there any more. But if it is and has changed, the user may expect the new matrix. */
static void doubt_copy(rlab_scenario *scenario)
{
    rlab_fec now = {0};
    rlab_error ignored;
    const char *fresh = read_file(scenario, &now, &ignored) ? write_copy(scenario, &now) : NULL;
    if (fresh && strcmp(fresh, scenario->fec.checks) != 0)
        rlab_text_print(
            &scenario->warnings,
            "the file of fec.matrix differs from the copy in fec.checks, and the copy is used; remove "
            "fec.checks to use the file\n");
    rlab_fec_free(&now);
}

static bool take_matrix(rlab_scenario *scenario, rlab_fec *fec, rlab_verdict *verdict)
{
    rlab_fec_setup *setup = &scenario->fec;
    if (setup->length != RLAB_UNSET || setup->rate)
        return RLAB_REJECT(verdict, setup->rate ? "fec.rate" : "fec.length",
                           "a matrix has its own length and rate; remove this, or remove matrix");
    const char *copy = find_copy(setup);
    rlab_verdict_key(verdict, "%s", copy ? "fec.checks" : "fec.matrix");
    if (copy) {
        doubt_copy(scenario);
        return read_copy(copy, fec, verdict->error);
    }
    if (!read_file(scenario, fec, verdict->error))
        return false;
    if (fec->checks.weights.count > fec->coded_bits)
        rlab_text_print(
            &scenario->warnings,
            "fec.matrix has %zu rows and only %zu columns, so it may be transposed; an alist file "
            "starts with the number of coded bits\n",
            fec->checks.weights.count, fec->coded_bits);
    setup->checks = write_copy(scenario, fec);
    return setup->checks || RLAB_NO_MEMORY(verdict->error);
}

static bool take_rate(rlab_fec_setup *setup, rlab_fec *fec, rlab_verdict *verdict)
{
    setup->rate = setup->rate ? setup->rate : rlab_fec_rate_names[RLAB_RATE_1_2];
    const int rate = rlab_name_index(rlab_fec_rate_names, setup->rate);
    fec->rate = (size_t)rate;
    rlab_verdict_key(verdict, "fec.rate");
    return rate >= 0 || RLAB_REFUSE(verdict->error,
                                    "the rate is 1/2, 2/3, 3/4 or, for ldpc, 5/6; not '%.20s'", setup->rate);
}

static bool take_none(rlab_scenario *scenario, rlab_fec *fec, rlab_verdict *verdict)
{
    fec->info_bits = scenario->fec.bits == RLAB_UNSET ? 0 : scenario->fec.bits;
    return true;
}

static bool take_conv(rlab_scenario *scenario, rlab_fec *fec, rlab_verdict *verdict)
{
    rlab_fec_setup *setup = &scenario->fec;
    fec->info_bits = setup->bits = setup->bits == RLAB_UNSET ? DEFAULT_CONV_BITS : setup->bits;
    return take_rate(setup, fec, verdict);
}

static bool take_ldpc(rlab_scenario *scenario, rlab_fec *fec, rlab_verdict *verdict)
{
    rlab_fec_setup *setup = &scenario->fec;
    fec->iterations = setup->iterations;
    if (setup->matrix)
        return take_matrix(scenario, fec, verdict);
    if (setup->checks)
        return RLAB_REJECT(verdict, "fec.checks", "this is the copy of a file, and needs matrix beside it");
    if (!take_rate(setup, fec, verdict))
        return false;
    fec->coded_bits = setup->length = setup->length == RLAB_UNSET ? RLAB_WIFI_LENGTH : setup->length;
    rlab_verdict_key(verdict, "fec.length");
    return rlab_wifi_checks(setup->length, fec->rate, &fec->checks, verdict->error);
}

bool rlab_fec_resolve(rlab_scenario *scenario, rlab_verdict *verdict)
{
    static __typeof__(take_none) *const takers[] = {
        [RLAB_FEC_NONE] = take_none, [RLAB_FEC_CONV] = take_conv, [RLAB_FEC_LDPC] = take_ldpc};
    rlab_fec *fec = &scenario->link.fec;
    fec->name = scenario->fec.name;
    rlab_verdict_key(verdict, "fec");
    return takers[fec->name](scenario, fec, verdict) && rlab_fec_finish(fec, verdict->error);
}
