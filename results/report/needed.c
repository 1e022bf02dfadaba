#include "results/report/needed.h"

#include "results/draw/html.h"
#include "results/formats.h"
#include "results/report/values.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    char at[96];
} phrase;

/* Of points at one SNR, the one with the narrowest interval counts. */
static bool find_crossing(const rlab_needs *needs, rlab_axis axis, const rlab_run *run, rlab_estimate *found)
{
    static const char *const fields[2][3] = {{"ber", "ber_low", "ber_high"}, {"fer", "fer_low", "fer_high"}};
    const char *const *field = fields[needs->of_frames];
    rlab_sample *samples = calloc(json_array_size(rlab_run_points(run)), sizeof *samples);
    json_t *point = NULL;
    size_t i = 0, count = 0, kept = 0;
    if (!samples)
        return false;
    json_array_foreach (rlab_run_points(run), i, point) {
        samples[count] = (rlab_sample){rlab_axis_at(axis, run->results, point), rlab_share(point, field[0]),
                                       rlab_share(point, field[1]), rlab_share(point, field[2])};
        count += isfinite(samples[count].x) && json_is_number(json_object_get(point, field[0]));
    }
    rlab_samples_sort(samples, count);
    for (i = 0; i < count; i++) {
        if (!kept || samples[i].x > samples[kept - 1].x + 1e-9)
            samples[kept++] = samples[i];
        else if (samples[i].high - samples[i].low < samples[kept - 1].high - samples[kept - 1].low)
            samples[kept - 1] = samples[i];
    }
    *found = rlab_crossing(samples, kept, needs->target);
    free(samples);
    return true;
}

/* Adds the pair's value, as some run has it, to `chosen`. */
static bool choose(const rlab_report *report, const char *pair, json_t *chosen, rlab_error *error)
{
    const char *key = strndupa(pair, RLAB_MIN(strcspn(pair, "="), 200)), *words = strchr(pair, '=');
    if (!words)
        return RLAB_REFUSE(error, "--gain-over takes KEY=VALUE, or one run's label such as '%s'; not %s",
                           rlab_run_label(report->runs), pair);
    if (!rlab_check_key(report->runs, report->count, "varied key", key, NULL, error))
        return false;
    for (const rlab_run *run = report->runs; run < report->runs + report->count; run++) {
        json_t *value = json_object_get(run->values, key), *earlier = json_object_get(chosen, key);
        if (!rlab_value_is(value, words + 1))
            continue;
        if (earlier && !json_equal(earlier, value))
            return RLAB_REFUSE(error, "--gain-over gives %s more than one value", key);
        json_object_set(chosen, key, value);
    }
    json_t *value = json_object_get(chosen, key);
    return rlab_value_is(value, words + 1) ||
           RLAB_REFUSE(error, "--gain-over %s: no run has that value", pair);
}

static const rlab_run *counterpart(const rlab_report *report, const rlab_run *run, json_t *chosen)
{
    json_t *wanted = json_copy(run->values);
    const rlab_run *found = NULL;
    json_object_update(wanted, chosen);
    for (const rlab_run *other = report->runs; other < report->runs + report->count; other++)
        if (json_equal(other->values, wanted) && (!found || other == run))
            found = other;
    json_decref(wanted);
    return found;
}

static bool find_gains(rlab_needs *needs, const rlab_report *report, const char *const *over, size_t count,
                       rlab_error *error)
{
    const rlab_run *named = NULL;
    for (size_t r = report->count; count == 1 && r-- > 0;)
        named = strcmp(rlab_run_label(&report->runs[r]), over[0]) == 0 ? &report->runs[r] : named;
    json_t *chosen = json_object();
    bool good = true;
    for (size_t i = 0; good && !named && i < count; i++)
        good = choose(report, over[i], chosen, error);
    for (size_t r = 0; good && r < report->count; r++) {
        rlab_need *need = &needs->runs[r];
        need->over = named ? named : counterpart(report, &report->runs[r], chosen);
        if (!need->over)
            need->gain = (rlab_estimate){NAN, -INFINITY, INFINITY, "no run to compare it with"};
        else if (need->over == &report->runs[r])
            need->gain = (rlab_estimate){0, 0, 0, ""};
        else
            need->gain = rlab_estimate_minus(needs->runs[need->over - report->runs].needed, need->needed);
        if (need->over && need->over != &report->runs[r] &&
            *needs->runs[need->over - report->runs].needed.note)
            need->gain.note = "see the note on the run that it is compared with";
    }
    json_decref(chosen);
    return good;
}

