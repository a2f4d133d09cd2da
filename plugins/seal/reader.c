/* A wiretap plugin for the file format in `seal_file_format`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#define SEAL_FILE_READER
#include "plugins/seal/compat.h"

#include <stdio.h>
#include <wsutil/buffer.h>
#include <wsutil/exported_pdu_tlvs.h>

#include "base/bounds.h"
#include "plugins/seal/reader.h"

#define READ_STEP (1 * MIB)
#define SMALLEST_READ (4 * KIB)
#define DIRECTION_TAG_SIZE 8
#define NANOSECONDS 1000000000

typedef struct {
    int64_t offset;
    size_t size;
} Extent;

typedef struct {
    GByteArray *ahead; /* read from the file; the next record starts at `used` */
    size_t used;
    bool at_end;
    int error; /* that ended the file; reported after the records before it */
    char *error_detail;
    int64_t offset;
    GArray *extents; /* of the records so far, for reading one again */
    void *state;
    Arena *arena; /* these two only for a format that is translated */
    GArray *records;
} File;

static int file_type = -1;

static Span unread(const File *file)
{
    return file->ahead->len ? span_from(span(file->ahead->data, file->ahead->len), file->used)
                            : SPAN_EMPTY;
}

/* Reads in steps, so that a length that a damaged file claims allocates nothing. */
static void read_ahead(File *file, FILE_T from, size_t wanted)
{
    if (unread(file).size >= wanted)
        return;
    g_byte_array_remove_range(file->ahead, 0, (unsigned)file->used);
    file->used = 0;
    while (file->ahead->len < wanted && !file->at_end) {
        unsigned have = file->ahead->len;
        unsigned step = (unsigned)CLAMP(wanted - have, SMALLEST_READ, READ_STEP);
        g_byte_array_set_size(file->ahead, have + step);
        int got = file_read(file->ahead->data + have, step, from);
        g_byte_array_set_size(file->ahead, have + (unsigned)MAX(got, 0));
        file->at_end = got < (int)step;
        if (file->at_end)
            file->error = file_error(from, &file->error_detail);
    }
}

static size_t cut_record(File *file, FILE_T from)
{
    for (size_t wanted = 1;;) {
        read_ahead(file, from, MIN(wanted, LIMIT_RECORD_SIZE));
        Span bytes = span_head(unread(file), LIMIT_RECORD_SIZE);
        if (bytes.size == 0)
            return 0;
        bool at_end = file->at_end || bytes.size == LIMIT_RECORD_SIZE;
        wanted = seal_file_format.cut(file->state, bytes, at_end);
        if (wanted <= bytes.size || at_end)
            return CLAMP(wanted, 1, bytes.size);
    }
}

/* Fills in the record, and returns where its bytes go, after the tags. */
static uint8_t *begin_record(wtap_rec *rec, Buffer *buffer, const SealFileRecord *record)
{
    size_t size = record->bytes.size;
    size_t name_size = strlen(seal_file_format.dissector);
    size_t padded = (name_size + 3) & ~(size_t)3;
    size_t tags_size = 4 + padded + (record->has_direction ? DIRECTION_TAG_SIZE : 0) + 4;
    ws_buffer_clean(buffer);
    ws_buffer_assure_space(buffer, tags_size + size);
    uint8_t *tags = memset(ws_buffer_start_ptr(buffer), 0, tags_size);
    tags[1] = EXP_PDU_TAG_DISSECTOR_NAME;
    tags[3] = (uint8_t)padded;
    span_copy(tags + 4, span_text(seal_file_format.dissector));
    if (record->has_direction) {
        const uint8_t tag[DIRECTION_TAG_SIZE] = {
            0, EXP_PDU_TAG_P2P_DIRECTION,
            0, 4,
            0, 0,
            0, record->was_received ? P2P_DIR_RECV : P2P_DIR_SENT};
        span_copy(tags + 4 + padded, SPAN_OF(tag));
    }
    ws_buffer_increase_length(buffer, tags_size + size);

    seal_begin_record(rec, WTAP_ENCAP_WIRESHARK_UPPER_PDU);
    rec->block = wtap_block_create(WTAP_BLOCK_PACKET);
    rec->presence_flags = record->has_time ? WTAP_HAS_TS : 0;
    int64_t time = MAX(record->nanoseconds, 0);
    rec->ts = (nstime_t){(time_t)(time / NANOSECONDS), (int)(time % NANOSECONDS)};
    rec->rec_header.packet_header.caplen = rec->rec_header.packet_header.len =
        (uint32_t)(tags_size + size);
    return tags + tags_size;
}

