#include "results/draw/html.h"

#include <string.h>

void rlab_html(rlab_text *out, const char *tag, const char *words)
{
    rlab_text_print(out, "<%s>", tag);
    rlab_text_escape(out, words);
    rlab_text_print(out, "</%.*s>", (int)strcspn(tag, " "), tag);
}

void rlab_html_table(rlab_text *out, const char *class_name, const char *const *columns)
{
    rlab_text_print(out, "\n<div class=\"scroll\" tabindex=\"0\"><table class=\"%s\">\n<thead><tr>",
                    class_name);
    for (; *columns; columns++)
        rlab_html(out, "th scope=\"col\"", *columns);
    rlab_text_print(out, "</tr></thead>\n<tbody>\n");
}

void rlab_html_table_end(rlab_text *out)
{
    rlab_text_print(out, "</tbody></table></div>\n");
}

const char rlab_page_style[] =
    "body { font: 16px/1.45 system-ui, sans-serif; color: #111; background: #fff; max-width: 66rem;\n"
    "  margin: 0 auto; padding: 1rem .75rem 3rem; overflow-wrap: break-word }\n"
    "h1 { font-size: 1.5rem; line-height: 1.25; margin: .5rem 0 }\n"
    "h2 { font-size: 1.2rem; margin: 2rem 0 .5rem; border-bottom: 1px solid #999 }\n"
    "h3 { font-size: 1rem; margin: 1.25rem 0 .25rem }\n"
    "p, ol { margin: .4rem 0 }\n"
    ".notice { border-left: 5px solid #c24a00; background: #fdf1e7; padding: .4rem .7rem }\n"
    ".figures { display: grid; gap: 1rem 2rem;\n"
    "  grid-template-columns: repeat(auto-fill, minmax(min(100%, 24rem), 1fr)) }\n"
    "figure { margin: 0; max-width: 34rem; break-inside: avoid }\n"
    "svg { display: block; width: 100%; height: auto }\n"
    "figcaption, .note, ol { font-size: .875rem; color: #444 }\n"
    "/* A shadow shows that a table goes on to the right. */\n"
    ".scroll { overflow-x: auto; margin: .5rem 0;\n"
    "  background: linear-gradient(#fff, #fff) right / 1rem 100% no-repeat local,\n"
    "    linear-gradient(to left, #888, #fff0) right / .9rem 100% no-repeat }\n"
    "table { border-collapse: collapse; font-size: .875rem; font-variant-numeric: tabular-nums }\n"
    "th, td { padding: .25rem .6rem; text-align: left; vertical-align: top;\n"
    "  border-bottom: 1px solid #ddd }\n"
    "thead th { border-bottom: 2px solid #111; vertical-align: bottom }\n"
    "tbody th { font-weight: normal }\n"
    ".numbers td, .numbers th { text-align: right }\n"
    ".numbers td { white-space: nowrap }\n"
    ".faults :is(td, th):nth-child(2) { text-align: left; white-space: normal; min-width: 8rem }\n"
    ".settings td { white-space: pre-line; max-width: 24rem }\n"
    ".differs tbody, .missed { background: #fc03 }\n"
    ".differs tbody th, .missed { font-weight: bold }\n"
    "@media (max-width: 30rem) {\n"
    "  th, td { padding: .25rem .35rem }\n"
    "  table { font-size: .8125rem }\n"
    "}\n"
    "@media print { .scroll { overflow: visible; background: none } table { font-size: .75rem } }\n";
