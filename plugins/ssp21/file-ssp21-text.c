/* Opens the text log of a terminal program or a line monitor.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "plugins/seal/reader.h"
#include "plugins/ssp21/core/wire/text_log.h"

/* Room for a frame of the largest size at one byte to a line, in UTF-16. */
#define HEAD_SIZE (256 * KIB)

static SealFileGuess recognise(Span head)
{
    return text_log_recognise(head) ? SEAL_FILE_OURS : SEAL_FILE_OTHER;
}

static void add_record(void *records, const LogRecord *from)
{
    SealFileRecord record = {.bytes = from->bytes,
                             .has_direction = from->direction != LOG_NO_DIRECTION,
                             .was_received = from->direction == LOG_RECEIVED,
                             .has_time = from->has_time,
                             .nanoseconds = from->time};
    g_array_append_val((GArray *)records, record);
}

static void translate(Arena *arena, Span file, GArray *records)
{
    text_log_read(arena, text_log_recognise(span_head(file, HEAD_SIZE)), file, add_record, records);
}

const SealFileFormat seal_file_format = {
    .name = "ssp21_text",
    .description = "SSP21 text log",
    .extensions = "txt;log;csv",
    .dissector = "ssp21.serial",
    .is_sure = true,
    .head_size = HEAD_SIZE,
    .recognise = recognise,
    .translate = translate,
};