bool rlab_needs_find(rlab_needs *needs, const rlab_report *report, const char *const *over, size_t count,
                     rlab_error *error)
{
    needs->runs = calloc(report->count, sizeof *needs->runs);
    needs->gains = count > 0;
    if (!needs->runs)
        return RLAB_NO_MEMORY(error);
    for (size_t r = 0; r < report->count; r++) {
        if (needs->of_frames && !rlab_run_is_framed(&report->runs[r]))
            return RLAB_REFUSE(error, "%s has no fec, so it has no frame error rate; use --target-ber",
                               rlab_run_label(&report->runs[r]));
        if (!find_crossing(needs, report->axis, &report->runs[r], &needs->runs[r].needed))
            return RLAB_NO_MEMORY(error);
    }
    return !count || find_gains(needs, report, over, count, error);
}

/* Such as "SNR (dB) for BER 0.001". */
static phrase title_of(const rlab_report *report, bool gain)
{
    phrase made;
    snprintf(made.at, sizeof made.at, "%s %s %g", gain ? "Gain (dB) at" : rlab_snr_title(report),
             gain                       ? (report->needs->of_frames ? "FER" : "BER")
             : report->needs->of_frames ? "for FER"
                                        : "for BER",
             report->needs->target);
    return made;
}

static void add_estimates(const rlab_chart *chart, const rlab_curve *curve, size_t style, rlab_text label,
                          rlab_plot *plot)
{
    const bool *gain = chart->context;
    rlab_plot_line(plot, RLAB_MEASURED, style, label);
    for (const rlab_member *m = curve->members.at; m < curve->members.at + curve->members.count; m++) {
        const rlab_need *need = &chart->report->needs->runs[m->run - chart->report->runs];
        const rlab_estimate *e = *gain ? &need->gain : &need->needed;
        rlab_plot_sample(plot, (rlab_sample){m->x, e->value, e->low, e->high});
    }
}

void rlab_needs_draw(const rlab_report *report, rlab_figure *needed, rlab_figure *gain)
{
    const char *key = report->key     ? report->key
                      : report->study ? rlab_likeliest_key(report->runs, report->count)
                                      : NULL;
    for (size_t i = 0; i <= report->needs->gains; i++) {
        const bool is_gain = i;
        const phrase title = title_of(report, is_gain);
        const rlab_chart chart = {report,          .y_title = title.at,  .key = key,
                                  .of_runs = true, .add = add_estimates, .context = &is_gain};
        rlab_chart_draw(&chart, is_gain ? gain : needed);
    }
}

static void add_cells(rlab_text *out, const rlab_estimate *e)
{
    rlab_csv_number(out, e->value, ',');
    rlab_csv_number(out, e->low, ',');
    rlab_csv_number(out, e->high, ',');
}

static const char *note_of(const rlab_needs *needs, const rlab_need *need)
{
    return *need->needed.note || !needs->gains ? need->needed.note : need->gain.note;
}

