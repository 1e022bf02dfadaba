#include "results/store/checkpoint.h"

#include "results/counts/agenda.h"
#include "scenario/keys/write.h"
#include "scenario/load.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *name;
    size_t offset, count;
    bool whole; /* size_t, with -1 for RLAB_UNSET; otherwise double */
} column;

#define COLUMN(type, name, whole)                                                                            \
    {                                                                                                        \
#name, offsetof(type, name), sizeof(((type *)NULL)->name) / 8, whole                                 \
    }

static const column point_columns[] = {
    COLUMN(rlab_point, index, true),
    COLUMN(rlab_point, rounds, true),
    COLUMN(rlab_point, stopped, true),
    COLUMN(rlab_point, snr_db, false),
    COLUMN(rlab_point, seconds, false),
    COLUMN(rlab_point, all, false),
    COLUMN(rlab_point, clean, false),
    COLUMN(rlab_point, baseline.blocks, false),
    COLUMN(rlab_point, baseline.errors, false),
    COLUMN(rlab_point, baseline.squares, false),
    COLUMN(rlab_point, baseline.curve_bits, false),
    COLUMN(rlab_point, baseline.curve_errors, false),
    COLUMN(rlab_point, sums, false),
    COLUMN(rlab_point, curve, false),
    COLUMN(rlab_point, timeline_bits, false),
    COLUMN(rlab_point, timeline_errors, false),
    COLUMN(rlab_point, timeline_lost, false),
    COLUMN(rlab_point, timeline_width, true),
    COLUMN(rlab_point, last_id, true),
    COLUMN(rlab_point, unlisted, true),
    COLUMN(rlab_point, sleepers, true),
    COLUMN(rlab_point, repaired, true),
    COLUMN(rlab_point, next_failure, true),
    {0},
};

static const column episode_columns[] = {
    COLUMN(rlab_episode, origin, true),
    COLUMN(rlab_episode, id, true),
    COLUMN(rlab_episode, phases, false),
    COLUMN(rlab_episode, recovery, true),
    COLUMN(rlab_episode, unwell_until, true),
    COLUMN(rlab_episode, settled, true),
    COLUMN(rlab_episode, excused, true),
    COLUMN(rlab_episode, overlapped, true),
    COLUMN(rlab_episode, window, false),
    COLUMN(rlab_episode, cue, true),
    COLUMN(rlab_episode, struck, true),
    COLUMN(rlab_episode, asleep, true),
    {0},
};

/* Each column is a list, without the zeros at its end. */
static json_t *write_columns(const column *columns, const void *base)
{
    json_t *record = json_object();
    for (const column *c = columns; c->name; c++) {
        const size_t *wholes = (const size_t *)((const char *)base + c->offset);
        const double *reals = (const double *)((const char *)base + c->offset);
        size_t count = c->count;
        while (count && (c->whole ? wholes[count - 1] == 0 : reals[count - 1] == 0))
            count--;
        json_t *list = json_array();
        for (size_t i = 0; i < count; i++)
            json_array_append_new(list, c->whole ? json_integer((json_int_t)wholes[i])
                                                 : rlab_json_number(reals[i]));
        json_object_set_new(record, c->name, list);
    }
    return record;
}

static void read_columns(const column *columns, json_t *record, void *base)
{
    for (const column *c = columns; c->name; c++) {
        for (size_t i = 0; i < c->count; i++) {
            json_t *value = json_array_get(json_object_get(record, c->name), i);
            if (c->whole)
                ((size_t *)((char *)base + c->offset))[i] = (size_t)json_integer_value(value);
            else
                ((double *)((char *)base + c->offset))[i] = json_number_value(value);
        }
    }
}

/* Takes the tree, and leaves off the last `spared` characters of its JSON. */
static void add_json(rlab_text *text, json_t *tree, size_t spared)
{
    rlab_json_write(text, tree, JSON_COMPACT);
    json_decref(tree);
    text->count -= text->failed ? 0 : spared + 1;
}

/* The lists grow with the run, so they are written an item at a time, and never held as trees. */
void rlab_checkpoint_write(rlab_text *text, const rlab_point *point, json_t *more)
{
    json_t *fields = write_columns(point_columns, point);
    text->failed = json_object_update_new(fields, more) != 0 || text->failed;
    add_json(text, fields, strlen("}"));
    rlab_text_print(text, ",\"episodes\":[");
    for (size_t i = 0; i < point->episodes.count; i++) {
        const rlab_episode counted = rlab_agenda_recall(point, i);
        json_t *episode = write_columns(episode_columns, &counted);
        json_object_set_new(episode, "fault", rlab_settings_json(rlab_fault_settings, &counted.fault));
        rlab_text_add(text, ",", i > 0);
        add_json(text, episode, 0);
    }
    rlab_text_print(text, "],\"outages\":[");
    for (size_t i = 0; i < point->outages.count; i++) {
        const rlab_outage *outage = &point->outages.at[i];
        rlab_text_add(text, ",", i > 0);
        add_json(text, json_pack("[Ibb]", (json_int_t)outage->round, outage->destination, outage->rejoined),
                 0);
    }
    rlab_text_print(text, "]}\n");
}

static bool read_episode(json_t *record, const rlab_scenario *scenario, rlab_point *point)
{
    rlab_episode episode = {0};
    rlab_error ignored;
    char *fault = json_dumps(json_object_get(record, "fault"), 0);
    read_columns(episode_columns, record, &episode);
    const bool good = fault && rlab_fault_parse(scenario, fault, &episode.fault, &ignored) &&
                      episode.origin <= RLAB_REAL && episode.cue.after_rejoin <= scenario->relays.count;
    free(fault);
    if (rlab_fault_strikes_an_end(&episode.fault))
        episode.fault.for_rounds = 0;
    return good && rlab_agenda_enter(point, &episode);
}

bool rlab_checkpoint_read(json_t *record, const rlab_scenario *scenario, rlab_point *point)
{
    json_t *item = NULL;
    size_t i = 0;
    read_columns(point_columns, record, point);
    json_array_foreach (json_object_get(record, "episodes"), i, item)
        if (!read_episode(item, scenario, point))
            return false;
    rlab_agenda_start(point, scenario);
    rlab_agenda_rebuild(point);
    json_array_foreach (json_object_get(record, "outages"), i, item) {
        const rlab_outage outage = {(size_t)json_integer_value(json_array_get(item, 0)),
                                    json_is_true(json_array_get(item, 1)),
                                    json_is_true(json_array_get(item, 2))};
        if (!RLAB_PUSH(point->outages, outage))
            return false;
    }
    const bool resumable = point->stopped == RLAB_RUNNING || point->stopped == RLAB_STOP_ERRORS ||
                           point->stopped == RLAB_STOP_FRAME_ERRORS || point->stopped == RLAB_STOP_BITS ||
                           point->stopped == RLAB_STOP_ROUNDS || point->stopped == RLAB_STOP_PRECISION ||
                           point->stopped == RLAB_STOP_SECONDS;
    return point->index < scenario->snr_db.count && point->snr_db == scenario->snr_db.at[point->index] &&
           resumable && point->timeline_width && point->rounds % scenario->link.batch_rounds == 0;
}