/* The memory of a large record is given back before Wireshark makes its own copies. */
static void consume(File *file, size_t size)
{
    file->used += size;
    file->offset += (int64_t)size;
    Span rest = unread(file);
    if (size > MAX(rest.size, READ_STEP)) {
        GByteArray *ahead = g_byte_array_append(g_byte_array_new(), rest.data, (unsigned)rest.size);
        g_byte_array_unref(file->ahead);
        file->ahead = ahead;
        file->used = 0;
    }
}

static SealBool read_next(wtap *wth, SEAL_RECORD_PARAMETERS, int *error, char **detail,
                          int64_t *offset)
{
    File *file = wth->priv;
    Extent extent = {file->offset, cut_record(file, wth->fh)};
    *error = 0;
    if (extent.size == 0) {
        *error = file->error;
        *detail = g_steal_pointer(&file->error_detail);
        return false;
    }
    SealFileRecord record = {.bytes = span_head(unread(file), extent.size)};
    span_copy(begin_record(rec, SEAL_RECORD_BUFFER, &record), record.bytes);
    g_array_append_val(file->extents, extent);
    consume(file, extent.size);
    *offset = extent.offset;
    return true;
}

static int compare_extents(const void *first, const void *second)
{
    int64_t a = ((const Extent *)first)->offset;
    int64_t b = ((const Extent *)second)->offset;
    return (a > b) - (a < b);
}

static SealBool read_again(wtap *wth, int64_t offset, SEAL_RECORD_PARAMETERS, int *error,
                           char **detail)
{
    const File *file = wth->priv;
    unsigned index = 0;
    if (!g_array_binary_search(file->extents, &(Extent){offset, 0}, compare_extents, &index)) {
        *error = WTAP_ERR_CANT_SEEK;
        return false;
    }
    size_t size = g_array_index(file->extents, Extent, index).size;
    return file_seek(wth->random_fh, offset, SEEK_SET, error) != -1 &&
           wtap_read_bytes(
               wth->random_fh,
               begin_record(rec, SEAL_RECORD_BUFFER, &(SealFileRecord){.bytes.size = size}),
               (unsigned)size, error, detail);
}

/* The "offset" of a translated record is its index. */
static SealBool read_translated(wtap *wth, int64_t offset, SEAL_RECORD_PARAMETERS, int *error,
                                G_GNUC_UNUSED char **detail)
{
    const File *file = wth->priv;
    if (offset < 0 || offset >= file->records->len) {
        *error = WTAP_ERR_CANT_SEEK;
        return false;
    }
    const SealFileRecord *record = &g_array_index(file->records, SealFileRecord, offset);
    span_copy(begin_record(rec, SEAL_RECORD_BUFFER, record), record->bytes);
    return true;
}

static SealBool read_next_translated(wtap *wth, SEAL_RECORD_PARAMETERS, int *error, char **detail,
                                     int64_t *offset)
{
    File *file = wth->priv;
    if (file->offset == file->records->len) {
        *error = file->error;
        *detail = g_steal_pointer(&file->error_detail);
        return false;
    }
    *error = 0;
    *offset = file->offset++;
    const SealFileRecord *record = &g_array_index(file->records, SealFileRecord, *offset);
    span_copy(begin_record(rec, SEAL_RECORD_BUFFER, record), record->bytes);
    return true;
}

static void translate(wtap *wth)
{
    File *file = wth->priv;
    read_ahead(file, wth->fh, LIMIT_TEXT_LOG_SIZE + 1);
    if (unread(file).size > LIMIT_TEXT_LOG_SIZE && !file->error) {
        file->error = WTAP_ERR_UNSUPPORTED;
        file->error_detail =
            g_strdup_printf("only the first %zu MiB of a text log are read; split the file",
                            LIMIT_TEXT_LOG_SIZE / MIB);
    }
    file->arena = arena_new();
    file->records = g_array_new(false, false, sizeof(SealFileRecord));
    seal_file_format.translate(file->arena, span_head(unread(file), LIMIT_TEXT_LOG_SIZE),
                               file->records);
    g_byte_array_unref(file->ahead);
    file->ahead = g_byte_array_new();
    wth->file_tsprec = WTAP_TSPREC_NSEC;
    wth->subtype_read = read_next_translated;
    wth->subtype_seek_read = read_translated;
}

