/* A figure as a PDF page one column wide. It is made from the figure's SVG, so that each is drawn by one
 * piece of code. The text is set in Helvetica and Symbol, which every PDF reader has. */
#pragma once

#include "base/text.h"

/* `svg` is one of the report's own figures: path, rect, text, tspan and g elements, in plain colours and
 * straight lines, with no transform but a rotation. Returns how many characters the fonts lack; each is
 * printed as a question mark. */
size_t rlab_pdf_from_svg(rlab_text *out, const char *svg);
