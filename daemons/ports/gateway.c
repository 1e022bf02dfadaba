#include "daemons/ports/gateway.h"

#include <string.h>

/* A backlog goes in parts, since every buffer on the way keeps the size of the largest message. */
enum { USUAL_MESSAGE = 32 << 10 };

bool rlab_gateway_serve(rlab_gateway *gateway, rlab_blob *body, rlab_error *error)
{
    rlab_link_request request;
    rlab_link_reply reply;
    if (!rlab_link_request_decode(*body, &request, &gateway->inbox, error) ||
        !rlab_link_end_step(&gateway->end, &request, &reply, error))
        return false;
    if (gateway->tun.name)
        reply.packets = rlab_tun_write(&gateway->tun, reply.packets);
    rlab_link_reply_encode(&gateway->reply, &reply);
    *body = rlab_text_blob(&gateway->reply);
    gateway->may_send = true;
    return !(gateway->reply.failed || gateway->tun.delivered.failed) || RLAB_NO_MEMORY(error);
}

/* One message at a time, so that they never fill the socket's queue and crowd out a reply. */
bool rlab_gateway_poll(rlab_gateway *gateway, rlab_socket *socket, rlab_error *error)
{
    rlab_tun *tun = &gateway->tun;
    if (tun->name && !rlab_tun_read(tun, error))
        return false;
    if (!gateway->end.started || !gateway->may_send || (!tun->arrived.count && !tun->refused))
        return true;
    rlab_blob left = rlab_text_blob(&tun->arrived);
    for (rlab_packet packet;
         tun->arrived.count - left.bytes < USUAL_MESSAGE && rlab_packets_next(&left, &packet);)
        continue;
    const rlab_blob first = {tun->arrived.at, tun->arrived.count - left.bytes};
    rlab_link_reply_encode(&gateway->news, &(rlab_link_reply){.packets = first, .refused = tun->refused});
    if (gateway->news.failed)
        return RLAB_NO_MEMORY(error);
    const rlab_message message = {.type = RLAB_PACKETS, .body = rlab_text_blob(&gateway->news)};
    if (rlab_socket_send(socket, NULL, &message) == RLAB_SENT) {
        memmove(tun->arrived.at, left.at, left.bytes);
        tun->arrived.count = left.bytes;
        tun->refused = 0;
    }
    gateway->may_send = false;
    return true;
}

void rlab_gateway_close(rlab_gateway *gateway, bool run_is_over)
{
    rlab_link_end_close(&gateway->end);
    rlab_tun_close(&gateway->tun, run_is_over);
    rlab_inbox_free(&gateway->inbox);
    rlab_text_free(&gateway->reply);
    rlab_text_free(&gateway->news);
}
