#include "results/report/chart.h"

#include "results/report/values.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The curves in one panel of a study; and the span, as a ratio, from which numbers get a log axis. */
enum { MOST_CURVES = 10, LOG_SPAN = 30 };

typedef struct {
    double db;
    size_t with_errors;
    bool shown;
} level;

typedef struct {
    const rlab_chart *chart;
    json_t *places; /* the values along the x-axis; NULL for the SNR */
    bool numbers, logarithmic;
    const char *level_key; /* the field of a point that tells curves apart, if the SNR is not on the x-axis */
    RLAB_LIST(level) levels;
    RLAB_LIST(rlab_curve) curves;
    bool failed;
} sorting;

const char *rlab_snr_title(const rlab_report *report)
{
    for (size_t r = 0; r < report->count; r++)
        if (rlab_axis_is_nominal(report->axis, report->runs[r].results))
            return "Nominal received SNR (dB)";
    return rlab_axis_title(report->axis);
}

static void find_places(sorting *s)
{
    const rlab_report *report = s->chart->report;
    double least = INFINITY, most = 0;
    s->places = rlab_key_values(report->runs, report->count, s->chart->key);
    s->failed = !s->places;
    s->numbers = rlab_all_numbers(s->places);
    for (size_t i = 0; i < json_array_size(s->places); i++) {
        least = fmin(least, json_number_value(json_array_get(s->places, i)));
        most = fmax(most, fabs(json_number_value(json_array_get(s->places, i))));
    }
    s->numbers = s->numbers && most < 1e100 && least > -1e100;
    s->logarithmic = s->numbers && least > 0 && most >= LOG_SPAN * least;
}

static double place(const sorting *s, size_t i)
{
    const double number = json_number_value(json_array_get(s->places, i));
    return !s->numbers ? (double)i : s->logarithmic ? log10(number) : number;
}

static double place_of(const sorting *s, const rlab_run *run)
{
    if (!s->chart->key)
        return (double)(run - s->chart->report->runs);
    for (size_t i = 0; i < json_array_size(s->places); i++)
        if (json_equal(json_array_get(s->places, i), json_object_get(run->values, s->chart->key)))
            return place(s, i);
    return NAN;
}

static double level_of(const sorting *s, json_t *point)
{
    return round(rlab_json_get(point, s->level_key) * 1e4) / 1e4 + 0.0;
}

static void note_level(sorting *s, json_t *point)
{
    const double db = level_of(s, point);
    size_t i = 0;
    while (i < s->levels.count && s->levels.at[i].db < db)
        i++;
    if (i == s->levels.count || s->levels.at[i].db > db) {
        if (!RLAB_PUSH(s->levels, (level){0})) {
            s->failed = true;
            return;
        }
        memmove(s->levels.at + i + 1, s->levels.at + i, (s->levels.count - 1 - i) * sizeof(level));
        s->levels.at[i] = (level){db};
    }
    s->levels.at[i].with_errors += rlab_json_get(point, "ber") > 0;
}

/* Where not all fit, shows a spread of those at which the most runs saw errors, up to the highest. Returns
 * how many are left out. */
static size_t choose_levels(sorting *s, size_t room)
{
    size_t most = 0, good = 0, hidden = 0;
    for (size_t i = 0; s->levels.count > room && i < s->levels.count; i++)
        most = RLAB_MAX(most, s->levels.at[i].with_errors);
    for (size_t i = 0; i < s->levels.count; i++)
        good += s->levels.at[i].with_errors >= most;
    for (size_t i = 0, seen = 0; i < s->levels.count; i++) {
        level *l = &s->levels.at[i];
        if (l->with_errors >= most) {
            l->shown = (seen + 1) * room / good > seen * room / good;
            seen++;
        }
        hidden += !l->shown;
    }
    return hidden;
}

/* The curve that has these values, which it takes over. Against the SNR, every run is a curve of its own. */
static rlab_curve *curve_of(sorting *s, json_t *values)
{
    for (size_t i = 0; s->places && i < s->curves.count; i++) {
        if (json_equal(s->curves.at[i].values, values)) {
            json_decref(values);
            return &s->curves.at[i];
        }
    }
    if (values && RLAB_PUSH(s->curves, (rlab_curve){values}))
        return &s->curves.at[s->curves.count - 1];
    json_decref(values);
    s->failed = true;
    return NULL;
}

static json_t *other_values(const sorting *s, const rlab_run *run)
{
    json_t *values = run->values && (s->chart->key || !s->places) ? json_copy(run->values) : json_object();
    if (s->chart->key)
        json_object_del(values, s->chart->key);
    return values;
}

static void add_member(sorting *s, rlab_curve *curve, rlab_member member)
{
    s->failed = s->failed || !curve || !RLAB_PUSH(curve->members, member);
}

static void add_run(sorting *s, const rlab_run *run)
{
    json_t *point = NULL;
    size_t i = 0;
    rlab_curve *curve = curve_of(s, other_values(s, run));
    if (s->chart->of_runs) {
        add_member(s, curve, (rlab_member){run, NULL, place_of(s, run)});
        return;
    }
    json_array_foreach (rlab_run_points(run), i, point) {
        const rlab_axis axis = s->chart->report->axis;
        add_member(s, curve,
                   (rlab_member){run, point,
                                 s->places ? place_of(s, run) : rlab_axis_at(axis, run->results, point)});
        if (s->level_key)
            note_level(s, point);
    }
}

static void free_curves(rlab_curve *curves, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        json_decref(curves[i].values);
        free(curves[i].members.at);
    }
    free(curves);
}

