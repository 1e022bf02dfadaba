/* A small HTTP server for GET and HEAD, on a thread of its own. Idle connections cannot keep others out. */
#pragma once

#include "base/text.h"

typedef struct rlab_http rlab_http;

/* It starts as an empty 200 in plain text. The server frees the body. */
typedef struct {
    unsigned status;
    const char *type;
    rlab_text body;
} rlab_http_reply;

/* Called on the server's thread. */
typedef void rlab_http_handler(void *context, const char *path, rlab_http_reply *reply);

/* The address is tcp://HOST:PORT, and has been through rlab_address_for_bind. `page` names what is served, in
 * errors, and is the path in the note of where to find it. NULL on an error. */
rlab_http *rlab_http_open(const char *address, const char *page, rlab_http_handler *handler, void *context,
                          rlab_error *error);

/* `http` may be NULL. */
void rlab_http_close(rlab_http *http);
