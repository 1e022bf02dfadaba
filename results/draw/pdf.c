#include "results/draw/pdf.h"

#include "base/utf8.h"
#include "results/draw/svg.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DEEPEST = 8, MINUS = 0x81, OBJECTS = 6 };

typedef struct {
    rlab_text page;
    size_t lost;
    double sizes[DEEPEST]; /* of the type, in each open g */
    size_t depth;
} writer;

/* Where the value of an attribute of the tag begins, or NULL. It ends at a quote. */
static const char *attribute(const char *tag, const char *name)
{
    const size_t length = strlen(name);
    for (const char *at = tag; *at && *at != '>'; at++)
        if (*at == ' ' && strncmp(at + 1, name, length) == 0 && strncmp(at + 1 + length, "=\"", 2) == 0)
            return at + length + 3;
    return NULL;
}

static double number_of(const char *tag, const char *name, double usual)
{
    const char *value = attribute(tag, name);
    return value ? strtod(value, NULL) : usual;
}

static bool begins(const char *text, const char *start)
{
    return text && strncmp(text, start, strlen(start)) == 0;
}

/* #rgb or #rrggbb. False for none. */
static bool set_colour(writer *w, const char *colour, const char *operator)
{
    char *end = NULL;
    if (!begins(colour, "#"))
        return false;
    const unsigned long code = strtoul(colour + 1, &end, 16), bits = end - colour == 4 ? 4 : 8;
    const unsigned long full = (1UL << bits) - 1;
    for (unsigned long part = 3; part-- > 0;)
        rlab_text_print(&w->page, "%.3f ", (double)(code >> part * bits & full) / (double)full);
    rlab_text_print(&w->page, "%s\n", operator);
    return true;
}

/* Sets the tag's colours and pen, and returns the operator that paints its shape. */
static const char *set_style(writer *w, const char *tag)
{
    const char *fill = attribute(tag, "fill"), *dashes = attribute(tag, "stroke-dasharray");
    const bool stroked = set_colour(w, attribute(tag, "stroke"), "RG");
    const bool filled = fill ? set_colour(w, fill, "rg") : !stroked && set_colour(w, "#000", "rg");
    const bool dashed = dashes && isdigit((unsigned char)*dashes);
    rlab_text_print(&w->page, "%.2f w %d j [%.*s] 0 d\n", number_of(tag, "stroke-width", 1),
                    attribute(tag, "stroke-linejoin") != NULL, dashed ? (int)strcspn(dashes, "\"") : 0,
                    dashed ? dashes : "");
    return filled && stroked ? "B" : filled ? "f" : stroked ? "S" : "n";
}

/* Reads the numbers of one command of a path, and moves the pen `at` by them. */
static const char *add_segment(writer *w, char command, const char *data, double at[2])
{
    const char kind = (char)tolower((unsigned char)command);
    const double from[2] = {command == kind ? at[0] : 0, command == kind ? at[1] : 0};
    for (size_t axis = kind == 'v'; axis < (kind == 'h' ? 1U : 2U); axis++) {
        char *end = NULL;
        at[axis] = from[axis] + strtod(data, &end);
        data = end;
    }
    rlab_text_print(&w->page, "%.2f %.2f %c\n", at[0], at[1], kind == 'm' ? 'm' : 'l');
    return data;
}

static void add_path(writer *w, const char *tag)
{
    const char *data = attribute(tag, "d");
    double at[2] = {0};
    if (!data || *data == '"')
        return;
    const char *paint = set_style(w, tag);
    while (*data && *data != '"') {
        const char command = *data++;
        if (strchr("MmLlHhVv", command))
            data = add_segment(w, command, data, at);
        else if (command == 'z')
            rlab_text_print(&w->page, "h\n");
    }
    rlab_text_print(&w->page, "%s\n", paint);
}

static void add_rect(writer *w, const char *tag)
{
    const char *paint = set_style(w, tag);
    rlab_text_print(&w->page, "%.2f %.2f %.2f %.2f re %s\n", number_of(tag, "x", 0), number_of(tag, "y", 0),
                    number_of(tag, "width", 0), number_of(tag, "height", 0), paint);
}

