/* Reading a file that is complete, and the sources that need no more than that.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/feed/whole_file.h"

#include <errno.h>

#include "base/bounds.h"
#include "base/text.h"
#include "cli/feed/compressed.h"
#include "cli/feed/sources.h"
#include "crypto/sha256.h"

static bool has_grown(const char *path, uint64_t size)
{
    FileStatus status = file_status(path);
    return strcmp(path, "-") != 0 && status.kind == FILE_KIND_REGULAR && status.size != size;
}

const char *whole_file_read(Feed *feed, Arena *arena, const char *path, Blocks *blocks)
{
    g_autoptr(Sha256) hash = sha256_new();
    CompressedWalk walk = {0};
    uint8_t *buffer = arena_bytes(arena, READ_SIZE);
    uint64_t total = 0;
    int file = descriptor_open(path);
    Transfer transfer = file == NO_FILE ? TRANSFER_FAILED : TRANSFER_OK;
    while (transfer == TRANSFER_OK && !feed_should_stop(feed)) {
        size_t size = READ_SIZE;
        transfer = descriptor_read(file, buffer, &size, WAKE_INTERVAL_MS);
        if (transfer != TRANSFER_OK)
            break;
        total += size;
        sha256_add(hash, span(buffer, size));
        compressed_walk(&walk, span(buffer, size));
        if (blocks)
            blocks_take(blocks, span(buffer, size));
    }
    if (transfer == TRANSFER_FAILED && blocks)
        feed_remark(feed, WEIGHT_UNDECIDED, "unreadable_file", "Check its name and permissions",
                    "%s cannot be read: %s", path, g_strerror(errno));
    descriptor_close(&file);
    if (transfer != TRANSFER_END || has_grown(path, total))
        return NULL;
    if (compressed_is_cut(&walk))
        feed_remark_damage(feed, path, "cut short: its compressed data has no end");
    Digest digest = sha256_finish(hash);
    return hex_encode(arena, digest_span(&digest));
}

const char *path_as_argument(Arena *arena, const char *path)
{
    return *path == '-' ? arena_printf(arena, "./%s", path) : path;
}

bool whole_file_is_empty(const char *path)
{
    uint8_t start[KIB];
    size_t size = sizeof start;
    int file = descriptor_open(path);
    Transfer transfer = file == NO_FILE ? TRANSFER_FAILED : descriptor_read(file, start, &size, 0);
    descriptor_close(&file);
    return transfer == TRANSFER_END ||
           (transfer == TRANSFER_OK && compressed_is_empty(span(start, size)));
}

static bool is_pcapng(const char *path)
{
    uint8_t start[PCAPNG_HEAD_SIZE];
    size_t size = sizeof start;
    int file = descriptor_open(path);
    bool is_read = file != NO_FILE && descriptor_read(file, start, &size, 0) == TRANSFER_OK;
    descriptor_close(&file);
    PcapngHead head = {0};
    return is_read && pcapng_read_head(span(start, size), &head) && head.starts_section;
}

static void convert(Feed *feed, Arena *arena, const Tshark *tshark, const char *path)
{
    const char *words[] = {"editcap", "-F", "pcapng", path_as_argument(arena, path), "-"};
    Tool editcap = tool_start(arena, tshark, &(TextList){words, G_N_ELEMENTS(words)}, false);
    editcap.fails_by_complaining = true; /* as of a file that is cut */
    Blocks blocks = {.feed = feed, .name = path};
    tool_pass_output(&editcap, &blocks);
    blocks_end(&blocks);
    const char *fault = tool_finish(&editcap);
    if (fault && !feed_should_stop(feed))
        feed_remark(feed, WEIGHT_UNDECIDED, "damaged_file",
                    "Only the part that could be read was judged", "%s", fault);
}

void whole_file_send(Feed *feed, const Tshark *tshark, const char *path, bool is_sound)
{
    g_autoptr(Arena) arena = arena_new();
    feed_note_file(feed, path, whole_file_read(feed, arena, path, NULL));
    if (!is_sound || !is_pcapng(path)) {
        convert(feed, arena, tshark, path);
        return;
    }
    Blocks blocks = {.feed = feed, .name = path};
    whole_file_read(feed, arena, path, &blocks);
    blocks_end(&blocks);
}

static void read_and_note(Feed *feed, const char *path, Blocks *blocks)
{
    g_autoptr(Arena) arena = arena_new();
    const char *sha256 = whole_file_read(feed, arena, path, blocks);
    if (blocks)
        blocks_end(blocks);
    if (sha256)
        feed_note_digest(feed, sha256);
}

void feed_inspect_file(Feed *feed, const void *path)
{
    read_and_note(feed, path, NULL);
}

void feed_from_pipe(Feed *feed, const void *path)
{
    read_and_note(feed, path, &(Blocks){feed, path, .is_alone = true});
}

void feed_from_live_pipe(Feed *feed, const void *path)
{
    read_and_note(feed, path, &(Blocks){feed, path, .is_alone = true, .is_live = true});
}