static void release(File *file)
{
    g_clear_pointer(&file->records, g_array_unref);
    g_clear_pointer(&file->arena, arena_free);
    g_byte_array_unref(file->ahead);
    g_array_unref(file->extents);
    g_free(file->error_detail);
    g_free(file->state);
}

static void close_file(wtap *wth)
{
    release(wth->priv);
}

static SealFileGuess guess_format(File *file, FILE_T from)
{
    for (size_t size = seal_file_format.head_size;; size = MIN(4 * size, LIMIT_RECORD_SIZE)) {
        read_ahead(file, from, size);
        SealFileGuess guess = seal_file_format.recognise(span_head(unread(file), size));
        if (guess != SEAL_FILE_UNDECIDED)
            return guess;
        if (unread(file).size < size || size == LIMIT_RECORD_SIZE)
            return SEAL_FILE_OTHER;
    }
}

static wtap_open_return_val open_file(wtap *wth, bool is_last)
{
    File file = {.ahead = g_byte_array_new(),
                 .extents = g_array_new(false, false, sizeof(Extent)),
                 .state = g_malloc0(seal_file_format.state_size)};
    SealFileGuess guess = guess_format(&file, wth->fh);
    if (guess == SEAL_FILE_OTHER || (guess == SEAL_FILE_OURS_AT_LAST && !is_last)) {
        release(&file);
        return WTAP_OPEN_NOT_MINE;
    }
    wth->priv = g_memdup2(&file, sizeof file);
    wth->file_type_subtype = file_type;
    wth->file_encap = WTAP_ENCAP_WIRESHARK_UPPER_PDU;
    wth->file_tsprec = WTAP_TSPREC_SEC;
    wth->snapshot_length = 0;
    wth->subtype_read = read_next;
    wth->subtype_seek_read = read_again;
    wth->subtype_close = close_file;
    if (seal_file_format.translate)
        translate(wth);
    wtap_add_generated_idb(wth);
    return WTAP_OPEN_MINE;
}

static wtap_open_return_val open_first(wtap *wth, G_GNUC_UNUSED int *error,
                                       G_GNUC_UNUSED char **detail)
{
    return open_file(wth, false);
}

static wtap_open_return_val open_last(wtap *wth, G_GNUC_UNUSED int *error,
                                      G_GNUC_UNUSED char **detail)
{
    return open_file(wth, true);
}

/* Of the guessers that list extensions, those that list the file's are asked before all others, and
 * the rest after all others. */
static void register_last_opener(const SealFileFormat *format)
{
    static struct open_info opener = {.open_routine = open_last, .type = OPEN_INFO_HEURISTIC};
    g_autofree char *name = g_strconcat(format->description, " with noise", NULL);
    opener.name = g_intern_string(name);
    opener.extensions = format->extensions;
    wtap_register_open_info(&opener, false);
}

static void register_format(void)
{
    static const struct supported_block_type blocks[] = {
        {WTAP_BLOCK_PACKET, MULTIPLE_BLOCKS_SUPPORTED, 0, NULL}};
    static struct file_type_subtype_info type = {.num_supported_blocks = G_N_ELEMENTS(blocks),
                                                 .supported_blocks = blocks};
    static struct open_info opener = {.open_routine = open_first};
    const SealFileFormat *format = &seal_file_format;
    type.description = opener.name = format->description;
    type.name = format->name;
    g_autofree char *usual = g_strndup(format->extensions, strcspn(format->extensions, ";"));
    type.default_file_extension = g_intern_string(usual);
    type.additional_file_extensions =
        format->extensions[strlen(usual)] ? format->extensions + strlen(usual) + 1 : NULL;
    opener.type = format->is_sure ? OPEN_INFO_MAGIC : OPEN_INFO_HEURISTIC;
    /* Under any other name, a guesser that lists extensions is asked after all that list none, and
     * pppdump takes an SSP21 log that starts with a frame from link address 1. */
    opener.extensions = format->is_sure ? format->extensions : NULL;
    file_type = wtap_register_file_type_subtype(&type);
    wtap_register_open_info(&opener, !format->is_sure);
    if (!format->is_sure || format->takes_damaged)
        register_last_opener(format);
}

SEAL_PLUGIN_SYMBOLS(SEAL_PLUGIN_FILE_TYPE);

void plugin_register(void)
{
    static const wtap_plugin plugin = {register_format};
    wtap_register_plugin(&plugin);
}
