/* A probe: keeps lane 0 of one link for the rounds of a job. A round that is done again overwrites itself,
 * and the sweep passes on only the rounds that count. */
#pragma once

#include "emulator/channel/round.h"
#include "proto/message.h"

/* Stands for whoever hears what a node sends, before any channel; or for all the relays together. */
enum { RLAB_ANYONE = RLAB_MAX_NODES };

typedef struct rlab_probe {
    struct rlab_probe *next;
    char name[48];
    size_t from, to;        /* nodes */
    size_t antennas, slots; /* of a round */
    size_t first_round, rounds;
    float complex *samples; /* [round][slot][antenna] */
} rlab_probe;

/* Reads a link's name: source, relay-N, source:relay-N, source:destination or relays:destination. The probe
 * has room for whole batches. */
bool rlab_probe_start(rlab_probe *probe, const char *name, const rlab_link *link, rlab_arena *arena,
                      rlab_error *error);

/* Offers rows [tile][antenna][length], or NULL for silence, to every probe of the list. A frame that is
 * shorter than the probe's round is followed by its guard. */
void rlab_probes_offer(rlab_probe *probes, const rlab_round *now, size_t from, size_t to,
                       const rlab_row *rows, size_t frame);
