#include "proto/zap.h"

#include <stdio.h>
#include <string.h>
#include <zmq.h>

enum { REQUEST_ID = 1, ADDRESS = 3, KEY = 6, FRAMES, LONGEST = 256, KEY_BYTES = 32 };

static const char *name_of(const rlab_allow_list *allowed, const uint8_t *key)
{
    char text[RLAB_KEY_TEXT];
    zmq_z85_encode(text, key, KEY_BYTES);
    for (size_t i = 0; i < allowed->count; i++)
        if (strcmp(allowed->at[i].key, text) == 0)
            return allowed->at[i].name.text;
    return NULL;
}

size_t rlab_zap_serve(void *handler, const rlab_allow_list *allowed, char address[RLAB_ADDRESS])
{
    for (size_t refused = 0;;) {
        uint8_t frames[FRAMES][LONGEST];
        int sizes[FRAMES] = {0}, more = 1;
        for (size_t i = 0; more; i = RLAB_MIN(i + 1, FRAMES - 1)) {
            sizes[i] = zmq_recv(handler, frames[i], LONGEST, ZMQ_DONTWAIT);
            if (sizes[i] < 0)
                return refused;
            zmq_getsockopt(handler, ZMQ_RCVMORE, &more, &(size_t){sizeof more});
        }
        const char *name = sizes[KEY] == KEY_BYTES ? name_of(allowed, frames[KEY]) : NULL;
        refused += !name;
        if (!name)
            snprintf(address, RLAB_ADDRESS, "%.*s", RLAB_MIN(sizes[ADDRESS], LONGEST),
                     (const char *)frames[ADDRESS]);
        zmq_send(handler, "1.0", 3, ZMQ_SNDMORE);
        zmq_send(handler, frames[REQUEST_ID], (size_t)RLAB_MIN(sizes[REQUEST_ID], LONGEST), ZMQ_SNDMORE);
        zmq_send(handler, name ? "200" : "400", 3, ZMQ_SNDMORE);
        zmq_send(handler, "", 0, ZMQ_SNDMORE);
        zmq_send(handler, name, name ? strlen(name) : 0, ZMQ_SNDMORE);
        zmq_send(handler, "", 0, 0);
    }
}
