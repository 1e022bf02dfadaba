/* The figure of selection shares: for each point, one bar that is divided among the candidates. */
#include "results/draw/svg.h"
#include "results/report/figures.h"

#include <math.h>
#include <stdio.h>

enum { MOST_POINTS = 8, BAR = 22, MARGIN = 8 };

static void draw_part(rlab_text *out, double x, double y, double width, size_t index, const char *kind,
                      double share)
{
    char long_name[64], short_name[64], number[32];
    snprintf(long_name, sizeof long_name, "%s %zu: %.0f%%", kind, index + 1, 100 * share);
    snprintf(short_name, sizeof short_name, "%zu: %.0f%%", index + 1, 100 * share);
    snprintf(number, sizeof number, "%zu", index + 1);
    rlab_text_print(out,
                    "<rect class=\"share\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%d\" fill=\"%s\" "
                    "stroke=\"#000\" "
                    "stroke-width=\"0.7\"><title>%s</title></rect>\n",
                    x, y, width, BAR, index % 2 ? "#f4f4f4" : "#a9cbe6", long_name);
    if (width > 20)
        rlab_svg_text(out, x + width / 2, y + 15.5, "middle",
                      width > 115  ? long_name
                      : width > 62 ? short_name
                                   : number);
}

/* Returns where the next bar goes. What is left of the bar is the share of codewords with no candidate. */
static double draw_bar(rlab_text *out, double y, json_t *shares, const char *kind)
{
    const double length = RLAB_SVG_WIDTH - 2 * MARGIN;
    json_t *value = NULL;
    size_t i = 0;
    double used = 0;
    if (!json_array_size(shares))
        return y;
    json_array_foreach (shares, i, value) {
        const double share = fmin(fmax(json_number_value(value), 0), 1 - used);
        if (share > 0)
            draw_part(out, MARGIN + length * used, y, length * share, i, kind, share);
        used += share;
    }
    const double rest = length * (1 - used);
    if (rest > 0.5)
        rlab_text_print(
            out,
            "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%d\" fill=\"none\" stroke=\"#000\" "
            "stroke-width=\"0.7\" stroke-dasharray=\"2 2\"/>\n",
            MARGIN + length - rest, y, rest, BAR);
    if (rest > 40)
        rlab_svg_text(out, MARGIN + length - rest / 2, y + 15.5, "middle", "none");
    return y + BAR + 4;
}

void rlab_draw_selection(const rlab_report *report, rlab_text *out)
{
    rlab_text body = {0};
    double y = 0;
    for (const rlab_run *run = report->runs; run < report->runs + report->count; run++) {
        json_t *point = NULL;
        size_t i = 0;
        json_array_foreach (rlab_run_points(run), i, point) {
            if (!rlab_point_shown(report, run, i, "selection", MOST_POINTS))
                continue;
            json_t *selection = json_object_get(point, "selection");
            rlab_text name = {0};
            rlab_point_name(&name, report, run, point);
            y = rlab_svg_paragraph(&body, MARGIN, y + RLAB_SVG_LINE, name.at ? name.at : "") - 11;
            rlab_text_free(&name);
            y = draw_bar(&body, y, json_object_get(selection, "relays"), "relay");
            y = draw_bar(&body, y, json_object_get(selection, "source_antennas"), "antenna");
        }
    }
    if (y > 0)
        rlab_svg_close(out, &body, "Selection shares", y + 4);
}