/* Makes one curve for each SNR that is shown out of each curve. */
static void split_by_level(sorting *s)
{
    rlab_curve *whole = s->curves.at;
    const size_t count = s->curves.count;
    memset(&s->curves, 0, sizeof s->curves);
    for (const rlab_curve *curve = whole; curve < whole + count; curve++) {
        for (const level *l = s->levels.at; l < s->levels.at + s->levels.count; l++) {
            for (size_t i = 0; l->shown && i < curve->members.count; i++) {
                if (level_of(s, curve->members.at[i].point) != l->db)
                    continue;
                json_t *values = json_copy(curve->values);
                json_object_set_new(values, s->level_key, json_real(l->db));
                add_member(s, curve_of(s, values), curve->members.at[i]);
            }
        }
    }
    free_curves(whole, count);
}

/* How many curves from `first` on share the values of their first `depth` keys. */
static size_t stretch(const sorting *s, size_t first, size_t depth)
{
    size_t end = first + 1;
    for (; end < s->curves.count; end++) {
        const char *key = NULL;
        json_t *value = NULL;
        size_t seen = 0;
        json_object_foreach (s->curves.at[first].values, key, value)
            if (seen++ < depth && !json_equal(value, json_object_get(s->curves.at[end].values, key)))
                return end - first;
    }
    return end - first;
}

/* A panel holds the curves that share as few of the first keys as will make them fit. If only the last key is
 * left, its curves are dealt out evenly. */
static size_t panel_size(const sorting *s, size_t first)
{
    if (!s->chart->report->study || s->curves.count <= MOST_CURVES)
        return s->curves.count;
    size_t depth = 0;
    for (size_t next = 1;
         next < json_object_size(s->curves.at[0].values) && stretch(s, 0, depth) > MOST_CURVES; next++)
        depth = stretch(s, 0, next) > 1 ? next : depth;
    const size_t size = stretch(s, first, depth);
    const size_t panels = (size + MOST_CURVES - 1) / MOST_CURVES;
    return (size + panels - 1) / panels;
}

static void draw_panel(const sorting *s, const rlab_curve *curves, size_t count, rlab_text *out)
{
    const rlab_chart *chart = s->chart;
    const bool by_label = !s->places && count == chart->report->count;
    rlab_plot plot = {chart->key  ? chart->key
                      : s->places ? ""
                                  : rlab_snr_title(chart->report),
                      chart->y_title, .linear_y = chart->of_runs, .named_x = s->places && !s->numbers};
    json_t *common = json_copy(curves[0].values);
    for (size_t i = 0; i < count; i++)
        rlab_values_keep_common(common, curves[i].values);
    if (s->places || (chart->report->study && count > 1))
        rlab_values_text(&plot.heading, common, common, true);
    for (size_t i = 0; i < json_array_size(s->places); i++) {
        rlab_text name = {0};
        rlab_value_text(&name, json_array_get(s->places, i));
        rlab_plot_tick(&plot, place(s, i), name);
    }
    for (size_t i = 0; i < count; i++) {
        const rlab_run *run = curves[i].members.at[0].run;
        rlab_text label = {0};
        if (by_label || (!s->places && (!chart->report->study || count == 1)))
            rlab_text_print(&label, "%s", rlab_run_label(run));
        else
            rlab_values_text(&label, curves[i].values, common, false);
        /* A run keeps its style from one figure to the next. */
        const bool own_style =
            !s->places && count == s->curves.count && chart->report->count <= RLAB_MAX_RUNS;
        chart->add(chart, &curves[i], own_style ? (size_t)(run - chart->report->runs) : i, label, &plot);
    }
    json_decref(common);
    rlab_plot_finish(&plot, chart->title ? chart->title : chart->y_title, out);
}

void rlab_chart_draw(const rlab_chart *chart, rlab_figure *figure)
{
    const rlab_report *report = chart->report;
    sorting s = {chart};
    if (chart->key || chart->of_runs)
        find_places(&s);
    if (chart->key && !chart->of_runs)
        s.level_key = report->axis == RLAB_AXIS_EBN0 ? "ebn0_db" : "snr_db";
    for (const rlab_run *run = report->runs; run < report->runs + report->count; run++)
        if (!chart->has || chart->has(run))
            add_run(&s, run);
    if (s.level_key && s.curves.count && !s.failed) {
        figure->hidden_snrs = choose_levels(&s, RLAB_MAX(1, MOST_CURVES / s.curves.count));
        split_by_level(&s);
    }
    size_t first = 0;
    for (size_t panel = 0; !s.failed && first < s.curves.count && panel < RLAB_MAX_PANELS; panel++) {
        const size_t count = panel_size(&s, first);
        draw_panel(&s, s.curves.at + first, count, &figure->panels[panel]);
        first += count;
    }
    figure->hidden_curves = s.curves.count - first;
    figure->panels[0].failed = figure->panels[0].failed || s.failed;
    free_curves(s.curves.at, s.curves.count);
    free(s.levels.at);
    json_decref(s.places);
}

void rlab_figure_omissions(rlab_text *out, const rlab_figure *figure)
{
    if (figure->hidden_snrs)
        rlab_text_print(out, "%zu of the SNRs are not drawn; --only snr_db=DB chooses among them.%s",
                        figure->hidden_snrs, figure->hidden_curves ? " " : "");
    if (figure->hidden_curves)
        rlab_text_print(out, "%zu curves did not fit in %d panels; --only KEY=VALUE chooses among them.",
                        figure->hidden_curves, RLAB_MAX_PANELS);
}
