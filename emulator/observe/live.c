#include "emulator/observe/live.h"

#include "base/log.h"
#include "emulator/observe/http.h"
#include "results/results.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <uv.h>

enum { TOKEN_BYTES = 16, TOKEN_LENGTH = 2 * TOKEN_BYTES, HOST_SIZE = 256, PATIENCE_SECONDS = 5 };

/* The build makes these from page/. */
extern const unsigned char rlab_page_html[], rlab_page_css[], rlab_page_js[];

/* It lives on the stack of the server's thread, which waits for the outcome. */
typedef struct {
    rlab_message message;
    rlab_text *answer;
    bool obeyed;
} order;

struct rlab_live {
    rlab_http *server;
    rlab_driver *driver;
    char token[TOKEN_LENGTH + 1], own_name[HOST_SIZE];

    uv_mutex_t lock; /* of what follows */
    uv_cond_t answered;
    rlab_text state;
    _Atomic(order *) waiting;
    bool closing;
};

/* HOST:PORT without its port, and without an IPv6 address's brackets. */
static void take_name(char name[HOST_SIZE], const char *authority)
{
    const bool six = *authority == '[';
    snprintf(name, HOST_SIZE, "%.*s", (int)strcspn(authority + six, six ? "]" : ":"), authority + six);
}

/* Another site can point a name of its own at this machine, so only names that it cannot own will do. The
 * port is free, since a tunnel may change it. */
static bool is_own_host(const rlab_live *live, const char *host)
{
    char name[HOST_SIZE];
    struct in6_addr address;
    take_name(name, host);
    return strcasecmp(name, "localhost") == 0 || (*name && strcasecmp(name, live->own_name) == 0) ||
           uv_inet_pton(*host == '[' ? AF_INET6 : AF_INET, name, &address) == 0;
}

/* Its time does not depend on where the two differ. */
static bool is_token(const rlab_live *live, const char *offered)
{
    if (!offered || strlen(offered) != TOKEN_LENGTH)
        return false;
    volatile unsigned char differences = 0;
    for (size_t i = 0; i < TOKEN_LENGTH; i++)
        differences |= (unsigned char)(offered[i] ^ live->token[i]);
    return differences == 0;
}

static const char *objection(const rlab_live *live, const rlab_http_request *request)
{
    static const char scheme[] = "http://";
    const char *host = rlab_http_header(request, "Host"), *origin = rlab_http_header(request, "Origin");
    if (!host || !is_own_host(live, host))
        return "the Host must be localhost, an IP address, or the name in --watch-bind";
    if (origin &&
        (strncmp(origin, scheme, strlen(scheme)) != 0 || strcasecmp(origin + strlen(scheme), host) != 0))
        return "the request came from another site's page";
    return is_token(live, rlab_http_argument(request, "token"))
               ? NULL
               : "the token is missing or wrong; open the whole address that this run printed";
}

static void send_file(const rlab_live *live, const char *text, rlab_http_reply *reply)
{
    static const char blank[] = "@TOKEN@";
    for (const char *at = strstr(text, blank); at; text = at + strlen(blank), at = strstr(text, blank))
        rlab_text_print(&reply->body, "%.*s%s", (int)(at - text), text, live->token);
    rlab_text_add(&reply->body, text, strlen(text));
}

static void send_state(rlab_live *live, const rlab_http_request *request, rlab_http_reply *reply)
{
    uv_mutex_lock(&live->lock);
    rlab_text_print(&reply->body, "%s", live->state.count ? live->state.at : "null");
    uv_mutex_unlock(&live->lock);
}

/* A command that the run has not taken in time is withdrawn, so it cannot strike later. */
static void pass_command(rlab_live *live, const rlab_http_request *request, rlab_http_reply *reply)
{
    const char *name = rlab_http_argument(request, "name"), *text = rlab_http_argument(request, "text");
    if (!live->driver->command) {
        rlab_http_refuse(reply, RLAB_HTTP_BAD_REQUEST, "a run with --in-process takes no commands");
        return;
    }
    order given = {{.type = RLAB_CONTROL, .command = name ? name : "", .text = text ? text : ""},
                   &reply->body};
    uv_mutex_lock(&live->lock);
    live->waiting = &given;
    for (int late = 0; live->waiting && !live->closing && !late;)
        late = uv_cond_timedwait(&live->answered, &live->lock, PATIENCE_SECONDS * UINT64_C(1000000000));
    const bool taken = !live->waiting;
    live->waiting = NULL;
    uv_mutex_unlock(&live->lock);
    if (!taken)
        rlab_http_refuse(reply, RLAB_HTTP_UNAVAILABLE,
                         "the run is busy or over, and the command was dropped");
    else if (!given.obeyed)
        rlab_http_refuse(reply, RLAB_HTTP_BAD_REQUEST, "");
}

