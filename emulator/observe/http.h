/* A small HTTP server, on a thread of its own. Idle connections cannot keep others out. */
#pragma once

#include "base/text.h"

typedef struct rlab_http rlab_http;

enum {
    RLAB_HTTP_BAD_REQUEST = 400,
    RLAB_HTTP_FORBIDDEN = 403,
    RLAB_HTTP_NOT_FOUND = 404,
    RLAB_HTTP_WRONG_METHOD = 405,
    RLAB_HTTP_UNAVAILABLE = 503,
};

/* A HEAD comes as a GET. A request's body is never read. */
typedef struct {
    const char *method, *path;
    struct MHD_Connection *connection;
} rlab_http_request;

/* A header, and an argument after the path's `?`. NULL when it is absent. */
const char *rlab_http_header(const rlab_http_request *request, const char *name);
const char *rlab_http_argument(const rlab_http_request *request, const char *name);

/* It starts as an empty 200 in plain text. The server frees the body. */
typedef struct {
    unsigned status;
    const char *type;
    rlab_text body;
} rlab_http_reply;

/* Called on the server's thread. */
typedef void rlab_http_handler(void *context, const rlab_http_request *request, rlab_http_reply *reply);

void rlab_http_refuse(rlab_http_reply *reply, unsigned status, const char *cause);

/* The address is tcp://HOST:PORT, and has been through rlab_address_for_bind. `what` names what is served, in
 * errors. NULL on an error. */
rlab_http *rlab_http_open(const char *address, const char *what, rlab_http_handler *handler, void *context,
                          rlab_error *error);

/* As in http://127.0.0.1:9464, with the port that was chosen for a 0. */
const char *rlab_http_site(const rlab_http *http);

/* `http` may be NULL. */
void rlab_http_close(rlab_http *http);
