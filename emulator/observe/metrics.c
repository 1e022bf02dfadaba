#include "emulator/observe/metrics.h"

#include "base/log.h"
#include "emulator/observe/http.h"
#include "results/traffic.h"

#include <stdlib.h>
#include <string.h>
#include <uv.h>

struct rlab_metrics {
    rlab_http *server;
    const rlab_link *link;
    uv_mutex_t lock;
    rlab_text page;
    char state[16];
};

static void answer(void *context, const rlab_http_request *request, rlab_http_reply *reply)
{
    rlab_metrics *metrics = context;
    uv_mutex_lock(&metrics->lock);
    if (strcmp(request->method, "GET") != 0) {
        rlab_http_refuse(reply, RLAB_HTTP_WRONG_METHOD, "there are only GET and HEAD");
    } else if (strcmp(request->path, "/metrics") == 0) {
        reply->type = "text/plain; version=0.0.4; charset=utf-8";
        rlab_text_add(&reply->body, metrics->page.at, metrics->page.count);
    } else if (strcmp(request->path, "/healthz") == 0) {
        reply->status = strcmp(metrics->state, "waiting\n") == 0 ? RLAB_HTTP_UNAVAILABLE : reply->status;
        rlab_text_print(&reply->body, "%s", metrics->state);
    } else {
        rlab_http_refuse(reply, RLAB_HTTP_NOT_FOUND, "there are /metrics and /healthz");
    }
    uv_mutex_unlock(&metrics->lock);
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
    metrics->server = rlab_http_open(address, "metrics", answer, metrics, error);
    if (metrics->server) {
        rlab_note("serving %s/metrics", rlab_http_site(metrics->server));
        return metrics;
    }
    rlab_metrics_close(metrics);
    return NULL;
}

void rlab_metrics_follow(rlab_metrics *metrics, const rlab_link *link)
{
    metrics->link = link;
}

void rlab_metrics_close(rlab_metrics *metrics)
{
    if (!metrics)
        return;
    rlab_http_close(metrics->server);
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

static void sample(rlab_text *page, const char *name, const rlab_point *point, double value)
{
    rlab_text_print(page, "relaylab_%s{snr_db=\"%.15g\"} %.17g\n", name, point->snr_db, value);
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
            sample(page, series[s][0], point, values[s]);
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

static void write_frames(rlab_text *page, const rlab_link *link, const rlab_point *points, size_t count)
{
    static const char *const series[][2] = {
        {"frames_total", "Frames counted."},
        {"frame_errors_total", "Frames with a wrong bit after decoding."},
        {"raw_bytes_total", "Coded bits counted before decoding, over 8."},
        {"raw_bit_errors_total", "Coded bits that were wrong before decoding."},
    };
    for (size_t s = 0; s < RLAB_COUNT(series); s++) {
        declare(page, series[s][0], series[s][1]);
        for (const rlab_point *point = points; point < points + count; point++) {
            const double *more = &point->sums[rlab_ledger_more(link)];
            const double values[] = {point->all.codewords, point->all.codeword_errors,
                                     more[RLAB_MORE_RAW_BITS] / 8, more[RLAB_MORE_RAW_ERRORS]};
            sample(page, series[s][0], point, values[s]);
        }
    }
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
    if (metrics->link && metrics->link->framed)
        write_frames(&metrics->page, metrics->link, points, count);
    rlab_traffic_metrics(&metrics->page, json_object_get(status, "traffic"));
    if (json_object_get(status, "nodes"))
        write_nodes(&metrics->page, status);
    snprintf(metrics->state, sizeof metrics->state, "%s\n",
             status ? rlab_json_text(status, "state") : "running");
    uv_mutex_unlock(&metrics->lock);
}
