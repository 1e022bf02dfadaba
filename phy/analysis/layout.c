#include "phy/analysis/layout.h"

#include "phy/link/timing.h"
#include "phy/math/pulse.h"

#include <math.h>
#include <stdlib.h>

/* The antennas that send the same thing with the same delay: weight[i] times row `row` + i of the code,
 * summed over `count` rows, which wrap round. */
typedef struct {
    size_t row, count;
    const double complex *weight;
    double delay, energy;
    rlab_pulse pulse;
} stream;

typedef struct {
    const rlab_link *link;
    float delays[RLAB_MAX_RELAYS]; /* from the start of the destination's frame */
    long earliest, latest;
} frame;

static frame frame_of(const rlab_link *link, const rlab_profile *profile)
{
    frame f = {link, {0}, RLAB_MAX_DELAY, 0};
    for (size_t k = 0; k < link->relays; k++)
        f.delays[k] = (float)profile->delay[k];
    rlab_frame_align(link, f.delays);
    for (size_t k = 0; k < link->relays; k++) {
        f.earliest = RLAB_MIN(f.earliest, lroundf(f.delays[k]));
        f.latest = RLAB_MAX(f.latest, lroundf(f.delays[k]));
    }
    return f;
}

static bool windowed(const rlab_link *link)
{
    return link->code.framing == RLAB_PREFIXED || link->code.framing == RLAB_AFFIXED;
}

static bool keeps(const frame *f, long slot)
{
    return !windowed(f->link) || rlab_frame_keeps(f->link, f->earliest, f->latest, slot);
}

bool rlab_profile_interferes(const rlab_link *link, const rlab_profile *profile)
{
    const frame f = frame_of(link, profile);
    rlab_reach reach = RLAB_NO_REACH;
    for (size_t k = 0; k < link->relays; k++)
        rlab_reach_add(&reach, f.delays[k]);
    return link->code.framing != RLAB_GUARDED &&
           (reach.earliest < 0 || reach.latest > (long)link->code.prefix);
}

/* Under OFDM a delay leaves one real gain on the subcarrier, once its phase is taken out. */
static rlab_pulse carrier_pulse(const rlab_link *link, const rlab_pulse *pulse, size_t carrier)
{
    double complex response = 0;
    for (size_t tap = 0; tap < pulse->count; tap++)
        response += pulse->weight[tap] * rlab_turn((double)(tap * carrier) / (double)link->carriers);
    return (rlab_pulse){0, cabs(response) > 1e-12, {cabs(response)}};
}

/* Antenna b of a relay. Under AF a matrix mixes the rows of the relay's own antennas, and otherwise all. */
static stream stream_of(const rlab_link *link, size_t relay, size_t b, const double complex *matrices)
{
    static const double complex whole = 1;
    const size_t first = link->antenna_offset[relay], columns = rlab_link_columns(link, relay);
    if (!matrices)
        return (stream){(first + b) % link->code.rows, 1, &whole};
    return (stream){link->forwarding == RLAB_AF ? first % link->code.rows : 0, columns,
                    &matrices[link->matrix_offset[relay] + b * columns]};
}

static size_t find_streams(const frame *f, const rlab_profile *profile, const double *gain,
                           const double complex *matrices, stream *streams)
{
    const rlab_link *link = f->link;
    const bool ofdm = link->code.framing == RLAB_OFDM;
    size_t count = 0;
    for (size_t k = 0; k < link->relays; k++) {
        const double shift = windowed(link) ? round(f->delays[k] - profile->delay[k]) : 0;
        const double delay = ofdm ? fmod(profile->delay[k], 1) : profile->delay[k] + shift;
        rlab_pulse pulse = rlab_pulse_make(delay, link->rolloff);
        if (ofdm)
            pulse = carrier_pulse(link, &pulse, profile->carrier);
        for (size_t b = 0; b < link->antennas[k]; b++) {
            stream own = stream_of(link, k, b, matrices);
            own.delay = delay;
            own.pulse = pulse;
            size_t s = 0;
            while (s < count && (streams[s].row != own.row || streams[s].weight != own.weight ||
                                 streams[s].delay != delay))
                s++;
            if (s == count)
                streams[count++] = own;
            streams[s].energy += gain ? gain[k] : 1;
        }
    }
    return count;
}

/* Adds one entry of the transposed codeword, as one stream sends it. */
static bool add_cells(rlab_layout *layout, const frame *f, const rlab_entry *entry, const stream *from,
                      uint32_t row)
{
    const size_t rows = f->link->code.rows,
                 first = (entry->in / f->link->code.slots + rows - from->row) % rows;
    double complex weight = 0;
    for (size_t i = first; i < from->count; i += rows)
        weight += from->weight[i] * rlab_weight(entry);
    for (size_t tap = 0; first < from->count && tap < from->pulse.count; tap++) {
        const long slot = (long)(entry->in % f->link->code.slots + tap) + from->pulse.first;
        const rlab_cell cell = {entry->out, row, (uint32_t)(slot + RLAB_PULSE_SPAN), 0,
                                weight * (sqrt(from->energy) * from->pulse.weight[tap])};
        if (!keeps(f, slot))
            continue;
        if (!RLAB_PUSH(layout->cells, cell))
            return false;
        layout->columns = RLAB_MAX(layout->columns, (size_t)cell.column + 1);
    }
    return true;
}

bool rlab_layout_fill(rlab_layout *layout, const rlab_link *link, const rlab_map *spread,
                      const rlab_profile *profile, const double *gain, const double complex *matrices)
{
    stream streams[RLAB_MAX_ROWS];
    const frame f = frame_of(link, profile);
    const size_t rows = find_streams(&f, profile, gain, matrices, streams);
    layout->rows = rows;
    layout->coordinates = link->coordinates;
    layout->columns = layout->cells.count = 0;
    if (!RLAB_RESERVE(layout->start, link->coordinates + 1))
        return false;
    layout->start.at[0] = 0;
    for (size_t c = 0; c < link->coordinates; c++) {
        for (size_t i = spread->start[c]; i < spread->start[c + 1]; i++)
            for (uint32_t s = 0; s < rows; s++)
                if (!add_cells(layout, &f, &spread->entries.at[i], &streams[s], s))
                    return false;
        layout->start.at[c + 1] = layout->cells.count;
    }
    return true;
}

void rlab_layout_free(rlab_layout *layout)
{
    free(layout->cells.at);
    free(layout->start.at);
    *layout = (rlab_layout){0};
}

bool rlab_transpose(rlab_map *out, const rlab_map *map)
{
    out->entries.count = 0;
    for (size_t i = 0; i < map->entries.count; i++) {
        const rlab_entry *entry = &map->entries.at[i];
        rlab_map_add(out, entry->in, entry->out, rlab_weight(entry), false);
    }
    return rlab_map_finish(out, map->outputs, map->inputs);
}

bool rlab_project(rlab_projection *projection, const rlab_layout *layout, const double complex *channel)
{
    rlab_map *map = &projection->by_coordinate;
    map->entries.count = 0;
    for (size_t i = 0; i < layout->cells.count; i++) {
        const rlab_cell *cell = &layout->cells.at[i];
        if (channel[cell->row] != 0)
            rlab_map_add(map, cell->coordinate, cell->column, channel[cell->row] * cell->weight, false);
    }
    return rlab_map_finish(map, layout->columns, layout->coordinates) &&
           rlab_transpose(&projection->by_column, map);
}

void rlab_projection_free(rlab_projection *projection)
{
    rlab_map_free(&projection->by_coordinate);
    rlab_map_free(&projection->by_column);
}
