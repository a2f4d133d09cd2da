/* Reading dates and times as logging programs write them.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/wire/log_time.h"

#include <glib.h>

#include "base/guess.h"

#define MAX_DIGITS 9
#define DAY (NANOSECONDS_PER_SECOND * 24 * 3600)
#define FIRST_YEAR 1970
#define LAST_YEAR 2200 /* nanoseconds overflow in 2262 */

typedef struct {
    int year;
    int month;
    int day;
} Date;

static bool at_digit(const Reader *line)
{
    return reader_peek(line) >= '0' && reader_peek(line) <= '9';
}

static int read_digits(Reader *line)
{
    int value = 0;
    line->failed |= !at_digit(line);
    for (int digits = 0; digits < MAX_DIGITS && at_digit(line); digits++)
        value = value * 10 + (reader_byte(line) - '0');
    return value;
}

static int64_t read_fraction(Reader *line)
{
    int64_t value = 0;
    for (int64_t unit = NANOSECONDS_PER_SECOND / 10; at_digit(line); unit /= 10)
        value += unit * (reader_byte(line) - '0');
    return value;
}

static bool read_date(LogClock *clock, Reader *line, Date *date)
{
    Reader ahead = *line;
    int first = read_digits(&ahead);
    uint8_t separator = reader_byte(&ahead);
    int second = read_digits(&ahead);
    if (!separator || !strchr("-/.", separator) || !reader_accept(&ahead, separator))
        return false;
    int third = read_digits(&ahead);
    if (!reader_accept(&ahead, ' ') && !reader_accept(&ahead, 'T'))
        return false;
    *line = ahead;
    if (first >= FIRST_YEAR) {
        *date = (Date){first, second, third};
        return true;
    }
    clock->is_day_first |= guess_day_is_first(first, separator);
    int year = third < 100 ? 2000 + third : third;
    *date = clock->is_day_first ? (Date){year, second, first} : (Date){year, first, second};
    return true;
}

static bool accept_text(Reader *line, const char *text)
{
    return span_starts(reader_rest(line), text) && reader_take(line, strlen(text)).data;
}

/* ISO 8601's `Z` or `+01:00`, as seconds east of UTC. */
static bool read_zone(Reader *line, int *offset)
{
    if (reader_accept(line, 'Z'))
        return true;
    Reader ahead = *line;
    bool is_west = reader_accept(&ahead, '-');
    if (!is_west && !reader_accept(&ahead, '+'))
        return false;
    int hours = read_digits(&ahead);
    int minutes = reader_accept(&ahead, ':') ? read_digits(&ahead) : -1;
    if (ahead.failed || ahead.offset - line->offset != strlen("+01:00") || hours > 23 ||
        minutes < 0 || minutes > 59)
        return false;
    *offset = (is_west ? -60 : 60) * (hours * 60 + minutes);
    *line = ahead;
    return true;
}

/* Asking for the time zone is slow, so it is done once a minute. */
static bool find_minute(LogClock *clock, Date date, int hour, int minute, bool is_utc)
{
    if (date.year < FIRST_YEAR || date.year > LAST_YEAR || date.month > 12 || date.day > 31)
        return false;
    int64_t digits =
        ((((int64_t)date.year * 100 + date.month) * 100 + date.day) * 100 + hour) * 100 + minute;
    if (digits == clock->last_minute && is_utc == clock->was_utc)
        return true;
    g_autoptr(GTimeZone) zone = is_utc ? g_time_zone_new_utc() : g_time_zone_new_local();
    g_autoptr(GDateTime) start =
        g_date_time_new(zone, date.year, date.month, date.day, hour, minute, 0);
    if (!start)
        return false;
    clock->last_minute = digits;
    clock->was_utc = is_utc;
    clock->last_minute_start = g_date_time_to_unix(start);
    return true;
}

static int64_t count_past_midnight(LogClock *clock, int64_t since_midnight)
{
    int64_t time = clock->time_of_day / DAY * DAY + since_midnight;
    if (time < clock->time_of_day - DAY / 2 && time < INT64_MAX / 2)
        time += DAY;
    return clock->time_of_day = time;
}

bool log_time_read(LogClock *clock, Reader *line, int64_t *time)
{
    Reader ahead = *line;
    bool has_bracket = reader_accept(&ahead, '[');
    Date date = {0};
    bool has_date = read_date(clock, &ahead, &date);
    int hour = read_digits(&ahead);
    bool has_colons = reader_accept(&ahead, ':');
    int minute = read_digits(&ahead);
    has_colons &= reader_accept(&ahead, ':');
    int second = read_digits(&ahead);
    int64_t fraction =
        reader_accept(&ahead, '.') || reader_accept(&ahead, ',') ? read_fraction(&ahead) : 0;
    int offset = 0;
    bool has_zone = has_date && read_zone(&ahead, &offset);
    if (accept_text(&ahead, " PM"))
        hour = hour % 12 + 12;
    else if (accept_text(&ahead, " AM"))
        hour %= 12;
    if (ahead.failed || !has_colons || hour > 23 || minute > 59 || second > 60 ||
        (has_bracket && !reader_accept(&ahead, ']')) ||
        (has_date && !find_minute(clock, date, hour, minute, has_zone)))
        return false;

    int64_t start = has_date ? clock->last_minute_start : (int64_t)(hour * 60 + minute) * 60;
    *time = (start - offset + second) * NANOSECONDS_PER_SECOND + fraction;
    if (!has_date)
        *time = count_past_midnight(clock, *time);
    *line = ahead;
    return true;
}

bool log_seconds_read(Reader *line, int64_t *time)
{
    Reader ahead = *line;
    bool is_negative = reader_accept(&ahead, '-');
    int64_t value = read_digits(&ahead) * NANOSECONDS_PER_SECOND;
    if (reader_accept(&ahead, '.'))
        value += read_fraction(&ahead);
    if (span_starts(reader_rest(&ahead), "e-") || span_starts(reader_rest(&ahead), "E-")) {
        reader_take(&ahead, 2);
        for (int64_t exponent = read_digits(&ahead); exponent > 0 && value; exponent--)
            value /= 10;
    }
    if (ahead.failed)
        return false;
    *time = is_negative ? -value : value;
    *line = ahead;
    return true;
}
