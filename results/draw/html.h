/* Pieces of HTML, with users' text escaped. */
#pragma once

#include "base/text.h"

extern const char rlab_page_style[];

/* Adds an element that holds only text. `tag` may carry attributes. */
void rlab_html(rlab_text *out, const char *tag, const char *words);

/* A table that scrolls by itself when it is wider than the screen. `columns` ends in NULL. */
void rlab_html_table(rlab_text *out, const char *class_name, const char *const *columns);
void rlab_html_table_end(rlab_text *out);
