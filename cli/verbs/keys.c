#include "proto/keys.h"

#include "base/file.h"
#include "base/log.h"
#include "cli/verbs/verbs.h"

#include <stdio.h>
#include <string.h>

int rlab_verb_keys(int argc, char **argv)
{
    static const char *const usual[] = {"emulator", "source", "relay", "destination", "policy", "control"};
    const rlab_command command = {
        "relaylab keys DIR [NAME]...",
        "Makes CURVE key pairs, as NAME.public and NAME.secret. With no names: emulator, source, relay, "
        "destination,\n"
        "policy and control. A key named relay-N works for that slot alone. The emulator needs its own "
        "secret and "
        "the public\n"
        "keys that it is to admit; a node needs its own secret and emulator.public. No key is ever replaced.",
        "  relaylab keys keys\n  relaylab keys keys relay-2\n",
        NULL,
        0,
        1,
        RLAB_MAX_WORDS};
    rlab_word_list operands;
    int status = 0;
    if (!rlab_options_parse(&command, argc, argv, &operands, &status))
        return status;
    const char *folder = operands.at[0], *const *names = operands.count > 1 ? &operands.at[1] : usual;
    const size_t count = operands.count > 1 ? operands.count - 1 : RLAB_COUNT(usual);
    rlab_error error;
    bool good = true;
    for (size_t i = 0, slot = 0; good && i < count; i++)
        good = strcmp(names[i], "emulator") == 0 || rlab_key_role(names[i], &slot) != RLAB_ROLE_NONE ||
               RLAB_REFUSE(&error,
                           "'%s' names no role; a key is emulator, source, destination, policy, control, "
                           "relay or relay-N",
                           names[i]);
    good = good && rlab_folder_make(folder, &error);
    for (size_t i = 0; good && i < count; i++) {
        good = rlab_key_make(folder, names[i], &error);
        if (good)
            printf("%s/%s.public\n%s/%s.secret\n", folder, names[i], folder, names[i]);
    }
    return good ? RLAB_EXIT_DONE : rlab_log_error(&error);
}
