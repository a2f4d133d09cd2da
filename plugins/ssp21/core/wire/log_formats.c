/* One function for each format of text log.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/wire/log_formats.h"

#include "base/text.h"
#include "plugins/ssp21/core/wire/frame.h"

/* No word, date or ASCII column has this many bytes' worth of hex digits. */
#define LONG_RUN SSP21_HEADER_SIZE

static bool accept_text(Reader *line, const char *text)
{
    Span next = span_head(reader_rest(line), strlen(text));
    return next.size == strlen(text) &&
           g_ascii_strncasecmp((const char *)next.data, text, next.size) == 0 &&
           reader_take(line, next.size).data;
}

static void skip_any(Reader *line, const char *characters)
{
    while (reader_peek(line) > 0 && strchr(characters, reader_peek(line)))
        reader_byte(line);
}

static bool read_hex_byte(Reader *line, uint8_t *byte)
{
    Reader ahead = *line;
    accept_text(&ahead, "0x");
    int high = g_ascii_xdigit_value((char)reader_byte(&ahead));
    int low = g_ascii_xdigit_value((char)reader_byte(&ahead));
    if (high < 0 || low < 0)
        return false;
    *byte = (uint8_t)(high << 4 | low);
    *line = ahead;
    return true;
}

typedef enum {
    GAPS_OF_ONE_SPACE, /* a wider one comes before an ASCII column */
    GAPS_OF_ANY_WIDTH,
} Gaps;

/* Reads up to `most` bytes, into `out` unless that is NULL, and returns how many. */
static size_t read_run(Reader *line, Gaps gaps, size_t most, Writer *out)
{
    size_t count = 0;
    uint8_t byte = 0;
    for (; count < most && read_hex_byte(line, &byte); count++) {
        if (out)
            writer_byte(out, byte);
        if (gaps == GAPS_OF_ANY_WIDTH)
            skip_any(line, " \t,:-");
        else
            reader_accept(line, ' ');
    }
    return count;
}

static bool is_all_hex(Reader line)
{
    return read_run(&line, GAPS_OF_ANY_WIDTH, SIZE_MAX, NULL) && !reader_left(&line);
}

static bool starts_long_run(Reader line)
{
    return read_run(&line, GAPS_OF_ANY_WIDTH, LONG_RUN, NULL) == LONG_RUN;
}

void log_salvage(LogState *log, Reader *line)
{
    while (reader_left(line)) {
        if (starts_long_run(*line))
            read_run(line, GAPS_OF_ANY_WIDTH, SIZE_MAX, &log->bytes);
        else
            reader_byte(line);
    }
}

static void set_time(LogState *log, int64_t time)
{
    log->has_time = true;
    log->time = time;
}

static LogDirection read_arrow(Reader *line, uint8_t of_sent)
{
    int arrow = reader_peek(line);
    if (arrow != '<' && arrow != '>')
        return LOG_NO_DIRECTION;
    reader_byte(line);
    skip_any(line, " \t");
    return arrow == of_sent ? LOG_SENT : LOG_RECEIVED;
}

/* > 2026/12/23 06:43:41.000865733  length=48 from=0 to=47
 *  07 aa 00 01 00 0a                                ......  */
static void read_socat(LogState *log, Reader *line)
{
    LogDirection direction = read_arrow(line, '>');
    int64_t time = 0;
    size_t start = line->offset;
    if (direction && log_time_read(&log->clock, line, &time)) {
        /* socat 1.7.4 pads microseconds to nine digits. */
        Span stamp = reader_since(line, start);
        int64_t fraction = time % NANOSECONDS_PER_SECOND;
        if (span_starts(span_tail(stamp, strlen(".000865733")), ".000"))
            time += fraction * 1000 - fraction;
        skip_any(line, " ");
        log->has_header = accept_text(line, "length=");
        log->direction = direction;
        set_time(log, time);
    } else if (log->has_header && reader_accept(line, ' ')) {
        read_run(line, GAPS_OF_ONE_SPACE, SIZE_MAX, &log->bytes);
    }
}

/* < 0x07 ([BEL]) */
static void read_interceptty(LogState *log, Reader *line)
{
    Reader ahead = *line;
    LogDirection direction = read_arrow(&ahead, '<');
    uint8_t byte = 0;
    if (direction && span_starts(reader_rest(&ahead), "0x") && read_hex_byte(&ahead, &byte)) {
        log->direction = direction;
        writer_byte(&log->bytes, byte);
        *line = ahead;
    }
}

/* The next field of a line of CSV, without its quotes. */
static Reader take_field(Reader *line)
{
    bool is_quoted = reader_accept(line, '"');
    Span field = reader_take(line, span_find(reader_rest(line), 0, is_quoted ? '"' : ','));
    reader_accept(line, '"');
    reader_accept(line, ',');
    return reader_on(field);
}

static bool read_time_field(LogState *log, Reader field, int64_t *time)
{
    Reader seconds = field;
    return (log_seconds_read(&seconds, time) && !reader_left(&seconds)) ||
           log_time_read(&log->clock, &field, time);
}

