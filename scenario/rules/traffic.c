#include "scenario/rules/traffic.h"

#include "base/file.h"
#include "scenario/rules/resolve.h"
#include "scenario/yaml/tree.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Long enough that a segment's overhead is a 16th, and short enough that a convoy takes about a millisecond.
 */
enum { USUAL_BITS = 1024, TAIL_BITS = 6, LEEWAY = 4 };

bool rlab_traffic_make_live(rlab_word_list *sets, rlab_error *error)
{
    if (sets->count == RLAB_MAX_WORDS)
        return RLAB_REFUSE(error, "there are too many --set options; put some in the scenario");
    sets->at[sets->count++] = "traffic.live=true";
    return true;
}

static size_t codeword_bits(const rlab_link *link)
{
    const rlab_constellation constellation = rlab_constellation_make(link->modulation);
    const size_t carriers = link->code.framing == RLAB_OFDM ? link->code.block : 1;
    return carriers * link->code.symbols * constellation.symbol_dimensions / constellation.digit_dimensions *
           constellation.digit_bits;
}

/* Whether the link, with the blocks that the user gave it, could have frames of this many rounds. */
static bool suits(const rlab_link *link, size_t rounds)
{
    const bool selects_antenna =
        link->selection == RLAB_SELECT_ANTENNA || link->selection == RLAB_SELECT_BOTH;
    if (rounds > link->coherence)
        return rounds % RLAB_MAX(link->coherence, 1) == 0 && !link->warmup && !selects_antenna;
    return link->coherence % rounds == 0 && link->warmup % rounds == 0 &&
           (rounds == link->coherence || link->forwarding != RLAB_SELECTIVE_DF || !link->pilots);
}

/* The information bits, nearest to the usual, of a frame at rate 1/2 that suits the link; 0 if there is none.
 */
static size_t choose_bits(const rlab_link *link)
{
    if (link->coherence == RLAB_UNSET)
        return USUAL_BITS;
    const size_t each = codeword_bits(link);
    size_t best = 0;
    double nearest = log(LEEWAY);
    for (size_t rounds = 1; rounds * each / 2 < (size_t)LEEWAY * USUAL_BITS; rounds++) {
        const size_t half = rounds * each / 2;
        const double distance = fabs(log((double)half / (USUAL_BITS + TAIL_BITS)));
        if (distance < nearest && 2 * half > (rounds - 1) * each && suits(link, rounds)) {
            nearest = distance;
            best = half - TAIL_BITS;
        }
    }
    return best;
}

/* A user's node may know nothing of frames. Only a relay that amplifies need not. */
static void choose_frame(rlab_scenario *scenario)
{
    bool foreign = rlab_is_own(&scenario->source) || rlab_is_own(&scenario->destination);
    for (size_t k = 0; k < scenario->relays.count; k++)
        foreign =
            foreign || (rlab_is_own(&scenario->relays.at[k].program) && scenario->link.forwarding != RLAB_AF);
    const size_t bits = foreign ? 0 : choose_bits(&scenario->link);
    if (bits) {
        scenario->fec.name = RLAB_FEC_CONV;
        scenario->fec.bits = bits;
        return;
    }
    rlab_text_print(&scenario->warnings,
                    "packets go with no channel code, since %s; they need a high SNR, or set fec\n",
                    foreign ? "a node of your own may not know frames"
                            : "no frame of the usual size fits channel.coherence and warmup");
}

/* The resolved scenario is read again from elsewhere, so the path becomes absolute. */
static bool find_record(rlab_scenario *scenario, rlab_verdict *verdict)
{
    const char *name = scenario->traffic.replay;
    char joined[RLAB_PATH], found[PATH_MAX];
    rlab_verdict_key(verdict, "traffic.replay");
    if (*name != '/' && !rlab_path_join(joined, scenario->folder, name, verdict->error))
        return false;
    name = *name == '/' ? name : joined;
    if (!realpath(name, found))
        return RLAB_REFUSE(verdict->error,
                           "cannot read %s: %s; keep a replay beside the record of its packets", name,
                           strerror(errno));
    scenario->traffic.replay = rlab_tree_string(&scenario->arena, found, strlen(found));
    return scenario->traffic.replay || RLAB_NO_MEMORY(verdict->error);
}

bool rlab_traffic_resolve(rlab_scenario *scenario, rlab_verdict *verdict)
{
    if (scenario->traffic.live && scenario->fec.name == RLAB_FEC_NONE && scenario->fec.bits == RLAB_UNSET)
        choose_frame(scenario);
    return !scenario->traffic.replay || find_record(scenario, verdict);
}
