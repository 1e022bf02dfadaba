#include "phy/detect/sic.h"

/* Keeps the pieces of the rows that are `late`, or of those that are not. */
static void keep_rows(rlab_sparse *sparse, const bool *late_row, bool late)
{
    size_t kept = 0;
    for (size_t i = 0; i < sparse->count; i++)
        if (late_row[rlab_cell_row(sparse->at[i].key)] == late)
            sparse->at[kept++] = sparse->at[i];
    sparse->count = kept;
}

static void subtract_known(rlab_trace *trace, rlab_observations *seen, const bool *known)
{
    size_t kept = 0;
    for (size_t i = 0; i < seen->signal.count; i++) {
        const rlab_piece piece = seen->signal.at[i];
        rlab_value *sample = &seen->rows.at[rlab_cell_row(piece.key)].sample;
        if (known[rlab_cell_column(piece.key)])
            *sample =
                rlab_multiply_add(trace, *sample, rlab_scale(piece.a, -1),
                                  rlab_real_input(trace, RLAB_BANK_COORDINATES, rlab_cell_column(piece.key)));
        else
            seen->signal.at[kept++] = piece;
    }
    seen->signal.count = kept;
}

const bool *rlab_sic_stage(rlab_trace *trace, const rlab_link *link, size_t stage, rlab_observations *seen)
{
    const rlab_sparse *signal = &seen->signal;
    bool *early = rlab_trace_take(trace, link->coordinates, sizeof *early);
    bool *late_row = rlab_trace_take(trace, seen->rows.count, sizeof *late_row);
    size_t *width = rlab_trace_take(trace, seen->rows.count, sizeof *width);
    if (!early || !late_row || !width)
        return NULL;
    for (size_t i = 0; i < signal->count; i++)
        width[rlab_cell_row(signal->at[i].key)]++;
    /* A clean sample holds one symbol from each relay, and nothing else. */
    for (size_t i = 0; i < signal->count; i++) {
        const size_t row = rlab_cell_row(signal->at[i].key);
        if (!seen->rows.at[row].direct && width[row] <= (size_t)2 * link->constellation.symbol_dimensions)
            early[rlab_cell_column(signal->at[i].key)] = true;
    }
    for (size_t i = 0; i < signal->count; i++)
        late_row[rlab_cell_row(signal->at[i].key)] |= !early[rlab_cell_column(signal->at[i].key)];
    keep_rows(&seen->signal, late_row, stage == 1);
    keep_rows(&seen->noise, late_row, stage == 1);
    if (stage == 1) {
        subtract_known(trace, seen, early);
        for (size_t i = 0; i < link->coordinates; i++)
            early[i] = !early[i];
    }
    return early;
}
