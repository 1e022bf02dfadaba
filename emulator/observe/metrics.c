#include "emulator/observe/metrics.h"

#include "base/log.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>
#include <uv.h>

enum { MOST_CONNECTIONS = 32, IDLE_SECONDS = 10 };

struct rlab_metrics {
    struct MHD_Daemon *server;
    uv_mutex_t lock;
    rlab_text page;
    char state[16];
};

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *url,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request)
{
    rlab_metrics *metrics = context;
    const char *body = "there are /metrics and /healthz\n";
    unsigned code = MHD_HTTP_NOT_FOUND;
    uv_mutex_lock(&metrics->lock);
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0) {
        code = MHD_HTTP_METHOD_NOT_ALLOWED;
    } else if (strcmp(url, "/metrics") == 0) {
        code = MHD_HTTP_OK;
        body = metrics->page.at ? metrics->page.at : "";
    } else if (strcmp(url, "/healthz") == 0) {
        code = strcmp(metrics->state, "waiting\n") == 0 ? MHD_HTTP_SERVICE_UNAVAILABLE : MHD_HTTP_OK;
        body = metrics->state;
    }
    struct MHD_Response *response =
        MHD_create_response_from_buffer(strlen(body), (void *)body, MHD_RESPMEM_MUST_COPY);
    uv_mutex_unlock(&metrics->lock);
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE,
                            "text/plain; version=0.0.4; charset=utf-8");
    const enum MHD_Result result = MHD_queue_response(connection, code, response);
    MHD_destroy_response(response);
    return result;
}

static bool serve(rlab_metrics *metrics, const char *address, rlab_error *error)
{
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
        metrics->server = MHD_start_daemon(
            MHD_USE_AUTO_INTERNAL_THREAD | (six ? MHD_USE_IPv6 : 0), (uint16_t)port, NULL, NULL, answer,
            metrics, MHD_OPTION_SOCK_ADDR, &where, MHD_OPTION_CONNECTION_LIMIT, (unsigned)MOST_CONNECTIONS,
            MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS, MHD_OPTION_END);
    if (!metrics->server)
        return RLAB_FAIL(error, "cannot serve metrics on %s: %s", start, strerror(errno));
    rlab_note("serving http://%.*s:%u/metrics", (int)(colon - start), start,
              MHD_get_daemon_info(metrics->server, MHD_DAEMON_INFO_BIND_PORT)->port);
    return true;
}

rlab_metrics *rlab_metrics_open(const char *address, rlab_error *error)
{
    rlab_metrics *metrics = calloc(1, sizeof *metrics);
    if (!metrics || uv_mutex_init(&metrics->lock) != 0) {
        free(metrics);
        (void)RLAB_NO_MEMORY(error);
        return NULL;
    }
    snprintf(metrics->state, sizeof metrics->state, "waiting\n");
    if (serve(metrics, address, error))
        return metrics;
    rlab_metrics_close(metrics);
    return NULL;
}

void rlab_metrics_close(rlab_metrics *metrics)
{
    if (!metrics)
        return;
    if (metrics->server)
        MHD_stop_daemon(metrics->server);
    uv_mutex_destroy(&metrics->lock);
    rlab_text_free(&metrics->page);
    free(metrics);
}

static void declare(rlab_text *page, const char *name, const char *help)
{
    rlab_text_print(page, "# HELP relaylab_%s %s\n# TYPE relaylab_%s %s\n", name, help, name,
                    strstr(name, "_total") ? "counter" : "gauge");
}

static void single(rlab_text *page, const char *name, const char *help, double value)
{
    declare(page, name, help);
    rlab_text_print(page, "relaylab_%s %.15g\n", name, value);
}

static void write_points(rlab_text *page, const rlab_point *points, size_t count)
{
    static const char *const series[][2] = {
        {"payload_bytes_total", "Payload bits counted, over 8."},
        {"bit_errors_total", "Bits that were wrong."},
        {"codewords_total", "Codewords counted."},
        {"codeword_errors_total", "Codewords with a wrong bit."},
        {"rounds_total", "Rounds run."},
    };
    for (size_t s = 0; s < RLAB_COUNT(series); s++) {
        declare(page, series[s][0], series[s][1]);
        for (const rlab_point *point = points; point < points + count; point++) {
            const double values[] = {point->all.bits / 8, point->all.errors, point->all.codewords,
                                     point->all.codeword_errors, (double)point->rounds};
            rlab_text_print(page, "relaylab_%s{snr_db=\"%.15g\"} %.17g\n", series[s][0], point->snr_db,
                            values[s]);
        }
    }
    if (!count)
        return;
    const rlab_point *point = &points[count - 1];
    size_t active = 0;
    for (size_t i = 0; i < point->episodes.count; i++)
        active += rlab_fault_active(&point->episodes.at[i].fault, point->rounds);
    single(page, "snr_db", "The SNR of the point that is running.", point->snr_db);
    single(page, "faults_active", "Faults in force.", (double)active);
}

static void write_nodes(rlab_text *page, json_t *status)
{
    json_t *node = NULL;
    size_t i = 0;
    declare(page, "node_up", "Whether the node's process has joined and is not lost.");
    json_array_foreach (json_object_get(status, "nodes"), i, node)
        rlab_text_print(page, "relaylab_node_up{node=\"%s\"} %d\n", rlab_json_text(node, "name"),
                        strcmp(rlab_json_text(node, "state"), "joined") == 0);
    single(page, "paused", "Whether the run is paused.",
           strcmp(rlab_json_text(status, "state"), "paused") == 0);
    single(page, "dropped_messages_total", "Messages that the emulator dropped.",
           rlab_json_get(status, "dropped_messages"));
}

void rlab_metrics_update(rlab_metrics *metrics, const rlab_point *points, size_t count, json_t *status)
{
    uv_mutex_lock(&metrics->lock);
    metrics->page.count = 0;
    write_points(&metrics->page, points, count);
    if (status)
        write_nodes(&metrics->page, status);
    snprintf(metrics->state, sizeof metrics->state, "%s\n",
             status ? rlab_json_text(status, "state") : "running");
    uv_mutex_unlock(&metrics->lock);
}
