#include "results/draw/svg.h"

#include "base/utf8.h"

#include <math.h>
#include <string.h>

enum { MOST_LINES = 3 };

/* Colours that stay apart for colour-blind readers, and dark in grey. The three lengths share no factor. */
static const char *const colours[] = {"#000000", "#0065a8", "#c24a00", "#007d5a",
                                      "#a8437f", "#8a6500", "#5546b8"};
static const char *const dashes[] = {"none", "7 3", "1.5 2.5", "9 3 2 3", "4 4"};
/* A marker's outline: its corners lie on a circle, from an angle in degrees, clockwise from the top. */
static const struct {
    unsigned corners;
    double radius, turn;
    bool filled;
} markers[] = {{16, 3.6, 0, true}, {4, 4.6, 45, false}, {3, 4.9, 0, true}, {4, 4.6, 0, false},
               {4, 4.6, 45, true}, {16, 3.6, 0, false}, {4, 4.6, 0, true}, {3, 4.9, 180, false}};

double rlab_character_width(unsigned code)
{
    /* In thousandths, from the space to the tilde, by Adobe's metrics of Helvetica. */
    static const short widths[] = {
        278, 278, 355, 556, 556, 889, 667, 191, 333, 333, 389, 584, 278, 333,  278, 278, 556, 556, 556,
        556, 556, 556, 556, 556, 556, 556, 278, 278, 584, 584, 584, 556, 1015, 667, 667, 722, 722, 667,
        611, 778, 722, 278, 500, 667, 556, 833, 722, 778, 667, 778, 722, 667,  611, 722, 667, 944, 667,
        667, 611, 278, 278, 278, 469, 556, 333, 556, 556, 500, 556, 556, 278,  556, 556, 222, 222, 500,
        222, 833, 556, 556, 556, 556, 333, 500, 278, 556, 500, 722, 500, 500,  500, 334, 260, 334, 584};
    if (code <= '~')
        return widths[code < ' ' ? 0 : code - ' '] / 1000.0;
    return code == 0x2212 || code == 0xd7 ? 0.584 : code < 0x800 ? 0.7 : 1;
}

/* Adds the width of the character that starts `words`, and returns its bytes. A viewer that lacks Helvetica
 * may take a font that is wider by about 15%. */
static size_t measure(const char *words, double *width)
{
    unsigned code = 0xfffd;
    const size_t length = rlab_utf8_read(words, strnlen(words, 4), &code);
    *width += 1.15 * RLAB_SVG_TYPE * rlab_character_width(length ? code : 0xfffd);
    return RLAB_MAX(length, 1);
}

double rlab_text_width(const char *words)
{
    double width = 0;
    while (words && *words)
        words += measure(words, &width);
    return width;
}

void rlab_svg_close(rlab_text *out, rlab_text *body, const char *title, double height)
{
    rlab_text_print(
        out,
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%gin\" height=\"%.3fin\" viewBox=\"0 0 %d %.0f\" "
        "role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"%d\">\n<title>",
        RLAB_COLUMN_INCHES, round(height) * RLAB_COLUMN_INCHES / RLAB_SVG_WIDTH, RLAB_SVG_WIDTH,
        round(height), RLAB_SVG_TYPE);
    rlab_text_escape(out, title);
    rlab_text_print(out, "</title>\n<rect width=\"%d\" height=\"%.0f\" fill=\"#fff\"/>\n", RLAB_SVG_WIDTH,
                    height);
    rlab_text_add(out, body->at, body->count);
    rlab_text_print(out, "</svg>\n");
    out->failed = out->failed || body->failed;
    rlab_text_free(body);
}

void rlab_svg_text(rlab_text *out, double x, double y, const char *anchor, const char *words)
{
    rlab_text_print(out, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">", x, y, anchor);
    rlab_text_escape(out, words);
    rlab_text_print(out, "</text>\n");
}

/* The bytes that fit in `room`: with `by_words`, to the end of a word if there is one. */
static size_t fitting(const char *words, double room, bool by_words)
{
    size_t count = 0, space = 0;
    for (double used = 0; words[count];) {
        space = by_words && words[count] == ' ' ? count : space;
        const size_t length = measure(words + count, &used);
        if (used > room)
            return space ? space : count;
        count += length;
    }
    return count;
}

void rlab_svg_clipped(rlab_text *out, double x, double y, const char *anchor, const char *words, double room)
{
    const bool cut = rlab_text_width(words) > room;
    rlab_text line = {0};
    rlab_text_print(&line, "%.*s%s", (int)fitting(words, cut ? room - RLAB_SVG_TYPE : room, false), words,
                    cut ? "…" : "");
    rlab_svg_text(out, x, y, anchor, line.at ? line.at : "");
    rlab_text_free(&line);
}

double rlab_svg_paragraph(rlab_text *out, double x, double y, const char *words)
{
    size_t lines = 0;
    do {
        const bool last = ++lines == MOST_LINES;
        const size_t count = fitting(words, RLAB_SVG_WIDTH - 4 - x - (last ? 14 : 0), true);
        rlab_text line = {0};
        rlab_text_print(&line, "%.*s%s", (int)count, words, last && words[count] ? "…" : "");
        rlab_svg_text(out, x, y, "start", line.at ? line.at : "");
        rlab_text_free(&line);
        words += count + strspn(words + count, " ");
        y += RLAB_SVG_LINE;
    } while (*words && lines < MOST_LINES);
    return y;
}

const char *rlab_svg_colour(size_t style)
{
    return colours[style % RLAB_COUNT(colours)];
}

void rlab_svg_line(rlab_text *out, size_t style)
{
    rlab_text_print(out,
                    "<path fill=\"none\" stroke=\"%s\" stroke-width=\"1.4\" stroke-linejoin=\"round\" "
                    "stroke-dasharray=\"%s\" d=\"",
                    rlab_svg_colour(style), dashes[style % RLAB_COUNT(dashes)]);
}

void rlab_svg_marker(rlab_text *out, size_t style, double x, double y, double size)
{
    const char *colour = rlab_svg_colour(style);
    const size_t at = style % RLAB_COUNT(markers);
    double across = 0, down = 0;
    rlab_text_print(out,
                    "<path class=\"marker\" fill=\"%s\" stroke=\"%s\" stroke-width=\"%.1f\" d=\"M%.1f %.1f",
                    markers[at].filled ? colour : "#fff", colour, 1.2 * size, x, y);
    for (unsigned i = 0; i < markers[at].corners; i++) {
        const double angle = 2 * M_PI * (markers[at].turn / 360 + (double)i / markers[at].corners);
        const double next_across = round(10 * size * markers[at].radius * sin(angle)) / 10;
        const double next_down = round(-10 * size * markers[at].radius * cos(angle)) / 10;
        rlab_text_print(out, "%c%.2g %.2g", i ? 'l' : 'm', next_across - across + 0.0,
                        next_down - down + 0.0);
        across = next_across;
        down = next_down;
    }
    rlab_text_print(out, "z\"/>\n");
}
