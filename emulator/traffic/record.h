/* The record of a run's traffic: one pcapng file, for Wireshark and for the replay.
 *
 * It has an interface for each end, of raw IP. A packet is inbound where it was taken in, and outbound where
 * it was delivered. A datagram gets the IP and UDP headers of its sender and --udp-out. Before each step's
 * packets stands a note of all else that the seed does not decide, in a block for local use, which other
 * readers pass over. */
#pragma once

#include "base/file.h"
#include "emulator/traffic/intake.h"

#include <stdio.h>

enum {
    RLAB_NOTE_FRESH = 1 << 0,     /* its end had started anew */
    RLAB_NOTE_DOUBTFUL = 1 << 1,  /* and may have delivered packets that it never told of */
    RLAB_NOTE_DATAGRAMS = 1 << 2, /* the packets' headers were made up here */
    RLAB_NOTE_FILE = 1 << 3,      /* the run sent a file, of which nothing is kept */
    RLAB_NOTE_STARVED = 1 << 4,   /* the file had only file_bytes ready */
    RLAB_NOTE_LAST = 1 << 5,      /* the run ended before this step; one such note follows for each end */
    RLAB_NOTE_CANCELLED = 1 << 6, /* the source had nothing to send, and its convoy was not run */
};

typedef struct {
    uint64_t step, time;
    uint32_t flags, file_bytes;
    uint32_t refused[RLAB_DROP_CAUSES];
} rlab_step_note;

/* Starts zeroed, and until it is opened keeps nothing. */
typedef struct {
    FILE *file;
    char path[RLAB_PATH];
    size_t bytes, most_bytes;
    rlab_text step; /* the blocks of the step in progress */
} rlab_recorder;

bool rlab_recorder_open(rlab_recorder *recorder, const char *folder, size_t most_bytes, rlab_error *error);
void rlab_recorder_note(rlab_recorder *recorder, const rlab_step_note *note);

/* `from` and `to` are a datagram's, and otherwise NULL. */
void rlab_recorder_packet(rlab_recorder *recorder, size_t node, bool inbound, uint64_t time, rlab_blob packet,
                          const rlab_udp_address *from, const rlab_udp_address *to);

/* A packet that came through, and found no way out. */
void rlab_recorder_blocked(rlab_recorder *recorder, uint32_t number);

/* Whether the step in progress leaves room for the last notes. If not, it is forgotten. */
bool rlab_recorder_fits(rlab_recorder *recorder);

/* Writes the step in progress. With `flush`, a reader of the file then sees it. */
bool rlab_recorder_commit(rlab_recorder *recorder, bool flush, rlab_error *error);
void rlab_recorder_close(rlab_recorder *recorder);

/* Starts zeroed. */
typedef struct {
    FILE *file;
    const char *path;
    rlab_step_note next; /* its step is UINT64_MAX at the file's end */
    uint32_t kind;       /* the first note's flags */
    rlab_udp_address far;
    rlab_text block;
    RLAB_LIST(uint32_t) blocked; /* in the step that was last played */
} rlab_player;

bool rlab_player_open(rlab_player *player, const char *path, rlab_error *error);

/* Offers the next note's packets and refusals, and moves on to the note after it. */
bool rlab_player_play(rlab_player *player, rlab_intake *intake, rlab_error *error);
bool rlab_player_blocks(const rlab_player *player, uint32_t number);
void rlab_player_close(rlab_player *player);
