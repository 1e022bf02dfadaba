/* From the nodes' positions to the links' gains and the relays' delays. Both are added to what the scenario
 * gives, and never written back, so a resolved scenario loads to the same link. */
#include "scenario/rules/resolve.h"

#include <math.h>

enum { DIMENSIONS = 3, MOST_GAIN_DB = 60 };

static const double LIGHT = 299792458; /* metres a second */

/* Delays are rounded to this many parts of a sample, which floats hold exactly and pilots can find. */
static const double PARTS = 64;

static double coordinate(const rlab_site *site, size_t axis)
{
    return axis < site->position.count ? site->position.at[axis] : 0;
}

double rlab_distance(const rlab_site *a, const rlab_site *b)
{
    double distance = 0;
    for (size_t axis = 0; axis < DIMENSIONS; axis++)
        distance = hypot(distance, coordinate(a, axis) - coordinate(b, axis));
    return distance;
}

/* Node 0 is the source, 1 the destination, and the rest are the relays. Blames that node's position. */
static const rlab_site *visit(const rlab_scenario *scenario, size_t node, rlab_verdict *verdict)
{
    if (node < 2) {
        rlab_verdict_key(verdict, "%s.position", node ? "destination" : "source");
        return node ? &scenario->destination_site : &scenario->source_site;
    }
    rlab_verdict_key(verdict, "relays.%zu.position", node - 1);
    return &scenario->relays.at[node - 2].site;
}

static bool check_positions(const rlab_scenario *scenario, bool *placed, rlab_verdict *verdict)
{
    const size_t nodes = 2 + scenario->relays.count;
    for (size_t node = 0; node < nodes; node++)
        *placed = *placed || visit(scenario, node, verdict)->position.count;
    for (size_t node = 0; *placed && node < nodes; node++) {
        const size_t count = visit(scenario, node, verdict)->position.count;
        if (!count)
            return RLAB_REFUSE(verdict->error, "another node has a position, so every node needs one");
        if (count > DIMENSIONS)
            return RLAB_REFUSE(verdict->error, "a position is x, [x, y] or [x, y, z], not %zu numbers",
                               count);
    }
    if (*placed == isnan(scenario->path_loss_exponent))
        return RLAB_REJECT(
            verdict, "channel.path_loss_exponent", "%s",
            *placed ? "positions need this key; 2 is free space, and 0 leaves the gains alone"
                    : "there are no distances; give source, destination and each relay a position");
    return *placed || isnan(scenario->reference_distance) ||
           RLAB_REJECT(verdict, "channel.reference_distance",
                       "there are no distances; give source, destination and each relay a position");
}

/* Adds -10 exponent log10(distance / reference) to a gain. */
static bool add_path_loss(const rlab_scenario *scenario, const rlab_site *from, const rlab_site *to,
                          const char *name, double *gain_db, rlab_error *error)
{
    const double distance = rlab_distance(from, to);
    const double reference = isnan(scenario->reference_distance)
                                 ? rlab_distance(&scenario->source_site, &scenario->destination_site)
                                 : scenario->reference_distance;
    if (scenario->path_loss_exponent == 0)
        return true;
    if (reference == 0)
        return RLAB_REFUSE(error, "the source and the destination stand in one place, so no distance has a "
                                  "path loss of 0 dB; move one, or set channel.reference_distance");
    if (distance == 0)
        return RLAB_REFUSE(
            error, "both ends of the %s stand in one place, where the gain has no limit; move one", name);
    *gain_db -= 10 * scenario->path_loss_exponent * log10(distance / reference);
    return fabs(*gain_db) <= MOST_GAIN_DB ||
           RLAB_REFUSE(error,
                       "the %s, %g m long, would have a gain of %.1f dB, and the limit is %d either way; "
                       "move the node, or change channel.reference_distance",
                       name, distance, *gain_db, MOST_GAIN_DB);
}

static double route(const rlab_scenario *scenario, size_t relay)
{
    const rlab_site *site = &scenario->relays.at[relay].site;
    return rlab_distance(&scenario->source_site, site) + rlab_distance(site, &scenario->destination_site);
}

/* A relay takes its timing from what it hears, and the destination from the first arrival. So a relay is late
 * by the time that light needs for its route over both hops, less the shortest relay's. */
static bool add_delay(rlab_scenario *scenario, size_t relay, rlab_error *error)
{
    double shortest = INFINITY;
    for (size_t k = 0; k < scenario->relays.count; k++)
        shortest = fmin(shortest, route(scenario, k));
    const double late =
        round((route(scenario, relay) - shortest) / LIGHT * scenario->sample_rate * PARTS) / PARTS;
    rlab_range *delay = &scenario->relays.at[relay].delay;
    *delay = (rlab_range){delay->from + late, delay->to + late};
    return delay->to <= RLAB_MAX_DELAY ||
           RLAB_REFUSE(
               error,
               "this relay would be %g samples late, and the limit is %d; move it, or lower sample_rate",
               delay->to, RLAB_MAX_DELAY);
}

bool rlab_geometry_resolve(rlab_scenario *scenario, rlab_verdict *verdict)
{
    const rlab_site *source = &scenario->source_site, *destination = &scenario->destination_site;
    bool placed = false;
    if (!check_positions(scenario, &placed, verdict))
        return false;
    scenario->direct_gain_db = scenario->given_direct_gain_db;
    visit(scenario, 1, verdict);
    if (placed && scenario->link.direct_link &&
        !add_path_loss(scenario, source, destination, "direct link", &scenario->direct_gain_db,
                       verdict->error))
        return false;
    for (size_t k = 0; k < scenario->relays.count; k++) {
        rlab_relay_setup *relay = &scenario->relays.at[k];
        relay->delay = relay->given.delay;
        relay->first_hop_gain_db = relay->given.first_hop_gain_db;
        relay->second_hop_gain_db = relay->given.second_hop_gain_db;
        if (!placed)
            continue;
        const rlab_site *site = visit(scenario, 2 + k, verdict);
        if ((scenario->first_hop.name != RLAB_IDEAL &&
             !add_path_loss(scenario, source, site, "first hop", &relay->first_hop_gain_db,
                            verdict->error)) ||
            !add_path_loss(scenario, site, destination, "second hop", &relay->second_hop_gain_db,
                           verdict->error) ||
            (!isnan(scenario->sample_rate) && !add_delay(scenario, k, verdict->error)))
            return false;
    }
    return true;
}
