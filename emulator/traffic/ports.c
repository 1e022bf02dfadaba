#include "emulator/traffic/ports.h"

#include "base/log.h"

#include <errno.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { MOST_EVENTS = 16 };

static uint64_t nanoseconds(double seconds)
{
    return (uint64_t)(1e9 * seconds);
}

static bool is_paced(const rlab_ports *ports)
{
    return rlab_is_paced(ports->carrier->scenario);
}

uint64_t rlab_ports_time(const rlab_ports *ports, const rlab_point *point)
{
    return ports->epoch + nanoseconds(is_paced(ports)
                                          ? rlab_air_seconds(ports->carrier->scenario, point->rounds)
                                          : rlab_now());
}

static uint64_t arrival_time(const rlab_ports *ports)
{
    return ports->epoch + nanoseconds(is_paced(ports) ? rlab_pace_now(ports->pace) : rlab_now());
}

static rlab_intake *intake_of(const rlab_ports *ports, size_t node)
{
    return &ports->carrier->ends[node].intake;
}

/* An event with no port is the file's, and has done its work by ending a wait. */
static void collect(rlab_inlet *inlet)
{
    rlab_ports *ports = (rlab_ports *)inlet;
    struct epoll_event events[MOST_EVENTS];
    const int count = epoll_wait(inlet->descriptor, events, MOST_EVENTS, 0);
    for (int i = 0; i < count; i++) {
        rlab_udp_port *port = events[i].data.ptr;
        if (port)
            rlab_udp_read(port, intake_of(ports, port == &ports->udp.in ? RLAB_SOURCE : RLAB_DESTINATION),
                          arrival_time(ports));
    }
}

static bool takes_devices(const rlab_ports *ports)
{
    return !ports->kind && !ports->player.file;
}

static bool take(rlab_inlet *inlet, size_t node, rlab_blob body)
{
    rlab_ports *ports = (rlab_ports *)inlet;
    rlab_intake *intake = intake_of(ports, node);
    rlab_link_reply news;
    rlab_error unused;
    if (!takes_devices(ports) || !rlab_link_reply_decode(body, intake->terms, &news, &ports->inbox, &unused))
        return false;
    const uint64_t time = arrival_time(ports);
    for (rlab_packet packet; rlab_packets_next(&news.packets, &packet);)
        rlab_intake_offer(intake, (rlab_blob){packet.data, packet.head.bytes}, &(rlab_label){0}, time);
    intake->refused[RLAB_DROP_QUEUE] += news.refused;
    return true;
}

static json_t *status(rlab_inlet *inlet)
{
    const rlab_ports *ports = (rlab_ports *)inlet;
    return rlab_books_json(&ports->carrier->books, ports->point, false);
}

static bool open_replay(rlab_ports *ports, const char *path, rlab_error *error)
{
    if (ports->options->udp_in)
        return RLAB_REFUSE(error, "a replay takes its packets from traffic.replay; leave out --udp-in");
    if (!rlab_player_open(&ports->player, path, error))
        return false;
    ports->kind = ports->player.kind;
    if (ports->kind == RLAB_NOTE_FILE)
        return ports->options->send ||
               RLAB_REFUSE(error, "this replays a file transfer, whose bytes were not kept; give --send the "
                                  "same file, and --receive");
    ports->epoch = is_paced(ports) ? ports->player.next.time : ports->epoch;
    return !ports->options->send ||
           RLAB_REFUSE(error, "a replay takes its packets from traffic.replay; leave out --send");
}

bool rlab_ports_open(rlab_ports *ports, const rlab_run_options *options, rlab_carrier *carrier,
                     rlab_pace *pace, rlab_error *error)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    ports->inlet = (rlab_inlet){epoll_create1(EPOLL_CLOEXEC), collect, take, status};
    ports->options = options;
    ports->carrier = carrier;
    ports->pace = pace;
    ports->kind = options->send ? RLAB_NOTE_FILE : options->udp_in ? RLAB_NOTE_DATAGRAMS : 0;
    ports->epoch = nanoseconds((double)now.tv_sec) + (uint64_t)now.tv_nsec -
                   (is_paced(ports) ? 0 : nanoseconds(rlab_now()));
    if (ports->inlet.descriptor < 0)
        return RLAB_FAIL(error, "cannot watch for packets: %s", strerror(errno));
    const char *replay = carrier->scenario->traffic.replay;
    if ((replay && !open_replay(ports, replay, error)) ||
        (options->udp_in &&
         !rlab_udp_open(&ports->udp, options->udp_in, options->udp_out, ports->inlet.descriptor, error)) ||
        (options->send && !rlab_transfer_open(&ports->transfer, options, carrier, error)))
        return false;
    /* This fails for a regular file, which is always ready. */
    if (options->send)
        epoll_ctl(ports->inlet.descriptor, EPOLL_CTL_ADD, ports->transfer.input.descriptor,
                  &(struct epoll_event){EPOLLIN | EPOLLET});
    carrier->driver->inlet = &ports->inlet;
    return true;
}

