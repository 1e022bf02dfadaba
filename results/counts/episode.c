#include "results/counts/episode.h"

#include <math.h>

const char *const rlab_origin_names[] = {"scripted", "random", "live", "real", NULL};

rlab_fault rlab_crash(size_t relay, size_t round)
{
    return (rlab_fault){RLAB_CRASH, RLAB_SECOND_HOP, relay + 1, round, RLAB_UNSET, NAN, NAN, NAN};
}

size_t rlab_fault_over(const rlab_fault *fault, const rlab_link *link)
{
    const size_t end = rlab_fault_end(fault);
    const bool holds_block = link->pilots || link->forwarding == RLAB_SELECTIVE_DF;
    if (fault->kind != RLAB_CRASH || !holds_block || end == RLAB_UNSET)
        return end;
    return (end + link->coherence - 1) / link->coherence * link->coherence;
}

bool rlab_episode_lingers(const rlab_episode *episode, const rlab_link *link, size_t round)
{
    return round >= episode->fault.at_round &&
           (round < rlab_fault_over(&episode->fault, link) ||
            (episode->recovery == RLAB_UNSET && episode->phases[RLAB_BEFORE].bits > 0));
}

/* Late feedback can bring a relapse, so the link must stay back until the block ends or another fault acts.
 */
static void watch_recovery(rlab_episode *episode, const rlab_baseline *baseline, const rlab_link *link,
                           size_t round, const rlab_count *count, bool clean)
{
    const size_t over = rlab_fault_over(&episode->fault, link);
    episode->settled =
        episode->recovery != RLAB_UNSET && (!clean || round / link->coherence > over / link->coherence);
    if (episode->settled)
        return;
    const rlab_recovery verdict =
        rlab_recovery_watch(&episode->window, baseline, &episode->phases[RLAB_BEFORE], link, round, count);
    if (verdict == RLAB_NOT_BACK) {
        episode->unwell_until = round + 1;
        episode->recovery = RLAB_UNSET;
    } else if (verdict == RLAB_BACK) {
        episode->recovery = RLAB_MAX(episode->unwell_until, over) - rlab_fault_end(&episode->fault);
    }
}

void rlab_episode_add(rlab_episode *episode, const rlab_baseline *baseline, const rlab_link *link,
                      size_t round, const rlab_count *count, bool clean)
{
    const size_t over = rlab_fault_over(&episode->fault, link);
    const rlab_phase phase = round < episode->fault.at_round ? RLAB_BEFORE
                             : round < over                  ? RLAB_DURING
                                                             : RLAB_AFTER;
    if (clean || phase == RLAB_DURING)
        rlab_count_add(&episode->phases[phase], count);
    if (phase == RLAB_AFTER && !episode->settled && episode->phases[RLAB_BEFORE].bits > 0)
        watch_recovery(episode, baseline, link, round, count, clean);
}
