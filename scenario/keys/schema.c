#include "scenario/keys/schema.h"

#include "scenario/keys/values.h"
#include "scenario/keys/write.h"

/* YAML readers differ on whether 1e6 and 1_000 are numbers, so a string that spells one is allowed too. */
static const char SPELLED[] = "^[-+]?([0-9][0-9_]*\\.?[0-9_]*|\\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?$";

static json_t *number_schema(double least, double most, bool whole)
{
    return json_pack("{s[ss] so so ss}", "type", whole ? "integer" : "number", "string", "minimum",
                     rlab_json_number(least), "maximum", rlab_json_number(most), "pattern", SPELLED);
}

static json_t *list_schema(json_t *item, double least, double most)
{
    return json_pack("{ss so so so}", "type", "array", "items", item, "minItems", rlab_json_number(least),
                     "maxItems", rlab_json_number(most));
}

/* {from, to}, with a step where `step` is not NULL. */
static json_t *ends_schema(const rlab_setting *row, bool whole, json_t *step)
{
    return json_pack("{ss s{so so so*} s[ss] sb}", "type", "object", "properties", "from",
                     number_schema(row->least, row->most, whole), "to",
                     number_schema(row->least, row->most, whole), "step", step, "required", "from", "to",
                     "additionalProperties", false);
}

static json_t *matrices_schema(void)
{
    json_t *entry = json_pack("{s[{s[ss]} o]}", "anyOf", "type", "number", "string",
                              list_schema(number_schema(-RLAB_MAX_ENTRY, RLAB_MAX_ENTRY, false), 2, 2));
    return list_schema(list_schema(list_schema(entry, 1, RLAB_MAX_CELLS), 1, RLAB_MAX_RELAYS), 1,
                       RLAB_MAX_CELLS);
}

/* The choices of the table's first row to which `row` applies. */
static json_t *choices_for(const rlab_setting *table, const rlab_setting *row)
{
    json_t *names = json_array();
    for (const char *const *name = table->choices; *name; name++)
        if (rlab_setting_is_for(row, *name))
            json_array_append_new(names, json_string(*name));
    return names;
}

/* The names that can stand for the whole section, because they need no other key. */
static json_t *bare_names(const rlab_setting *table)
{
    json_t *names = json_array();
    for (const char *const *name = table->choices; *name; name++) {
        bool enough = true;
        for (const rlab_setting *row = table + 1; row->name; row++)
            enough = enough && !(row->required && rlab_setting_is_for(row, *name));
        if (enough)
            json_array_append_new(names, json_string(*name));
    }
    return names;
}

/* Holds for a section whose first key has a value, given or by default, to which `row` applies. */
static json_t *applies_schema(const rlab_setting *table, const rlab_setting *row)
{
    const bool by_default = table->fallback && rlab_setting_is_for(row, table->fallback);
    return json_pack("{s{s{so}} s[s*]}", "properties", table->name, "enum", choices_for(table, row),
                     "required", by_default ? NULL : table->name);
}

static void append_to(json_t *schema, const char *keyword, json_t *item)
{
    if (!json_object_get(schema, keyword))
        json_object_set_new(schema, keyword, json_array());
    json_array_append_new(json_object_get(schema, keyword), item);
}

static void add_conditions(json_t *schema, const rlab_setting *table, const rlab_setting *row)
{
    if (row->only)
        append_to(schema, "allOf",
                  json_pack("{s{s[s]} so}", "if", "required", row->name, "then", applies_schema(table, row)));
    if (row->required && row->only)
        append_to(schema, "allOf",
                  json_pack("{so s{s[s]}}", "if", applies_schema(table, row), "then", "required", row->name));
    else if (row->required)
        append_to(schema, "required", json_string(row->name));
}

