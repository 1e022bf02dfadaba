#include "emulator/drivers/local.h"

#include "base/log.h"
#include "base/process.h"

#include <time.h>

enum { QUIET_SECONDS = 5 };

static rlab_outcome begin_round(rlab_peers *peers, size_t round, rlab_error *error)
{
    rlab_local *local = (rlab_local *)peers;
    const long now = local->speaks ? time(NULL) : 0;
    if (local->spoke && now - local->spoke >= QUIET_SECONDS)
        rlab_progress("in a long block, at round %zu", round);
    local->spoke = local->spoke && now - local->spoke < QUIET_SECONDS ? local->spoke : now;
    return rlab_interrupted() ? RLAB_REDO_BLOCK : RLAB_GO_ON;
}

static void post(rlab_peers *peers, size_t node, const rlab_message *request)
{
    rlab_local *local = (rlab_local *)peers;
    local->failed = local->failed ||
                    !rlab_station_step(&local->stations[node], request, &peers->replies[node], &local->error);
}

static rlab_outcome collect(rlab_peers *peers, rlab_error *error)
{
    const rlab_local *local = (rlab_local *)peers;
    if (!local->failed)
        return RLAB_GO_ON;
    (void)RLAB_FAIL(error, "%s", local->error.text);
    return RLAB_GIVE_UP;
}

/* Each node starts from the bytes of its welcome, and so knows no more than its daemon would. */
bool rlab_local_open(rlab_local *local, const rlab_link *link, size_t lanes, rlab_error *error)
{
    local->peers.begin_round = begin_round;
    local->peers.post = post;
    local->peers.collect = collect;
    rlab_welcome welcome = {0, 1, *link};
    rlab_text bytes = {0};
    bool good = true;
    welcome.link.lanes = lanes;
    for (; good && welcome.node < RLAB_FIRST_RELAY + link->relays; welcome.node++) {
        const rlab_behaviour *behaviour = welcome.node == RLAB_SOURCE        ? &rlab_source
                                          : welcome.node == RLAB_DESTINATION ? &rlab_destination
                                                                             : &rlab_relay;
        rlab_welcome_encode(&bytes, &welcome, 0);
        good = (!bytes.failed || RLAB_NO_MEMORY(error)) &&
               rlab_station_open(&local->stations[welcome.node], behaviour,
                                 (rlab_blob){bytes.at, bytes.count}, error);
    }
    rlab_text_free(&bytes);
    return good;
}

void rlab_local_close(rlab_local *local)
{
    for (size_t node = 0; node < RLAB_MAX_NODES; node++)
        rlab_station_close(&local->stations[node]);
}