void rlab_ports_close(rlab_ports *ports)
{
    if (ports->carrier)
        ports->carrier->driver->inlet = NULL;
    rlab_udp_close(&ports->udp);
    rlab_transfer_close(&ports->transfer);
    rlab_player_close(&ports->player);
    rlab_inbox_free(&ports->inbox);
    if (ports->inlet.descriptor > 0)
        close(ports->inlet.descriptor);
}

bool rlab_ports_check(rlab_ports *ports, rlab_error *error)
{
    const rlab_carried_end *ends = ports->carrier->ends;
    const bool devices = ends[RLAB_SOURCE].state.has_tun || ends[RLAB_DESTINATION].state.has_tun;
    if (devices && !takes_devices(ports))
        return RLAB_REFUSE(error, "an end has --tun, and this run takes its packets from %s; use one way in",
                           ports->player.file     ? "traffic.replay"
                           : ports->options->send ? "--send"
                                                  : "--udp-in");
    if (!devices && takes_devices(ports) && !ports->carrier->step)
        return RLAB_REFUSE(error,
                           "traffic.live is set, and no packet can come in; give --udp-in and --udp-out, "
                           "or start the source and the destination with --tun");
    for (size_t node = 0; node < RLAB_COUNT(ports->warned); node++) {
        const bool old = ports->carrier->driver->meet_ends && !ends[node].state.has_link_layer;
        const bool lacks_device = takes_devices(ports) && !ends[node].state.has_tun;
        if (!ports->warned[node] && (old || lacks_device))
            rlab_log("warning: the %s %s", rlab_node_name(node).text,
                     lacks_device ? "has no --tun, so the packets that reach it are dropped"
                                  : "lacks the feature 'link', so the emulator runs its link layer for it");
        ports->warned[node] = old || lacks_device;
    }
    return true;
}

bool rlab_ports_have_news(const rlab_ports *ports)
{
    for (size_t node = 0; node < RLAB_COUNT(ports->carrier->ends); node++) {
        const rlab_intake *intake = intake_of(ports, node);
        if (intake->waiting.count || intake->refused[RLAB_DROP_SIZE] || intake->refused[RLAB_DROP_QUEUE])
            return true;
    }
    return ports->player.file || (ports->options->send && rlab_transfer_is_ready(&ports->transfer));
}

bool rlab_ports_gather(rlab_ports *ports, const rlab_point *point, rlab_step_note *note, rlab_error *error)
{
    const size_t step = ports->carrier->step, node = step % 2;
    rlab_player *player = &ports->player;
    ports->point = point;
    *note = (rlab_step_note){step, .flags = ports->kind};
    player->blocked.count = 0;
    if (player->file && player->next.step == step && !(player->next.flags & RLAB_NOTE_LAST)) {
        *note = player->next;
        if (!rlab_player_play(player, intake_of(ports, node), error))
            return false;
    }
    if (ports->options->udp_in)
        collect(&ports->inlet);
    if (!ports->options->send) {
        ports->epoch = note->time && !is_paced(ports) ? note->time - nanoseconds(rlab_now()) : ports->epoch;
        return true;
    }
    note->time = 0;
    return node != RLAB_SOURCE || rlab_transfer_offer(&ports->transfer, player->file != NULL,
                                                      rlab_ports_time(ports, point), note, error);
}

bool rlab_ports_deliver(rlab_ports *ports, size_t node, const rlab_packet *packet, const rlab_label *label,
                        bool *taken, rlab_error *error)
{
    const rlab_blob bytes = {packet->data, packet->head.bytes};
    *taken = true;
    if (ports->options->send)
        return rlab_transfer_deliver(&ports->transfer, label, bytes, error);
    if (ports->player.file)
        *taken = !rlab_player_blocks(&ports->player, packet->head.number);
    else if (ports->options->udp_in)
        *taken = rlab_udp_write(&ports->udp, node == RLAB_DESTINATION, &label->sender, bytes);
    else
        *taken = ports->carrier->ends[node].state.has_tun && !packet->head.blocked;
    return true;
}

const rlab_udp_address *rlab_ports_far_address(const rlab_ports *ports)
{
    return ports->player.file ? &ports->player.far : &ports->udp.far;
}