/* Reads one character of XML text. */
static const char *read_character(const char *text, unsigned *code)
{
    static const char *const entities[] = {"&amp;", "&lt;", "&gt;", "&quot;", "&apos;"};
    for (size_t i = 0; i < RLAB_COUNT(entities); i++) {
        if (begins(text, entities[i])) {
            *code = (unsigned char)"&<>\"'"[i];
            return text + strlen(entities[i]);
        }
    }
    if (begins(text, "&#")) {
        *code = (unsigned)strtoul(text + 2 + (text[2] == 'x'), NULL, text[2] == 'x' ? 16 : 10);
        return text + strcspn(text, ";") + 1;
    }
    const size_t length = rlab_utf8_read(text, strnlen(text, 4), code);
    return text + RLAB_MAX(length, 1);
}

/* The character's byte in WinAnsiEncoding or, if *greek, in the Symbol font. 0 if neither has it. */
static unsigned byte_of(unsigned code, bool *greek)
{
    static const unsigned others[][2] = {{0x2212, MINUS}, {0x2026, 0x85}, {0x2013, 0x96}, {0x2014, 0x97},
                                         {0x2018, 0x91},  {0x2019, 0x92}, {0x201c, 0x93}, {0x201d, 0x94}};
    static const char letters[] = "abgdezhqiklmnxoprVstufcyw";
    const bool capital = code >= 0x391 && code <= 0x3a9;
    *greek = capital || (code >= 0x3b1 && code <= 0x3c9);
    if (*greek)
        return (unsigned)(capital ? toupper(letters[code - 0x391]) : letters[code - 0x3b1]);
    for (size_t i = 0; i < RLAB_COUNT(others); i++)
        if (others[i][0] == code)
            return others[i][1];
    return code < ' ' ? ' ' : code < 0x7f || (code >= 0xa0 && code <= 0xff) ? code : 0;
}

/* Adds the operators that show the content of a text element to `shown`, and returns its width. */
static double set_words(writer *w, const char *text, double size, rlab_text *shown)
{
    double width = 0, rise = 0, open_size = 0;
    bool open_greek = false;
    while (*text && !begins(text, "</text")) {
        if (*text == '<') {
            size = number_of(text, "font-size", size);
            rise -= number_of(text, "dy", 0);
            text += strcspn(text, ">") + 1;
            continue;
        }
        unsigned code = '?';
        bool greek = false;
        text = read_character(text, &code);
        const unsigned byte = byte_of(code, &greek);
        w->lost += !byte;
        if (size != open_size || greek != open_greek)
            rlab_text_print(shown, "%s/F%d %.1f Tf %.1f Ts <", shown->count ? "> Tj " : "", 1 + greek, size,
                            rise);
        open_size = size;
        open_greek = greek;
        rlab_text_print(shown, "%02x", byte ? byte : '?');
        width += size * rlab_character_width(byte ? code : '?');
    }
    rlab_text_print(shown, "%s", shown->count ? "> Tj" : "");
    return width;
}

/* A stroke on text is a halo, and lies behind it. */
static void add_text(writer *w, const char *tag)
{
    rlab_text shown = {0};
    const char *anchor = attribute(tag, "text-anchor");
    const double width =
        set_words(w, tag + strcspn(tag, ">") + 1, number_of(tag, "font-size", w->sizes[w->depth]), &shown);
    const double x = number_of(tag, "x", 0) - (begins(anchor, "end")      ? width
                                               : begins(anchor, "middle") ? width / 2
                                                                          : 0);
    set_colour(w, "#000", "rg");
    set_style(w, tag);
    for (int mode = attribute(tag, "stroke") != NULL; shown.count && mode >= 0; mode--)
        rlab_text_print(&w->page, "BT %d Tr 1 0 0 -1 %.2f %.2f Tm %s ET\n", mode, x, number_of(tag, "y", 0),
                        shown.at);
    w->page.failed = w->page.failed || shown.failed;
    rlab_text_free(&shown);
}

