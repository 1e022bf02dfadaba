#include "base/log.h"
#include "base/process.h"
#include "cli/launch/rendezvous.h"
#include "cli/verbs/print.h"
#include "cli/verbs/verbs.h"
#include "proto/socket.h"
#include "results/results.h"
#include "results/traffic.h"

#include <string.h>
#include <unistd.h>

/* KIND and KEY=VALUE words become one item of `faults`, which the emulator checks. */
static bool word_fault(const rlab_word_list *words, rlab_text *text, rlab_error *error)
{
    if (words->count < 2)
        return RLAB_REFUSE(error, "inject needs a kind of fault, as in: relaylab ctl inject crash relay=2");
    for (size_t i = 1; i < words->count; i++) {
        const char *word = words->at[i], *equals = strchr(word, '=');
        if (!equals && i > 1)
            return RLAB_REFUSE(error, "'%s' is not KEY=VALUE, as in relay=2 or for_rounds=50", word);
        rlab_text_print(text, "%.*s: %s\n", equals ? (int)(equals - word) : 4, equals ? word : "kind",
                        equals ? equals + 1 : word);
    }
    return true;
}

static bool word_request(const rlab_word_list *words, rlab_text *text, rlab_error *error)
{
    static const char *const commands[] = {"status", "pause", "step", "resume", "inject", "clear", NULL};
    static const char *const with_number[] = {"pause", "step", "clear", NULL};
    const bool takes_one = rlab_name_index(with_number, words->at[0]) >= 0;
    if (rlab_name_index(commands, words->at[0]) < 0)
        return rlab_refuse_name(error, "command", words->at[0], commands);
    if (strcmp(words->at[0], "inject") == 0)
        return word_fault(words, text, error);
    if (words->count > 1U + takes_one)
        return RLAB_REFUSE(error, "unexpected argument '%s'", words->at[1 + takes_one]);
    rlab_text_print(text, "%s", words->count > 1 ? words->at[1] : "");
    return true;
}

/* Returns the status, or NULL. */
static json_t *ask(const rlab_endpoint *endpoint, const rlab_message *request, double patience,
                   rlab_error *error)
{
    rlab_socket *socket = rlab_socket_connect(endpoint, error);
    if (!socket)
        return NULL;
    rlab_socket_send(socket, NULL, request);
    rlab_inbox inbox = {0};
    json_t *status = NULL;
    rlab_delivery delivery;
    rlab_message answer;
    const double end = rlab_now() + patience;
    bool answered = rlab_socket_receive(socket, &delivery);
    for (; !answered && rlab_now() < end; answered = rlab_socket_receive(socket, &delivery))
        rlab_socket_wait(socket, end - rlab_now());
    if (!answered) {
        (void)RLAB_FAIL(error,
                        "no answer from an emulator at %s in %g s; check --connect and --keys, and that the "
                        "run is not --in-process",
                        endpoint->address, patience);
    } else if (rlab_message_decode(delivery.bytes, &answer, &inbox, error)) {
        status = answer.type == RLAB_STATUS ? json_loads(answer.text, 0, NULL) : NULL;
        (void)RLAB_REFUSE(error, "%s", answer.text);
    }
    rlab_inbox_free(&inbox);
    rlab_socket_close(socket);
    return status;
}

/* Follows a step until the run has paused again. A node in a debugger may hold that up, which is no error. */
static json_t *await_pause(const rlab_endpoint *endpoint, json_t *status, double patience)
{
    enum { POLL_MICROSECONDS = 20000 };
    const rlab_message request = {.type = RLAB_CONTROL, .id = 1, .command = "status"};
    rlab_error ignored;
    for (const double end = rlab_now() + patience; json_object_get(status, "pause_at") && rlab_now() < end;) {
        usleep(POLL_MICROSECONDS);
        json_t *later = ask(endpoint, &request, end - rlab_now(), &ignored);
        if (!later)
            break;
        json_decref(status);
        status = later;
    }
    return status;
}

