#include "results/counts/episode.h"

#include "scenario/keys/write.h"

#include <math.h>

const char *const rlab_origin_names[] = {"scripted", "random", "live", "real", NULL};

json_t *rlab_episode_keys(const rlab_episode *episode)
{
    const rlab_cue *cue = &episode->cue;
    json_t *keys = rlab_settings_json(rlab_fault_settings, &episode->fault);
    if (episode->fault.relay == RLAB_SELECTED)
        json_object_del(keys, "relay");
    if (!rlab_episode_is_cued(episode))
        return keys;
    json_object_set_new(keys, cue->after_fault ? "after_fault" : "after_rejoin",
                        json_integer((json_int_t)(cue->after_fault ? cue->after_fault : cue->after_rejoin)));
    if (cue->event == RLAB_NOT_YET)
        json_object_del(keys, "at_round");
    return keys;
}

rlab_fault rlab_crash(size_t relay, size_t round)
{
    return (rlab_fault){RLAB_CRASH, RLAB_SECOND_HOP, relay + 1, round, RLAB_UNSET, NAN, NAN,
                        NAN,        RLAB_UNSET,      RLAB_UNSET};
}

size_t rlab_fault_over(const rlab_fault *fault, const rlab_link *link)
{
    const size_t end = rlab_fault_end(fault);
    const size_t held = rlab_link_held_rounds(link);
    const size_t unit = RLAB_MAX(link->frame_rounds, fault->kind == RLAB_CRASH ? held : 1);
    return end == RLAB_UNSET ? end : (end + unit - 1) / unit * unit;
}

bool rlab_episode_lingers(const rlab_episode *episode, const rlab_link *link, size_t round)
{
    return rlab_episode_acts(episode) && round >= episode->fault.at_round &&
           (round < rlab_fault_over(&episode->fault, link) ||
            (episode->recovery == RLAB_UNSET && episode->phases[RLAB_BEFORE].bits > 0));
}

size_t rlab_rounds_since_counted(const rlab_link *link, size_t round, size_t since)
{
    size_t first = round;
    for (; first > since; first--) {
        const size_t position = (first - 1) % link->batch_rounds;
        if (position >= link->warmup && rlab_link_payload_bits(link, position))
            break;
    }
    return round + 1 - first;
}

void rlab_episode_recover(rlab_episode *episode, const rlab_link *link)
{
    episode->recovery = RLAB_MAX(episode->unwell_until, rlab_fault_over(&episode->fault, link)) -
                        rlab_fault_end(&episode->fault);
}

/* Late feedback can bring a relapse, so the link must stay back until the block ends or another fault acts.
 * While another acts, the link may be seen back, but errors may be that fault's and are not charged to this
 * one.
 */
static rlab_recovery watch_recovery(rlab_episode *episode, const rlab_baseline *baseline,
                                    const rlab_link *link, size_t round, const rlab_count *count, bool clean)
{
    const size_t over = rlab_fault_over(&episode->fault, link);
    episode->settled =
        episode->recovery != RLAB_UNSET &&
        (!clean || round / link->batch_rounds > (over + episode->excused) / link->batch_rounds);
    if (episode->settled)
        return RLAB_TOO_SOON;
    if (clean == (episode->overlapped != 0))
        episode->window = (rlab_window_count){0};
    episode->overlapped = !clean;
    episode->excused += clean ? 0 : rlab_rounds_since_counted(link, round, over);
    const rlab_recovery verdict =
        rlab_recovery_watch(&episode->window, baseline, &episode->phases[RLAB_BEFORE], link, round, count);
    if (verdict == RLAB_NOT_BACK && clean) {
        episode->unwell_until = round + 1 - episode->excused;
        episode->recovery = RLAB_UNSET;
    } else if (verdict == RLAB_BACK) {
        rlab_episode_recover(episode, link);
    }
    return verdict;
}

rlab_recovery rlab_episode_add(rlab_episode *episode, const rlab_baseline *baseline, const rlab_link *link,
                               size_t round, const rlab_count *count, bool clean)
{
    const size_t over = rlab_fault_over(&episode->fault, link);
    const rlab_phase phase = round < episode->fault.at_round ? RLAB_BEFORE
                             : round < over                  ? RLAB_DURING
                                                             : RLAB_AFTER;
    if (clean || phase == RLAB_DURING)
        rlab_count_add(&episode->phases[phase], count);
    const bool watched =
        phase == RLAB_AFTER && !episode->settled && !episode->asleep && episode->phases[RLAB_BEFORE].bits > 0;
    return watched ? watch_recovery(episode, baseline, link, round, count, clean) : RLAB_TOO_SOON;
}