/* rotate(ANGLE) or rotate(ANGLE X Y). */
static void open_group(writer *w, const char *tag)
{
    const char *transform = attribute(tag, "transform");
    const double size = number_of(tag, "font-size", w->sizes[w->depth]);
    w->depth += w->depth + 1 < DEEPEST;
    w->sizes[w->depth] = size;
    rlab_text_print(&w->page, "q\n");
    if (!begins(transform, "rotate("))
        return;
    char *end = NULL;
    const double angle = strtod(transform + strlen("rotate("), &end) * M_PI / 180, c = cos(angle),
                 s = sin(angle);
    const double x = strtod(end, &end), y = strtod(end, NULL);
    rlab_text_print(&w->page, "%.5f %.5f %.5f %.5f %.2f %.2f cm\n", c, s, -s, c, x - c * x + s * y,
                    y - s * x - c * y);
}

static void close_group(writer *w, const char *tag)
{
    w->depth -= w->depth > 0;
    rlab_text_print(&w->page, "Q\n");
}

static void write_file(rlab_text *out, const rlab_text *page, double width, double height)
{
    size_t offsets[OBJECTS];
    rlab_text objects[OBJECTS] = {0};
    rlab_text_print(&objects[0], "<< /Type /Catalog /Pages 2 0 R >>");
    rlab_text_print(&objects[1], "<< /Type /Pages /Kids [3 0 R] /Count 1 >>");
    rlab_text_print(&objects[2],
                    "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 %.2f %.2f] /Contents 4 0 R\n"
                    "/Resources << /Font << /F1 5 0 R%s >> >> >>",
                    width, height, strstr(page->at, "/F2 ") ? " /F2 6 0 R" : "");
    rlab_text_print(&objects[3], "<< /Length %zu >>\nstream\n%s\nendstream", page->count, page->at);
    rlab_text_print(&objects[4],
                    "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica\n"
                    "/Encoding << /BaseEncoding /WinAnsiEncoding /Differences [%d /minus] >> >>",
                    MINUS);
    rlab_text_print(&objects[5], "<< /Type /Font /Subtype /Type1 /BaseFont /Symbol >>");
    rlab_text_print(out, "%%PDF-1.4\n");
    for (size_t i = 0; i < OBJECTS; i++) {
        offsets[i] = out->count;
        out->failed = out->failed || objects[i].failed;
        rlab_text_print(out, "%zu 0 obj\n%s\nendobj\n", i + 1, objects[i].at ? objects[i].at : "");
        rlab_text_free(&objects[i]);
    }
    const size_t table = out->count;
    rlab_text_print(out, "xref\n0 %d\n0000000000 65535 f \n", OBJECTS + 1);
    for (size_t i = 0; i < OBJECTS; i++)
        rlab_text_print(out, "%010zu 00000 n \n", offsets[i]);
    rlab_text_print(out, "trailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%zu\n%%%%EOF\n", OBJECTS + 1,
                    table);
}

size_t rlab_pdf_from_svg(rlab_text *out, const char *svg)
{
    static const struct {
        const char *start;
        void (*add)(writer *w, const char *tag);
    } elements[] = {{"<path ", add_path},
                    {"<rect ", add_rect},
                    {"<text ", add_text},
                    {"<g ", open_group},
                    {"</g>", close_group}};
    const double scale = 72 * RLAB_COLUMN_INCHES / RLAB_SVG_WIDTH;
    const double height = scale * strtod(strchr(attribute(svg, "viewBox") + strlen("0 0 "), ' '), NULL);
    writer w = {.sizes = {number_of(svg, "font-size", 0)}};
    rlab_text_print(&w.page, "%.4f 0 0 %.4f 0 %.2f cm\n", scale, -scale, height);
    for (const char *tag = svg; (tag = strchr(tag + 1, '<'));)
        for (size_t i = 0; i < RLAB_COUNT(elements); i++)
            if (begins(tag, elements[i].start))
                elements[i].add(&w, tag);
    out->failed = out->failed || w.page.failed;
    if (!out->failed)
        write_file(out, &w.page, scale * RLAB_SVG_WIDTH, height);
    rlab_text_free(&w.page);
    return w.lost;
}
