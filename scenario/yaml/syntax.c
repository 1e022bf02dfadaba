#include "scenario/yaml/syntax.h"

#include "base/memory.h"

#include <stdio.h>
#include <string.h>

enum { LINE = 256, LOOK_BACK = 8 };

static const char NAME_LETTERS[] = "abcdefghijklmnopqrstuvwxyz_";

static bool ends_line(const char *c)
{
    return *c == '\n' || (*c == '\r' && c[1] != '\n');
}

/* Copies the start of a line, without its comment. */
static void copy_line(const char *text, size_t count, size_t number, char line[LINE])
{
    size_t at = 0;
    for (; number && at < count; at++)
        number -= ends_line(text + at);
    snprintf(line, LINE, "%.*s", (int)RLAB_MIN(strcspn(text + at, "#\r\n"), LINE), text + at);
}

/* NULL when the line shows no common slip. */
static const char *slip_in(const char *line)
{
    const size_t indent = strspn(line, " \t-");
    const char *start = line + indent, *after = start + strspn(start, NAME_LETTERS);
    if (memchr(line, '\t', indent))
        return "a tab indents this line, and YAML allows only spaces there";
    if (strncmp(start, "```", 3) == 0)
        return "this is a Markdown fence; keep only the lines between the fences";
    if (*start == ';' || strncmp(start, "//", 2) == 0 || strncmp(start, "/*", 2) == 0 ||
        strstr(start, " // "))
        return "a comment starts with #, in JSON too";
    if (strstr(line, "\u00a0") || strstr(line, "\u3000") || strstr(line, "\uff1a"))
        return "this line holds a no-break space, or a wide space or colon; retype it";
    if (after > start && after[strspn(after, " ")] == '=')
        return "a colon and a space go between a key and its value, not an equals sign";
    if (after > start && *after == ':' && after[1] && !strchr(" \t", after[1]))
        return "a space must follow the colon";
    if (after > start && *after == ':' && !strpbrk(after, "{[\"'") && strstr(after + 1, ": "))
        return "a second colon follows this key; put each key on its own line, and quote text that holds a "
               "colon";
    return NULL;
}

size_t rlab_syntax_explain(const yaml_parser_t *parser, const char *text, size_t count, rlab_error *error)
{
    size_t number = 0;
    if (parser->error == YAML_READER_ERROR) {
        for (size_t i = 0; i < count && i < parser->problem_offset; i++)
            number += ends_line(text + i);
        (void)RLAB_REFUSE(error, "this is not plain text: %s (0x%x)", parser->problem, parser->problem_value);
        return number;
    }
    /* A line that is not a key and a value runs on as text, so the parser stops on a later one. */
    number = parser->problem_mark.line;
    for (size_t back = 0; back <= RLAB_MIN(number, LOOK_BACK); back++) {
        char line[LINE];
        copy_line(text, count, number - back, line);
        if (slip_in(line)) {
            (void)RLAB_REFUSE(error, "%s", slip_in(line));
            return number - back;
        }
        if (back && line[strspn(line, " {")])
            break;
    }
    if (parser->context)
        (void)RLAB_REFUSE(error, "bad YAML: %s, %s from line %zu", parser->problem, parser->context,
                          parser->context_mark.line + 1);
    else
        (void)RLAB_REFUSE(error, "bad YAML: %s; check the indentation, and that a space follows each colon",
                          parser->problem);
    return number;
}
