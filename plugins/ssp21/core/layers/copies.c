/* The originals of copied datagrams, and the echoes of a two-wire RS-485 adapter.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/layers/copies.h"

#include "plugins/ssp21/core/wire/frame.h"

/* An adapter's latency, and the time of a byte at 1200 baud. */
#define ECHO_SECONDS 0.25
#define ECHO_SECONDS_PER_BYTE 0.01
/* An adapter echoes all or nothing. One echo may be missing from the capture. */
#define UNECHOED_ON_A_LINE_WITHOUT_ECHO 2

static size_t count_of(const Ssp21Recent *recent)
{
    return MIN(recent->count, LIMIT_SSP21_RECENT);
}

/* The latest has age 0. */
static Ssp21Original *at_age(const Ssp21Recent *recent, size_t age)
{
    return &recent->items[(recent->count - 1 - age) % LIMIT_SSP21_RECENT];
}

static Ssp21Original *add(Ssp21Recent *recent, const Frame *frame, const Ssp21Original *seen)
{
    if (recent->count++ < LIMIT_SSP21_RECENT) {
        recent->items = g_realloc(recent->items, recent->count * sizeof *recent->items);
        *at_age(recent, 0) = (Ssp21Original){0};
    }
    Ssp21Original *kept = at_age(recent, 0);
    uint8_t *buffer = kept->buffer;
    size_t capacity = MAX(kept->capacity, seen->bytes.size);
    if (capacity > kept->capacity)
        buffer = g_realloc(buffer, capacity);
    span_copy(buffer, seen->bytes);
    *kept = *seen;
    kept->buffer = buffer;
    kept->capacity = capacity;
    kept->bytes = span(buffer, seen->bytes.size);
    kept->frame = frame->number;
    kept->time_ns = frame->time_ns;
    return kept;
}

static void clear(Ssp21Recent *recent)
{
    for (size_t i = 0; i < count_of(recent); i++)
        g_free(recent->items[i].buffer);
    g_free(recent->items);
}

void ssp21_copies_clear(Ssp21Copies *copies)
{
    clear(&copies->messages);
    *copies = (Ssp21Copies){0};
}

static double seconds_since(const Ssp21Original *earlier, const Frame *frame)
{
    return (double)ABS(frame->time_ns - earlier->time_ns) / 1e9;
}

void ssp21_remember_message(Ssp21Copies *copies, const Frame *frame, const Ssp21Original *message,
                            bool may_echo)
{
    add(&copies->messages, frame, message)->awaits_echo = may_echo;
}

static bool is_same(const Ssp21Original *earlier, const Ssp21Original *message)
{
    return earlier->route == message->route && span_equal(earlier->bytes, message->bytes);
}

const Ssp21Original *ssp21_find_mirrored(const Ssp21Copies *copies, const Ssp21Original *message)
{
    for (size_t age = 0; age < count_of(&copies->messages); age++) {
        const Ssp21Original *earlier = at_age(&copies->messages, age);
        if (earlier->direction == message->direction && is_same(earlier, message))
            return earlier;
    }
    return NULL;
}

/* Echoes come in the order of sending, each once, and before anything that another end sends. */
const Ssp21Original *ssp21_find_echoed(Ssp21Copies *copies, const Frame *frame,
                                       const Ssp21Original *message)
{
    bool line_may_echo = copies->has_echoed || copies->unechoed < UNECHOED_ON_A_LINE_WITHOUT_ECHO;
    double allowed = ECHO_SECONDS;
    for (size_t left = count_of(&copies->messages); left > 0; left--) {
        Ssp21Original *sent = at_age(&copies->messages, left - 1);
        if (!sent->awaits_echo)
            continue;
        sent->awaits_echo = false;
        allowed += ECHO_SECONDS_PER_BYTE * (double)(sent->bytes.size + SSP21_FRAME_OVERHEAD);
        if (line_may_echo && is_same(sent, message) && seconds_since(sent, frame) <= allowed) {
            copies->has_echoed = true;
            return sent;
        }
        copies->unechoed++;
    }
    return NULL;
}