/* The first name sends. */
static void set_direction_by_name(LogState *log, Span name)
{
    log->first_name = log->has_header ? log->first_name : name;
    log->has_header = true;
    if (name.size)
        log->direction = span_equal(name, log->first_name) ? LOG_SENT : LOG_RECEIVED;
}

/* 0.042980320000000,0xD4,,
 * or, in the table of Logic 2: "Async Serial","data",0.0500000,8.2e-05,0x07 */
static void read_saleae(LogState *log, Reader *line)
{
    Reader ahead = *line;
    Reader first = take_field(&ahead);
    Reader value = take_field(&ahead);
    bool is_table = span_is(value.bytes, "data");
    Reader stamp = is_table ? take_field(&ahead) : first;
    if (is_table) {
        take_field(&ahead); /* the duration */
        value = take_field(&ahead);
    }
    int64_t time = 0;
    uint8_t byte = 0;
    if (!read_time_field(log, stamp, &time) || !span_starts(value.bytes, "0x") ||
        !read_hex_byte(&value, &byte))
        return;
    if (is_table)
        set_direction_by_name(log, first.bytes);
    /* Times before the trigger are negative. */
    if (!log->has_time)
        log->origin = MIN(time, 0);
    set_time(log, time - log->origin);
    writer_byte(&log->bytes, byte);
    *line = ahead;
}

/* 2026-12-23 06:43:45.733682: NAME
 * 00000000<tab>07 AA 00 01<tab>....  */
static void read_jpnevulator(LogState *log, Reader *line)
{
    Reader ahead = *line;
    int64_t time = 0;
    if (log_time_read(&log->clock, &ahead, &time) && reader_accept(&ahead, ':')) {
        set_direction_by_name(log, text_trim(reader_rest(&ahead)));
        set_time(log, time);
        *line = ahead;
        return;
    }
    Span rest = reader_rest(line);
    size_t tab = span_find(rest, 0, '\t');
    if (tab == rest.size && !log->has_header)
        return;
    bool has_offset = tab == strlen("00000000") && span_find(rest, 0, ' ') > tab;
    if (has_offset)
        reader_take(line, tab + 1);
    Reader hex = reader_on(reader_rest(line));
    hex.bytes = span_head(hex.bytes, span_find(hex.bytes, 0, '\t'));
    if (is_all_hex(hex))
        read_run(line, GAPS_OF_ONE_SPACE, SIZE_MAX, &log->bytes);
}

static LogDirection read_label(Reader *line)
{
    static const struct {
        const char *text;
        LogDirection direction;
    } labels[] = {
        {"tx", LOG_SENT},
        {"rx", LOG_RECEIVED},
        {"sent", LOG_SENT},
        {"send", LOG_SENT},
        {"received", LOG_RECEIVED},
        {"recv", LOG_RECEIVED},
        {"write", LOG_SENT},
        {"read", LOG_RECEIVED},
        {"->", LOG_SENT},
        {"<-", LOG_RECEIVED},
        {">", LOG_SENT},
        {"<", LOG_RECEIVED},
    };
    Reader ahead = *line;
    skip_any(&ahead, " \t[(");
    for (size_t i = 0; i < G_N_ELEMENTS(labels); i++) {
        Reader after = ahead;
        if (accept_text(&after, labels[i].text)) {
            size_t end = after.offset;
            skip_any(&after, " \t]):-<>=");
            if (after.offset == end && g_ascii_isalpha(*labels[i].text))
                continue;
            *line = after;
            return labels[i].direction;
        }
    }
    return LOG_NO_DIRECTION;
}

/* Whether the line goes on with hex, and then perhaps with an ASCII column. */
static bool is_dump(Reader line)
{
    bool has_bytes = read_run(&line, GAPS_OF_ONE_SPACE, SIZE_MAX, NULL);
    return has_bytes && (reader_peek(&line) == ' ' || reader_peek(&line) == '\t');
}

/* 10/9/2025 08:53:20.060 [TX] - 07 AA 00 01
 * The time and the label are optional and in either order, so this reads bare hex too. */
static void read_hex_line(LogState *log, Reader *line)
{
    int64_t time = 0;
    LogDirection direction = read_label(line);
    skip_any(line, " \t");
    bool has_time = log_time_read(&log->clock, line, &time);
    if (!direction)
        direction = read_label(line);
    skip_any(line, " \t:-");
    if (!direction)
        direction = read_label(line);

    Gaps gaps = is_all_hex(*line) ? GAPS_OF_ANY_WIDTH : GAPS_OF_ONE_SPACE;
    bool is_data = gaps == GAPS_OF_ANY_WIDTH || starts_long_run(*line) ||
                   ((direction || log->direction) && is_dump(*line));
    bool is_heading = direction && !reader_left(line);
    if (!is_data && !is_heading)
        return;
    if (direction)
        log->direction = direction;
    if (has_time)
        set_time(log, time);
    read_run(line, gaps, SIZE_MAX, &log->bytes);
}

const LogFormat log_formats[] = {
    {"socat", read_socat},
    {"interceptty", read_interceptty},
    {"Saleae", read_saleae},
    {"jpnevulator", read_jpnevulator},
    {"hex, labelled or bare", read_hex_line},
    {0},
};