static void print_status(json_t *status)
{
    json_t *item = NULL, *value = NULL;
    const char *key = NULL;
    size_t i = 0;
    printf("%s: %g dB (point %.0f of %.0f), round %.0f, %.0f errors in %.0f bits\n",
           rlab_json_text(status, "state"), rlab_json_get(status, "snr_db"), rlab_json_get(status, "point"),
           rlab_json_get(status, "points"), rlab_json_get(status, "round"),
           rlab_json_get(status, "bit_errors"), rlab_json_get(status, "bits"));
    if (json_object_get(status, "pause_at"))
        printf("  it will pause before round %.0f\n", rlab_json_get(status, "pause_at"));
    json_array_foreach (json_object_get(status, "nodes"), i, item) {
        const char *host = json_string_value(json_object_get(item, "host"));
        printf("  %-12s %s%s%s\n", rlab_json_text(item, "name"), rlab_json_text(item, "state"),
               host ? " on " : "", host ? host : "");
    }
    json_array_foreach (json_object_get(status, "faults"), i, item) {
        printf("  fault %-6.0f %s %s", rlab_json_get(item, "id"), rlab_json_text(item, "origin"),
               rlab_json_text(item, "kind"));
        json_object_foreach (item, key, value) {
            if (json_is_number(value) && strcmp(key, "id") != 0 && strcmp(key, "snr_db") != 0)
                printf(" %s=%.15g", key, json_number_value(value));
            else if (strcmp(key, "link") == 0)
                printf(" link=%s", rlab_json_text(item, key));
        }
        printf("\n");
    }
    rlab_text traffic = {0};
    if (json_object_get(status, "traffic"))
        rlab_traffic_summary(&traffic, json_object_get(status, "traffic"));
    printf("%s", traffic.at ? traffic.at : "");
    rlab_text_free(&traffic);
}

int rlab_verb_ctl(int argc, char **argv)
{
    rlab_endpoint endpoint = {rlab_variable("RELAYLAB_CONNECT"), rlab_variable("RELAYLAB_KEYS"), "control"};
    double patience = 5;
    bool json = false;
    const rlab_option options[] = {
        {"connect", "ADDRESS",
         "the emulator (default: RELAYLAB_CONNECT, your one `relaylab run`, or " RLAB_DEFAULT_ADDRESS ")",
         .text = &endpoint.address},
        {"keys", "DIR", "a folder with control.secret and emulator.public (default: RELAYLAB_KEYS)",
         .text = &endpoint.keys},
        {"wait", "SECONDS", "how long to wait for an answer (default: 5)", .number = &patience, .least = 0.01,
         .most = 1e6},
        {"json", NULL, "print the status as JSON", .flag = &json},
    };
    const rlab_command command = {
        "relaylab ctl status|pause [ROUND]|step [ROUNDS]|resume|inject KIND [KEY=VALUE]...|clear [ID] "
        "[OPTION]...",
        "Watches, pauses and breaks a running testbed, and prints its status. A fault takes the keys of a "
        "scenario's\n"
        "`faults`, starts in the next round, and goes into the run's replay. `clear` ends one fault, or "
        "every live one.\n`pause ROUND` runs on as far as that round, and `step` by one round or more.",
        "  relaylab ctl status\n  relaylab ctl inject crash relay=2 for_rounds=500\n"
        "  relaylab ctl inject gain relay=1 gain_db=-10\n  relaylab ctl clear\n  relaylab ctl pause 320\n  "
        "relaylab ctl step\n",
        options,
        RLAB_COUNT(options),
        1,
        RLAB_MAX_WORDS};
    rlab_word_list words;
    int code = 0;
    if (!rlab_options_parse(&command, argc, argv, &words, &code))
        return code;
    rlab_error error;
    rlab_text text = {0};
    char found[RLAB_ADDRESS];
    const bool worded =
        word_request(&words, &text, &error) && (endpoint.address || rlab_rendezvous_find(found, &error));
    endpoint.address = endpoint.address ? endpoint.address : found;
    json_t *status =
        worded ? ask(&endpoint,
                     &(rlab_message){.type = RLAB_CONTROL, .id = 1, .command = words.at[0], .text = text.at},
                     patience, &error)
               : NULL;
    rlab_text_free(&text);
    if (!status)
        return rlab_log_error(&error);
    if (strcmp(words.at[0], "step") == 0)
        status = await_pause(&endpoint, status, patience);
    if (json)
        return rlab_print_json(status, 0, &error) ? RLAB_EXIT_DONE : rlab_log_error(&error);
    print_status(status);
    json_decref(status);
    return RLAB_EXIT_DONE;
}
