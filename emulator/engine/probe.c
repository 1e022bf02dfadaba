#include "emulator/engine/probe.h"

#include <stdio.h>
#include <string.h>

enum { USUAL_SAMPLES = 1 << 16, MOST_SAMPLES = 1 << 24 };

static bool names(rlab_probe *probe, const char *prefix, size_t node, rlab_probe shape)
{
    snprintf(shape.name, sizeof shape.name, "%s%s", prefix, rlab_node_name(node).text);
    if (strcmp(shape.name, probe->name) != 0)
        return false;
    *probe = shape;
    return true;
}

static bool find_link(rlab_probe *probe, const rlab_link *link)
{
    const size_t rx_count = link->destination_antennas, first = link->first_length;
    bool found =
        names(probe, "", RLAB_SOURCE,
              (rlab_probe){.from = RLAB_SOURCE, RLAB_ANYONE, link->source_antennas, first}) ||
        names(probe, "relays:", RLAB_DESTINATION,
              (rlab_probe){.from = RLAB_ANYONE, RLAB_DESTINATION, rx_count, link->period}) ||
        (link->direct_link && names(probe, "source:", RLAB_DESTINATION,
                                    (rlab_probe){.from = RLAB_SOURCE, RLAB_DESTINATION, rx_count, first}));
    for (size_t k = 0, node = RLAB_FIRST_RELAY; !found && k < link->relays; k++, node++)
        found = names(probe, "", node,
                      (rlab_probe){.from = node, RLAB_ANYONE, link->antennas[k], link->period}) ||
                names(probe, "source:", node,
                      (rlab_probe){.from = RLAB_SOURCE, node, rlab_link_rx_count(link, k), first});
    return found;
}

bool rlab_probe_start(rlab_probe *probe, const char *name, const rlab_link *link, rlab_arena *arena,
                      rlab_error *error)
{
    snprintf(probe->name, sizeof probe->name, "%s", name);
    if (!find_link(probe, link))
        return RLAB_REFUSE(
            error,
            "this scenario has no link '%s'. What a node sends is source or relay-N, for N from 1 to %zu; "
            "what one hears is source:relay-N%s or relays:destination, where the relays add up",
            name, link->relays, link->direct_link ? ", source:destination" : "");
    const size_t block = link->batch_rounds * probe->slots * probe->antennas;
    if (block > MOST_SAMPLES)
        return RLAB_REFUSE(
            error,
            "a block has %zu samples on %s, and a probe holds %d; shorten channel.coherence or the frame",
            block, name, MOST_SAMPLES);
    probe->rounds = RLAB_MAX(1, USUAL_SAMPLES / block) * link->batch_rounds;
    probe->samples = RLAB_TAKE(arena, float complex, probe->rounds * probe->slots * probe->antennas);
    return probe->samples || RLAB_NO_MEMORY(error);
}

void rlab_probes_offer(rlab_probe *probes, const rlab_round *now, size_t from, size_t to,
                       const rlab_row *rows, size_t frame)
{
    for (rlab_probe *probe = now->first_tile ? NULL : probes; probe; probe = probe->next) {
        if (probe->from != from || probe->to != to)
            continue;
        float complex *out =
            &probe->samples[(now->round - probe->first_round) * probe->slots * probe->antennas];
        for (size_t slot = 0; slot < probe->slots; slot++)
            for (size_t a = 0, at = 2 * slot; a < probe->antennas; a++, at += 2 * frame)
                *out++ = rows && slot < frame ? rows[at].lane[0] + I * rows[at + 1].lane[0] : 0;
    }
}
