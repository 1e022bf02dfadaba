#include "scenario/yaml/encoding.h"

#include "base/utf8.h"
#include "scenario/yaml/tree.h"

#include <errno.h>
#include <iconv.h>
#include <jansson.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* YAML starts with a mark or with ASCII, so the zeros among the first bytes tell the width and order. */
static const char *wide_encoding(const unsigned char *b, size_t count)
{
    if (count >= 4 && !b[0] && !b[1] && b[3])
        return "UTF-32BE";
    if (count >= 4 && b[0] && !b[2] && !b[3])
        return "UTF-32LE";
    if (count >= 2 && ((b[0] == 0xfe && b[1] == 0xff) || (!b[0] && b[1])))
        return "UTF-16BE";
    if (count >= 2 && ((b[0] == 0xff && b[1] == 0xfe) || (b[0] && !b[1])))
        return "UTF-16LE";
    return NULL;
}

static bool is_open(iconv_t converter)
{
    return (intptr_t)converter != -1;
}

/* Converts as much as is valid, and says whether that was all. */
static bool convert(iconv_t converter, const char *bytes, size_t count, rlab_text *out)
{
    char *in = (char *)bytes;
    for (bool more = is_open(converter); more;) {
        char buffer[4096], *to = buffer;
        size_t room = sizeof buffer;
        more = iconv(converter, &in, &count, &to, &room) == (size_t)-1 && errno == E2BIG;
        rlab_text_add(out, buffer, sizeof buffer - room);
    }
    return count == 0;
}

/* Returns whether any byte was not UTF-8. */
static bool convert_narrow(iconv_t legacy, const char *bytes, size_t count, rlab_text *out)
{
    bool guessed = false;
    for (size_t at = 0; at < count;) {
        unsigned code = 0;
        const size_t length = rlab_utf8_read(bytes + at, count - at, &code);
        rlab_text_add(out, bytes + at, length);
        if (!length && !convert(legacy, bytes + at, 1, out))
            rlab_text_add(out, "?", 1);
        guessed = guessed || !length;
        at += RLAB_MAX(length, 1);
    }
    return guessed;
}

bool rlab_to_utf8(const char *bytes, size_t count, rlab_text *out, bool *guessed, rlab_error *error)
{
    const char *wide = wide_encoding((const unsigned char *)bytes, count);
    iconv_t converter = iconv_open("UTF-8", wide ? wide : "CP1252");
    rlab_text_add(out, "", 0);
    *guessed = !wide && convert_narrow(converter, bytes, count, out);
    const bool whole = !wide || convert(converter, bytes, count, out);
    if (is_open(converter))
        iconv_close(converter);
    if (!whole)
        return RLAB_REFUSE(error, "this is not text, or it is %s that was cut short; save it as UTF-8", wide);
    return !out->failed || RLAB_NO_MEMORY(error);
}

size_t rlab_yaml_character(rlab_text *out, const char *text)
{
    unsigned code = 0;
    const size_t length = RLAB_MAX(rlab_utf8_read(text, strnlen(text, 4), &code), 1);
    /* YAML forbids some of these, and takes the others for line breaks. */
    if (code < ' ' || (code >= 0x7f && code < 0xa0) || code == 0x2028 || code == 0x2029 || code == 0xfeff ||
        code == 0xfffe || code == 0xffff)
        rlab_text_print(out, "\\u%04x", code);
    else
        rlab_text_add(out, text, length);
    return length;
}

/* The number in the escape \uXXXX. */
static unsigned escaped_unit(const char *escape)
{
    char digits[5] = {0};
    memcpy(digits, escape + 2, 4);
    return (unsigned)strtoul(digits, NULL, 16);
}

/* Copies the valid JSON string at `c`, with each surrogate pair as one escape. Returns its end. */
static const char *respell_string(const char *c, rlab_text *out)
{
    rlab_text_add(out, c++, 1);
    while (*c != '"') {
        if (*c != '\\') {
            c += rlab_yaml_character(out, c);
        } else if (c[1] == 'u' && escaped_unit(c) >> 10 == 0xd800 >> 10) {
            rlab_text_print(out, "\\U%08x",
                            0x10000 + ((escaped_unit(c) & 0x3ff) << 10) + (escaped_unit(c + 6) & 0x3ff));
            c += 12;
        } else {
            rlab_text_add(out, c, 2);
            c += 2;
        }
    }
    rlab_text_add(out, c++, 1);
    return c;
}

/* A bound on the values in JSON. Past the limit the reader of YAML refuses them with less memory. */
static size_t count_values(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += *text == ',' || *text == '[' || *text == '{';
    return count;
}

bool rlab_json_to_yaml(rlab_text *text, rlab_error *error)
{
    const char *c = text->at;
    while (strncmp(c, "\ufeff", 3) == 0)
        c += 3;
    if (count_values(c) > RLAB_MAX_VALUES)
        return true;
    json_t *json = json_loadb(c, text->count - (size_t)(c - text->at), JSON_DECODE_INT_AS_REAL, NULL);
    if (!json)
        return true;
    json_decref(json);
    rlab_text out = {0};
    while (*c) {
        if (*c == '"') {
            c = respell_string(c, &out);
            /* YAML wants a key and its colon on one line. */
            rlab_text_add(&out, ": ", c[strspn(c, " \t\r\n")] == ':' ? 2 : 0);
        } else {
            rlab_text_add(&out, *c == '\t' || *c == ':' ? " " : c, 1);
            c++;
        }
    }
    rlab_text_free(text);
    *text = out;
    return !out.failed || RLAB_NO_MEMORY(error);
}
