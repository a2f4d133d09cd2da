/* Text logs of a serial line, in each format.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "plugins/ssp21/core/wire/frame.h"
#include "plugins/ssp21/core/wire/text_log.h"
#include "test/fuzz/fuzz.h"

/* Writes down all that the record says. */
static void take_record(void *context, const LogRecord *record)
{
    Writer *out = context;
    g_assert_true(record->bytes.size > 0 && record->bytes.size <= 2 * SSP21_LARGEST_FRAME);
    writer_byte(out, (uint8_t)record->direction);
    writer_number(out, (uint64_t)record->time, sizeof record->time);
    writer_put(out, record->bytes);
}

static Span records_of(Arena *arena, const LogFormat *format, Span file)
{
    Writer out = writer_on(arena);
    text_log_read(arena, format, file, take_record, &out);
    return writer_span(&out);
}

/* As a program on Windows would have written it; SPAN_NONE unless it is ASCII. */
static Span in_utf16(Arena *arena, Span text)
{
    Writer out = writer_on(arena);
    writer_text(&out, "\xff\xfe");
    for (size_t i = 0; i < text.size; i++) {
        if (!text.data[i] || text.data[i] > 0x7f)
            return SPAN_NONE;
        writer_number_le(&out, text.data[i], 2);
    }
    return writer_span(&out);
}

void fuzz_one(Arena *arena, Span input)
{
    const LogFormat *recognised = text_log_recognise(input);
    for (const LogFormat *format = log_formats; format->name; format++) {
        Span records = records_of(arena, format, input);
        if (format != recognised)
            continue;
        g_assert_true(records.size > SSP21_FRAME_OVERHEAD);
        Span wide = in_utf16(arena, input);
        g_assert_true(!wide.data || span_equal(records, records_of(arena, format, wide)));
    }
}

void fuzz_seeds(Arena *arena, AddSeed add)
{
    static const struct {
        const char *start;
        const char *before_byte;
        const char *after_byte;
        const char *end;
    } logs[] = {
        {"", "", "", "\n"},
        {"10/9/2025 8:53:20.060 PM [TX] - ", "", " ",
         "\r\n9.10.2025 20:53:21 [RX] - 07 aa  ..\r\n"},
        {"[23:59:59,1] RX: ", "0x", ",", "\n[00:00:01,5] TX: 07\n"},
        {"2026-12-23T06:43:45 -> ", "", ":", "\n"},
        {"> 2026/12/23 06:43:41.000865733  length=48 from=0 to=47\n", " ", "", "  ..\n--\n"},
        {"2026-12-23 06:43:45.733682: name\n00000000\t", "", " ", "\t..\n"},
        {"", "< 0x", "\n", "> \t0xaa ([BEL])\n"},
        {"Time [s],Value\n-0.5,0x00,,\n", "0.1,0x", ",,\n", ""},
        {"name,type,start_time,duration,\"data\"\n", "\"RX\",\"data\",0.05,8.2e-05,0x", "\n", ""},
    };
    Span frame = ssp21_frame_write(arena, (Ssp21LinkForm){0}, 10, 1, span_text("a"));
    for (size_t i = 0; i < G_N_ELEMENTS(logs); i++) {
        Writer text = writer_on(arena);
        writer_text(&text, logs[i].start);
        for (size_t at = 0; at < frame.size; at++)
            writer_printf(&text, "%s%02x%s", logs[i].before_byte, frame.data[at],
                          logs[i].after_byte);
        writer_text(&text, logs[i].end);
        g_assert_nonnull(text_log_recognise(writer_span(&text)));
        add(writer_span(&text));
    }
}
