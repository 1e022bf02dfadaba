/* What all figures share: their width, their type, and styles that differ without colour. */
#pragma once

#include "base/text.h"

/* A figure is one column of a paper wide, and its type is then about 8 points. The rest are in its own units.
 */
#define RLAB_COLUMN_INCHES 3.5
enum { RLAB_SVG_WIDTH = 420, RLAB_SVG_TYPE = 13, RLAB_SVG_LINE = 17 };

/* In Helvetica or Arial, as a share of the type's size. Beyond ASCII it is a guess. */
double rlab_character_width(unsigned code);

/* In the usual type, erring wide. `words` may be NULL. */
double rlab_text_width(const char *words);

/* Wraps `body`, which it frees, in an svg element of that height. The figure needs no style sheet. */
void rlab_svg_close(rlab_text *out, rlab_text *body, const char *title, double height);

/* `anchor` is start, middle or end. */
void rlab_svg_text(rlab_text *out, double x, double y, const char *anchor, const char *words);

/* The same, cut short with an ellipsis if it is wider than `room`. */
void rlab_svg_clipped(rlab_text *out, double x, double y, const char *anchor, const char *words, double room);

/* Writes `words` from x to the right margin on at most three lines, and returns the baseline of the next. */
double rlab_svg_paragraph(rlab_text *out, double x, double y, const char *words);

const char *rlab_svg_colour(size_t style);

/* Opens a path in the style's colour and dash, up to the quote that begins its data. */
void rlab_svg_line(rlab_text *out, size_t style);
void rlab_svg_marker(rlab_text *out, size_t style, double x, double y, double size);
