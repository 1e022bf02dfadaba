#include "emulator/observe/http.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <uv.h>

/* libmicrohttpd stops accepting at its own limit, so that is set above the connections that are kept. */
enum { MOST_CONNECTIONS = 32, LIBRARY_LIMIT = 2 * MOST_CONNECTIONS, IDLE_SECONDS = 10 };

struct rlab_http {
    struct MHD_Daemon *server;
    rlab_http_handler *handler;
    void *context;
    struct MHD_Connection *open[MOST_CONNECTIONS]; /* from the one that has been quiet for longest */
    size_t count;
    char site[INET6_ADDRSTRLEN + 32];
};

/* A page may load only from its own server, and no other site may frame it, store it or learn its address. */
static const char *const HEADERS[][2] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
     "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
};

const char *rlab_http_header(const rlab_http_request *request, const char *name)
{
    return MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND, name);
}

const char *rlab_http_argument(const rlab_http_request *request, const char *name)
{
    return MHD_lookup_connection_value(request->connection, MHD_GET_ARGUMENT_KIND, name);
}

void rlab_http_refuse(rlab_http_reply *reply, unsigned status, const char *cause)
{
    reply->status = status;
    rlab_text_print(&reply->body, "%s\n", cause);
}

static bool unlist(rlab_http *http, const struct MHD_Connection *connection)
{
    size_t kept = 0;
    for (size_t i = 0; i < http->count; i++)
        if (http->open[i] != connection)
            http->open[kept++] = http->open[i];
    const bool listed = kept < http->count;
    http->count = kept;
    return listed;
}

/* A newcomer takes the place of the connection that has been quiet for longest. */
static void on_connection(void *context, struct MHD_Connection *connection, void **own,
                          enum MHD_ConnectionNotificationCode event)
{
    rlab_http *http = context;
    if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
        unlist(http, connection);
        return;
    }
    if (http->count == MOST_CONNECTIONS) {
        shutdown(MHD_get_connection_info(http->open[0], MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd,
                 SHUT_RDWR);
        unlist(http, http->open[0]);
    }
    http->open[http->count++] = connection;
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *url,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request)
{
    rlab_http *http = context;
    rlab_http_reply reply = {MHD_HTTP_OK, "text/plain; charset=utf-8"};
    if (unlist(http, connection))
        http->open[http->count++] = connection;
    http->handler(http->context,
                  &(rlab_http_request){strcmp(method, "HEAD") == 0 ? "GET" : method, url, connection},
                  &reply);
    struct MHD_Response *response =
        reply.body.failed
            ? NULL
            : MHD_create_response_from_buffer(reply.body.count, reply.body.at, MHD_RESPMEM_MUST_FREE);
    if (!response) {
        rlab_text_free(&reply.body);
        return MHD_NO;
    }
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, reply.type);
    for (size_t i = 0; i < RLAB_COUNT(HEADERS); i++)
        MHD_add_response_header(response, HEADERS[i][0], HEADERS[i][1]);
    const enum MHD_Result result = MHD_queue_response(connection, reply.status, response);
    MHD_destroy_response(response);
    return result;
}

rlab_http *rlab_http_open(const char *address, const char *what, rlab_http_handler *handler, void *context,
                          rlab_error *error)
{
    rlab_http *http = calloc(1, sizeof *http);
    if (!http) {
        (void)RLAB_NO_MEMORY(error);
        return NULL;
    }
    *http = (rlab_http){.handler = handler, .context = context};
    const char *start = address + strlen("tcp://"), *colon = strrchr(address, ':');
    const int six = *start == '[', port = (int)strtol(colon + 1, NULL, 10);
    char host[INET6_ADDRSTRLEN];
    union {
        struct sockaddr_in four;
        struct sockaddr_in6 six;
    } where;
    snprintf(host, sizeof host, "%.*s", (int)(colon - start) - 2 * six, start + six);
    errno = EINVAL;
    if ((six ? uv_ip6_addr(host, port, &where.six)
             : uv_ip4_addr(*host == '*' ? "0.0.0.0" : host, port, &where.four)) == 0)
        http->server = MHD_start_daemon(MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC | (six ? MHD_USE_IPv6 : 0),
                                        (uint16_t)port, NULL, NULL, answer, http, MHD_OPTION_SOCK_ADDR,
                                        &where, MHD_OPTION_CONNECTION_LIMIT, (unsigned)LIBRARY_LIMIT,
                                        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
                                        MHD_OPTION_NOTIFY_CONNECTION, on_connection, http, MHD_OPTION_END);
    if (!http->server) {
        (void)RLAB_FAIL(error, "cannot serve %s on %s: %s", what, start, strerror(errno));
        free(http);
        return NULL;
    }
    snprintf(http->site, sizeof http->site, "http://%.*s:%u", (int)(colon - start), start,
             MHD_get_daemon_info(http->server, MHD_DAEMON_INFO_BIND_PORT)->port);
    return http;
}

const char *rlab_http_site(const rlab_http *http)
{
    return http->site;
}

void rlab_http_close(rlab_http *http)
{
    if (http)
        MHD_stop_daemon(http->server);
    free(http);
}
