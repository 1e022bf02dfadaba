#include "emulator/traffic/record.h"

#include "emulator/traffic/headers.h"
#include "proto/message.h"
#include "results/files.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* A block is its type, its whole length, a body padded to four bytes, and the length again. */
#define SECTION_BLOCK 0x0a0d0d0aU
#define BYTE_ORDER_MARK 0x1a2b3c4dU
#define INTERFACE_BLOCK 1U
#define PACKET_BLOCK 6U
#define NOTE_BLOCK 0x80000001U
#define BLOCKED_BLOCK 0x80000002U

enum { RAW_IP = 101, NAME_OPTION = 2, RESOLUTION_OPTION = 9, FLAGS_OPTION = 2, NANOSECONDS = 9 };
enum { INBOUND = 1, OUTBOUND = 2, FRAMING = 12, LONGEST_BLOCK = 1 << 17 };

typedef struct {
    uint32_t interface, time_high, time_low, kept, length;
} packet_head;

typedef struct {
    uint16_t option, length;
    uint32_t direction, no_more;
} packet_tail;

static size_t padded(size_t bytes)
{
    return (bytes + 3) / 4 * 4;
}

/* The parts but the last are put end to end, and padded before it. */
static void add_block(rlab_recorder *recorder, uint32_t type, const rlab_blob *parts, size_t count)
{
    size_t bytes = 0;
    for (size_t i = 0; i + 1 < count; i++)
        bytes += parts[i].bytes;
    const uint32_t head[] = {type, (uint32_t)(FRAMING + padded(bytes) + parts[count - 1].bytes)};
    if (!recorder->file)
        return;
    rlab_text_add(&recorder->step, head, sizeof head);
    for (size_t i = 0; i < count; i++) {
        rlab_text_add(&recorder->step, "\0\0\0", i + 1 == count ? padded(bytes) - bytes : 0);
        rlab_text_add(&recorder->step, parts[i].at, parts[i].bytes);
    }
    rlab_text_add(&recorder->step, &head[1], sizeof head[1]);
}

static void add_interface(rlab_recorder *recorder, size_t node)
{
    const rlab_name name = rlab_node_name(node);
    const uint16_t head[] = {RAW_IP, 0, 0, 0, NAME_OPTION, (uint16_t)strlen(name.text)};
    const uint16_t tail[] = {RESOLUTION_OPTION, 1, NANOSECONDS, 0, 0, 0};
    const rlab_blob parts[] = {{head, sizeof head}, {name.text, strlen(name.text)}, {tail, sizeof tail}};
    add_block(recorder, INTERFACE_BLOCK, parts, RLAB_COUNT(parts));
}

bool rlab_recorder_open(rlab_recorder *recorder, const char *folder, size_t most_bytes, rlab_error *error)
{
    static const uint32_t section[] = {BYTE_ORDER_MARK, 1, UINT32_MAX,
                                       UINT32_MAX}; /* 1.0, of no set length */
    if (!rlab_path_join(recorder->path, folder, RLAB_PCAP_FILE, error))
        return false;
    recorder->most_bytes = most_bytes;
    recorder->file = fopen(recorder->path, "wxe");
    if (!recorder->file)
        return RLAB_REFUSE(error, "cannot write %s: %s", recorder->path, strerror(errno));
    add_block(recorder, SECTION_BLOCK, &(rlab_blob){section, sizeof section}, 1);
    add_interface(recorder, RLAB_SOURCE);
    add_interface(recorder, RLAB_DESTINATION);
    return rlab_recorder_commit(recorder, true, error);
}

void rlab_recorder_note(rlab_recorder *recorder, const rlab_step_note *note)
{
    add_block(recorder, NOTE_BLOCK, &(rlab_blob){note, sizeof *note}, 1);
}

void rlab_recorder_packet(rlab_recorder *recorder, size_t node, bool inbound, uint64_t time, rlab_blob packet,
                          const rlab_udp_address *from, const rlab_udp_address *to)
{
    uint8_t headers[RLAB_LONGEST_HEADERS];
    const size_t added = from && recorder->file ? rlab_headers_write(headers, from, to, packet) : 0;
    const uint32_t length = (uint32_t)(added + packet.bytes);
    const packet_head head = {(uint32_t)node, (uint32_t)(time >> 32), (uint32_t)time, length, length};
    const packet_tail tail = {FLAGS_OPTION, sizeof tail.direction, inbound ? INBOUND : OUTBOUND};
    const rlab_blob parts[] = {{&head, sizeof head}, {headers, added}, packet, {&tail, sizeof tail}};
    add_block(recorder, PACKET_BLOCK, parts, RLAB_COUNT(parts));
}

void rlab_recorder_blocked(rlab_recorder *recorder, uint32_t number)
{
    add_block(recorder, BLOCKED_BLOCK, &(rlab_blob){&number, sizeof number}, 1);
}

bool rlab_recorder_fits(rlab_recorder *recorder)
{
    const size_t last_notes = 2 * (FRAMING + sizeof(rlab_step_note));
    const bool fits =
        !recorder->file || recorder->bytes + recorder->step.count + last_notes <= recorder->most_bytes;
    recorder->step.count = fits ? recorder->step.count : 0;
    return fits;
}

