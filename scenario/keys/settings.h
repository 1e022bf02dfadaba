/* The table of scenario keys. Reading, the resolved scenario, the help and the JSON Schema all come from it.
 */
#pragma once

#include "scenario/scenario.h"

typedef enum {
    RLAB_WHOLE,    /* size_t; with `choices`, also a name, as RLAB_NAMED less its index */
    RLAB_NUMBER,   /* double */
    RLAB_FLAG,     /* bool */
    RLAB_CHOICE,   /* size_t, an index into `choices` */
    RLAB_TEXT,     /* const char *, or NULL */
    RLAB_SECTION,  /* `keys`, at offsets from this one; a bare value stands for its key `name` */
    RLAB_SECTIONS, /* RLAB_ITEMS of `size` bytes each, from `least` to `most` of them */
    RLAB_SERIES,   /* rlab_series: a number, a list, or {from, to, step} */
    RLAB_RANGE,    /* rlab_range: a number, or {from, to} in whole numbers */
    RLAB_MATRICES, /* rlab_matrix_list */
} rlab_setting_kind;

/* A table ends with a row that has no name. */
typedef struct rlab_setting {
    const char *name;
    rlab_setting_kind kind;
    size_t offset;
    const char *help;
    const char *fallback; /* the default as YAML; with none the value stays unset */
    double least, most;
    const char *const *choices;
    const struct rlab_setting *keys;
    size_t size;
    const char *only; /* the choices of the table's first row to which this one applies, between spaces */
    bool required;
} rlab_setting;

enum { RLAB_MAX_SETTINGS = 48, RLAB_MAX_POINTS = 1024 };

/* Of a list of matrices: its entries in all, and the size of an entry's real or imaginary part. */
enum { RLAB_MAX_CELLS = 1 << 16, RLAB_MAX_ENTRY = 1000000 };

/* Ranges that several tables share. */
#define RLAB_MOST_ROUNDS 1e13
#define RLAB_LEAST_SNR (-60)
#define RLAB_MOST_SNR 120
#define RLAB_MOST_GAIN 60

/* The range of a series' step. */
#define RLAB_LEAST_STEP 1e-6
static inline double rlab_most_step(const rlab_setting *row)
{
    return row->most - row->least;
}

extern const rlab_setting rlab_settings[], rlab_fault_settings[];

/* The keys that make a file a study, for the help and the schema. A study's runs never have them, so they are
 * bound to nothing. */
typedef struct {
    const char *name, *values, *help;
    const char *schema; /* as JSON */
} rlab_study_key;
extern const rlab_study_key rlab_study_keys[2];

/* NULL when the table has no such key. */
const rlab_setting *rlab_setting_find(const rlab_setting *table, const char *name);

/* Whether the row applies under this choice for its table's first row. */
bool rlab_setting_is_for(const rlab_setting *row, const char *choice);

/* Whether the row applies, given the choice that the section at `base` holds in its table's first row. */
bool rlab_setting_applies(const rlab_setting *table, const rlab_setting *row, const void *base);

/* Whether the table's section may be written as a bare name. */
bool rlab_settings_named(const rlab_setting *table);