static json_t *setting_schema(const rlab_setting *row);

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
static json_t *section_schema(const rlab_setting *table)
{
    json_t *schema = json_pack("{ss s{} sb}", "type", "object", "properties", "additionalProperties", false);
    for (const rlab_setting *row = table; row->name; row++) {
        json_object_set_new(json_object_get(schema, "properties"), row->name, setting_schema(row));
        add_conditions(schema, table, row);
    }
    /* A section with nothing under it takes its defaults. */
    if (table != rlab_settings && !rlab_settings_named(table) && !json_object_get(schema, "required"))
        json_object_set_new(schema, "type", json_pack("[ss]", "object", "null"));
    return rlab_settings_named(table) ? json_pack("{s[{so} o]}", "anyOf", "enum", bare_names(table), schema)
                                      : schema;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
static json_t *items_schema(const rlab_setting *row)
{
    json_t *schema = list_schema(section_schema(row->keys), row->least, row->most);
    if (row->least == 0)
        json_object_set_new(schema, "type", json_pack("[ss]", "array", "null"));
    return rlab_may_be_counted(row)
               ? json_pack("{s[oo]}", "anyOf", schema, number_schema(row->least, row->most, true))
               : schema;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
static json_t *value_schema(const rlab_setting *row)
{
    switch (row->kind) {
    case RLAB_WHOLE:
        return row->choices ? json_pack("{s[o{so}]}", "anyOf", number_schema(row->least, row->most, true),
                                        "enum", choices_for(row, &(rlab_setting){0}))
                            : number_schema(row->least, row->most, true);
    case RLAB_NUMBER:
        return number_schema(row->least, row->most, false);
    case RLAB_FLAG:
        return json_pack("{ss}", "type", "boolean");
    case RLAB_CHOICE:
        return json_pack("{so}", "enum", choices_for(row, &(rlab_setting){0}));
    case RLAB_TEXT:
        return rlab_may_be_empty(row) ? json_pack("{s[sss]}", "type", "string", "number", "null")
                                      : json_pack("{s[ss] si}", "type", "string", "number", "minLength", 1);
    case RLAB_SECTION:
        return section_schema(row->keys);
    case RLAB_SECTIONS:
        return items_schema(row);
    case RLAB_SERIES:
        return json_pack("{s[ooo]}", "anyOf", number_schema(row->least, row->most, false),
                         list_schema(number_schema(row->least, row->most, false), 1, RLAB_MAX_POINTS),
                         ends_schema(row, false, number_schema(RLAB_LEAST_STEP, rlab_most_step(row), false)));
    case RLAB_RANGE:
        return json_pack("{s[oo]}", "anyOf", number_schema(row->least, row->most, false),
                         ends_schema(row, true, NULL));
    default:
        return matrices_schema();
    }
}

/* Every default but a name or a list of sections is JSON as it stands. */
static json_t *default_json(const rlab_setting *row)
{
    if (!row->fallback || row->kind == RLAB_SECTIONS)
        return NULL;
    if (row->kind == RLAB_CHOICE)
        return json_string(row->fallback);
    json_t *value = json_loads(row->fallback, JSON_DECODE_ANY, NULL);
    if (!json_is_real(value))
        return value;
    const double number = json_real_value(value);
    json_decref(value);
    return rlab_json_number(number);
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the table */
static json_t *setting_schema(const rlab_setting *row)
{
    json_t *schema = json_pack("{ss so*}", "description", row->help, "default", default_json(row));
    json_object_update_new(schema, value_schema(row));
    return schema;
}

json_t *rlab_schema_json(void)
{
    json_t *schema = json_pack("{ss ss}", "$schema", "http://json-schema.org/draft-07/schema#", "title",
                               "relaylab scenario");
    json_object_update_new(schema, section_schema(rlab_settings));
    for (const rlab_study_key *key = rlab_study_keys; key < rlab_study_keys + RLAB_COUNT(rlab_study_keys);
         key++) {
        json_t *inner = json_pack("{ss}", "description", key->help);
        json_object_update_new(inner, json_loads(key->schema, 0, NULL));
        json_object_set_new(json_object_get(schema, "properties"), key->name, inner);
    }
    json_object_set_new(
        json_object_get(schema, "properties"), "$schema",
        json_pack("{ss ss}", "description", "where an editor finds this schema", "type", "string"));
    return schema;
}