bool rlab_recorder_commit(rlab_recorder *recorder, bool flush, rlab_error *error)
{
    const size_t bytes = recorder->step.count;
    if (recorder->step.failed)
        return RLAB_NO_MEMORY(error);
    recorder->bytes += bytes;
    recorder->step.count = 0;
    return !recorder->file ||
           (fwrite(recorder->step.at, 1, bytes, recorder->file) == bytes &&
            (!flush || fflush(recorder->file) == 0)) ||
           RLAB_FAIL(error, "cannot write %s: %s", recorder->path, strerror(errno));
}

void rlab_recorder_close(rlab_recorder *recorder)
{
    if (recorder->file)
        fclose(recorder->file);
    recorder->file = NULL;
    rlab_text_free(&recorder->step);
}

static bool refuse_record(const rlab_player *player, rlab_error *error)
{
    return RLAB_REFUSE(error, "traffic.replay: %s is damaged, or is not the " RLAB_PCAP_FILE " of a run",
                       player->path);
}

/* Puts the next block's body in player->block. At the file's end, *type is 0. */
static bool read_block(rlab_player *player, uint32_t *type, rlab_error *error)
{
    uint32_t head[2] = {0}, again = 0;
    const size_t got = fread(head, 1, sizeof head, player->file);
    *type = head[0];
    if (got == 0 && feof(player->file))
        return true;
    if (got < sizeof head || !*type || head[1] < FRAMING || head[1] > LONGEST_BLOCK)
        return refuse_record(player, error);
    if (!RLAB_RESERVE(player->block, LONGEST_BLOCK))
        return RLAB_NO_MEMORY(error);
    player->block.count = head[1] - FRAMING;
    return (fread(player->block.at, 1, player->block.count, player->file) == player->block.count &&
            fread(&again, sizeof again, 1, player->file) == 1 && again == head[1]) ||
           refuse_record(player, error);
}

static bool offer_packet(rlab_player *player, rlab_intake *intake)
{
    packet_head head;
    packet_tail tail;
    if (!intake || player->block.count < sizeof head + sizeof tail)
        return false;
    memcpy(&head, player->block.at, sizeof head);
    memcpy(&tail, player->block.at + player->block.count - sizeof tail, sizeof tail);
    rlab_blob packet = {player->block.at + sizeof head, head.kept};
    rlab_label label = {0};
    if (sizeof head + padded(head.kept) + sizeof tail != player->block.count)
        return false;
    if (tail.direction != INBOUND)
        return true;
    const bool forward = head.interface == RLAB_SOURCE;
    if (player->kind & RLAB_NOTE_DATAGRAMS &&
        !rlab_headers_read(&packet, forward ? &label.sender : &player->far,
                           forward ? &player->far : &label.sender))
        return false;
    if (!packet.bytes || packet.bytes > RLAB_LONGEST_PACKET)
        return false;
    rlab_intake_offer(intake, packet, &label, (uint64_t)head.time_high << 32 | head.time_low);
    return true;
}

static bool read_to_note(rlab_player *player, rlab_intake *intake, rlab_error *error)
{
    const uint64_t earlier = player->next.step;
    player->blocked.count = 0;
    for (uint32_t type = 0, number = 0; read_block(player, &type, error);) {
        if (!type) {
            const bool whole = player->next.flags & RLAB_NOTE_LAST;
            player->next = (rlab_step_note){UINT64_MAX};
            return whole || refuse_record(player, error);
        }
        if (type == NOTE_BLOCK && player->block.count == sizeof player->next) {
            memcpy(&player->next, player->block.at, sizeof player->next);
            return player->next.step >= earlier || refuse_record(player, error);
        }
        if (type == BLOCKED_BLOCK && player->block.count == sizeof number) {
            memcpy(&number, player->block.at, sizeof number);
            if (!RLAB_PUSH(player->blocked, number))
                return RLAB_NO_MEMORY(error);
        } else if (type == PACKET_BLOCK ? !offer_packet(player, intake) : intake != NULL) {
            return refuse_record(player, error);
        }
    }
    return false;
}

bool rlab_player_open(rlab_player *player, const char *path, rlab_error *error)
{
    player->path = path;
    player->file = fopen(path, "re");
    if (!player->file)
        return RLAB_REFUSE(error, "traffic.replay: cannot read %s: %s", path, strerror(errno));
    if (!read_to_note(player, NULL, error))
        return false;
    player->kind = player->next.flags & (RLAB_NOTE_DATAGRAMS | RLAB_NOTE_FILE);
    return player->next.step == 0 || refuse_record(player, error);
}

bool rlab_player_play(rlab_player *player, rlab_intake *intake, rlab_error *error)
{
    for (size_t cause = 0; cause < RLAB_DROP_CAUSES; cause++)
        intake->refused[cause] += player->next.refused[cause];
    return read_to_note(player, intake, error);
}

bool rlab_player_blocks(const rlab_player *player, uint32_t number)
{
    for (size_t i = 0; i < player->blocked.count; i++)
        if (player->blocked.at[i] == number)
            return true;
    return false;
}

void rlab_player_close(rlab_player *player)
{
    if (player->file)
        fclose(player->file);
    rlab_text_free(&player->block);
    free(player->blocked.at);
}