static const struct route {
    const char *method, *path, *type;
    const unsigned char *file;
    void (*serve)(rlab_live *live, const rlab_http_request *request, rlab_http_reply *reply);
} ROUTES[] = {
    {"GET", "/", "text/html; charset=utf-8", rlab_page_html},
    {"GET", "/page.css", "text/css; charset=utf-8", rlab_page_css},
    {"GET", "/page.js", "text/javascript; charset=utf-8", rlab_page_js},
    {"GET", "/state", "application/json", .serve = send_state},
    {"POST", "/command", "text/plain; charset=utf-8", .serve = pass_command},
};

static void answer(void *context, const rlab_http_request *request, rlab_http_reply *reply)
{
    rlab_live *live = context;
    const char *cause = objection(live, request);
    const struct route *route = NULL;
    for (size_t i = 0; i < RLAB_COUNT(ROUTES); i++)
        route = strcmp(ROUTES[i].path, request->path) == 0 ? &ROUTES[i] : route;
    if (cause) {
        rlab_http_refuse(reply, RLAB_HTTP_FORBIDDEN, cause);
    } else if (!route) {
        rlab_http_refuse(reply, RLAB_HTTP_NOT_FOUND, "there are /, /state and /command");
    } else if (strcmp(route->method, request->method) != 0) {
        rlab_http_refuse(reply, RLAB_HTTP_WRONG_METHOD, "/command takes POST, and the others take GET");
    } else {
        reply->type = route->type;
        if (route->file)
            send_file(live, (const char *)route->file, reply);
        else
            route->serve(live, request, reply);
    }
}

static bool draw_token(rlab_live *live, rlab_error *error)
{
    unsigned char bytes[TOKEN_BYTES];
    if (uv_random(NULL, NULL, bytes, sizeof bytes, 0, NULL) != 0)
        return RLAB_FAIL(error, "the system gave no random numbers");
    for (size_t i = 0; i < TOKEN_BYTES; i++)
        snprintf(&live->token[2 * i], 3, "%02x", bytes[i]);
    return true;
}

/* Not a note, since under --quiet the page would be of no use. A browser cannot open "every address". */
static void announce(const rlab_live *live)
{
    const char *site = rlab_http_site(live->server), *port = strrchr(site, ':');
    const bool everywhere = strstr(site, "//0.0.0.0:") || strstr(site, "//*:");
    rlab_log("the live page is at %s%s/?token=%s", everywhere ? "http://127.0.0.1" : site,
             everywhere ? port : "", live->token);
    if (!live->driver->command)
        rlab_note("the page's buttons are off, since a run with --in-process takes no commands");
}

rlab_live *rlab_live_open(const char *bound, const char *given, rlab_driver *driver, rlab_error *error)
{
    rlab_live *live = calloc(1, sizeof *live);
    if (!live || uv_mutex_init(&live->lock) != 0 || uv_cond_init(&live->answered) != 0) {
        free(live);
        (void)RLAB_NO_MEMORY(error);
        return NULL;
    }
    live->driver = driver;
    take_name(live->own_name, strchr(given, ':') ? given : "");
    live->server =
        draw_token(live, error) ? rlab_http_open(bound, "the live page", answer, live, error) : NULL;
    if (!live->server) {
        rlab_live_close(live);
        return NULL;
    }
    announce(live);
    return live;
}

void rlab_live_show(rlab_live *live, json_t *state)
{
    rlab_text text = {0};
    json_object_set_new(state, "takes_commands", json_boolean(live->driver->command));
    rlab_json_write(&text, state, JSON_COMPACT | JSON_REAL_PRECISION(5));
    json_decref(state);
    if (!text.failed && uv_mutex_trylock(&live->lock) == 0) {
        const rlab_text older = live->state;
        live->state = text;
        text = older;
        uv_mutex_unlock(&live->lock);
    }
    rlab_text_free(&text);
}

bool rlab_live_obey(rlab_live *live)
{
    if (!live->waiting)
        return false;
    uv_mutex_lock(&live->lock);
    order *given = live->waiting;
    if (given)
        given->obeyed = live->driver->command(live->driver, &given->message, given->answer);
    live->waiting = NULL;
    uv_cond_signal(&live->answered);
    uv_mutex_unlock(&live->lock);
    return given != NULL;
}

void rlab_live_close(rlab_live *live)
{
    if (!live)
        return;
    uv_mutex_lock(&live->lock);
    live->closing = true;
    uv_cond_signal(&live->answered);
    uv_mutex_unlock(&live->lock);
    rlab_http_close(live->server);
    uv_cond_destroy(&live->answered);
    uv_mutex_destroy(&live->lock);
    rlab_text_free(&live->state);
    free(live);
}