void rlab_needs_csv(const rlab_report *report, rlab_text *out)
{
    const rlab_needs *needs = report->needs;
    rlab_text_print(out, "run,label,axis,rate,target,needed_db,needed_low_db,needed_high_db,%snote",
                    needs->gains ? "over,gain_db,gain_low_db,gain_high_db," : "");
    rlab_values_csv(out, report->runs, report->count, NULL);
    for (size_t r = 0; r < report->count; r++) {
        const rlab_need *need = &needs->runs[r];
        rlab_text_print(out, "\n%zu,", r + 1);
        rlab_csv_text(out, rlab_run_label(&report->runs[r]));
        rlab_text_print(out, "%s,%s,", rlab_axis_names[report->axis], needs->of_frames ? "fer" : "ber");
        rlab_csv_number(out, needs->target, ',');
        add_cells(out, &need->needed);
        if (needs->gains) {
            rlab_csv_number(out, need->over ? (double)(need->over - report->runs + 1) : NAN, ',');
            add_cells(out, &need->gain);
        }
        rlab_text_print(out, "\"%s\"", note_of(needs, need));
        rlab_values_csv(out, report->runs, report->count, &report->runs[r]);
    }
    rlab_text_print(out, "\n");
}

static phrase value_words(const rlab_estimate *e)
{
    phrase made = {"-"};
    if (isfinite(e->value))
        snprintf(made.at, sizeof made.at, "%.2f", e->value);
    return made;
}

static phrase interval_words(const rlab_estimate *e)
{
    phrase made = {"-"};
    if (isfinite(e->low) && isfinite(e->high))
        snprintf(made.at, sizeof made.at, "%.2f to %.2f", e->low, e->high);
    else if (isfinite(e->low) || isfinite(e->high))
        snprintf(made.at, sizeof made.at, "%s %.2f", isfinite(e->low) ? "above" : "below",
                 isfinite(e->low) ? e->low : e->high);
    return made;
}

void rlab_needs_table(const rlab_report *report, rlab_text *out)
{
    const rlab_needs *needs = report->needs;
    rlab_text_print(out, "%s\n%6s %16s", title_of(report, false).at, "needed", "95% interval");
    if (needs->gains)
        rlab_text_print(out, " %6s %16s", "gain", "95% interval");
    rlab_text_print(out, "  run\n");
    for (size_t r = 0; r < report->count; r++) {
        const rlab_need *need = &needs->runs[r];
        rlab_text_print(out, "%6s %16s", value_words(&need->needed).at, interval_words(&need->needed).at);
        if (needs->gains)
            rlab_text_print(out, " %6s %16s", value_words(&need->gain).at,
                            need->over == &report->runs[r] ? "(the reference)"
                                                           : interval_words(&need->gain).at);
        rlab_text_print(out, "  ");
        for (const char *c = rlab_run_label(&report->runs[r]); *c; c++)
            rlab_text_add(out, (unsigned char)*c < ' ' ? " " : c, 1);
        rlab_text_print(out, *note_of(needs, need) ? "\n       note: %s\n" : "%s\n", note_of(needs, need));
    }
}

void rlab_needs_html(const rlab_report *report, rlab_text *out)
{
    const rlab_needs *needs = report->needs;
    const phrase title = title_of(report, false);
    const char *const alone[] = {"Run", title.at, "95% interval", "Note", NULL};
    const char *const compared[] = {"Run",          title.at, "95% interval", "Gain (dB)",
                                    "95% interval", "Over",   "Note",         NULL};
    rlab_html_table(out, "needed", needs->gains ? compared : alone);
    for (size_t r = 0; r < report->count; r++) {
        const rlab_need *need = &needs->runs[r];
        rlab_text_print(out, "<tr>");
        rlab_html(out, "td", rlab_run_label(&report->runs[r]));
        for (size_t i = 0; i <= needs->gains; i++) {
            rlab_html(out, "td", value_words(i ? &need->gain : &need->needed).at);
            rlab_html(out, "td", interval_words(i ? &need->gain : &need->needed).at);
        }
        if (needs->gains)
            rlab_html(out, "td", need->over ? rlab_run_label(need->over) : "-");
        rlab_html(out, "td", note_of(needs, need));
        rlab_text_print(out, "</tr>\n");
    }
    rlab_html_table_end(out);
}
