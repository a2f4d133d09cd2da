/* Choosing the format of a text log, and cutting its bytes into records.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/wire/text_log.h"

#include "base/guess.h"
#include "base/text.h"
#include "plugins/ssp21/core/wire/frame.h"

/* What the log says of the bytes from `offset` on. */
typedef struct {
    size_t offset;
    LogDirection direction;
    bool has_time;
    int64_t time;
} Mark;

static Reader next_line(Reader *text)
{
    size_t start = text->offset;
    while (reader_left(text) && reader_peek(text) != '\n' && reader_peek(text) != '\r')
        reader_byte(text);
    Reader line = reader_on(reader_since(text, start));
    while (reader_accept(text, '\n') || reader_accept(text, '\r'))
        continue;
    return line;
}

static void add_mark(GArray *marks, const LogState *log, size_t offset)
{
    const Mark *last = marks->len ? &g_array_index(marks, Mark, marks->len - 1) : NULL;
    Mark mark = {offset, log->direction, log->has_time, log->time};
    if (!last || last->direction != mark.direction || last->time != mark.time)
        g_array_append_val(marks, mark);
}

/* How many bytes are in good frames; 0 unless most of those from the first frame on are in some. */
static size_t count_framed(Span bytes)
{
    size_t good = 0;
    size_t noise = 0;
    size_t size = 0;
    bytes = span_from(bytes, ssp21_frame_find(bytes));
    for (Span rest = bytes; rest.size; rest = span_from(rest, size)) {
        Ssp21Frame frame;
        Ssp21FrameResult result = ssp21_frame_read(rest, &frame, &size);
        good += result == SSP21_FRAME_GOOD ? size : 0;
        noise += result == SSP21_FRAME_NOISE ? size : 0;
    }
    return 2 * noise <= bytes.size ? good : 0;
}

static size_t score(Arena *scratch, const LogFormat *format, Span text)
{
    LogState log = {.bytes = writer_on(scratch)};
    Writer directions[] = {writer_on(scratch), writer_on(scratch)};
    for (Reader lines = reader_on(text); reader_left(&lines);) {
        Reader line = next_line(&lines);
        size_t before = log.bytes.size;
        format->read_line(&log, &line);
        if (log.bytes.size > before)
            writer_put(&directions[log.direction == LOG_RECEIVED],
                       span_from(writer_span(&log.bytes), before));
    }
    return count_framed(writer_span(&directions[0])) + count_framed(writer_span(&directions[1]));
}

const LogFormat *text_log_recognise(Span head)
{
    g_autoptr(Arena) scratch = arena_new();
    Span text = guess_text(scratch, head);
    const LogFormat *best = NULL;
    size_t most = 0;
    for (const LogFormat *format = log_formats; format->name; format++) {
        size_t framed = score(scratch, format, text);
        if (framed > most) {
            best = format;
            most = framed;
        }
    }
    return best;
}

/* A good frame, or else all up to the next good header. */
static size_t record_size(Span run)
{
    Span window = span_head(run, 2 * SSP21_LARGEST_FRAME);
    Ssp21Frame frame;
    size_t size = 0;
    if (ssp21_frame_read(window, &frame, &size) == SSP21_FRAME_GOOD)
        return size;
    return 1 + ssp21_frame_find(span_from(window, 1));
}

void text_log_read(Arena *arena, const LogFormat *format, Span file,
                   void (*take)(void *context, const LogRecord *record), void *context)
{
    g_autoptr(Arena) scratch = arena_new();
    g_autoptr(GArray) marks = g_array_new(false, false, sizeof(Mark));
    LogState log = {.bytes = writer_on(arena)};
    for (Reader lines = reader_on(guess_text(scratch, file)); reader_left(&lines);) {
        Reader line = next_line(&lines);
        size_t before = log.bytes.size;
        format->read_line(&log, &line);
        log_salvage(&log, &line);
        if (log.bytes.size > before)
            add_mark(marks, &log, before);
    }

    Span bytes = writer_span(&log.bytes);
    size_t current = 0; /* the mark of the byte at `offset` */
    size_t turn = 0;    /* the next mark with another direction */
    for (size_t offset = 0; offset < bytes.size;) {
        while (current + 1 < marks->len && g_array_index(marks, Mark, current + 1).offset <= offset)
            current++;
        const Mark *mark = &g_array_index(marks, Mark, current);
        turn = MAX(turn, current);
        while (turn < marks->len && g_array_index(marks, Mark, turn).direction == mark->direction)
            turn++;
        size_t end = turn < marks->len ? g_array_index(marks, Mark, turn).offset : bytes.size;
        Span run = span_from(span_head(bytes, end), offset);
        LogRecord record = {span_head(run, record_size(run)), mark->direction, mark->has_time,
                            mark->time};
        take(context, &record);
        offset += record.bytes.size;
    }
}
