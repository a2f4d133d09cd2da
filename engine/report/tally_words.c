/* What the text and the HTML page both say of a tally.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/tally_words.h"

#include <inttypes.h>

#define MOST_FACTS 5

const char *const tally_result_titles[TALLY_RESULTS] = {"OK", "UNDECIDED", "FAILED"};

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

bool tally_is_empty(const Tally *tally)
{
    return !tally_check_count(tally) && !tally->entries->len && !tally->links->links->len;
}

static bool same_problem(const TallyEntry *a, const TallyEntry *b)
{
    return a->kind == b->kind && a->weight == b->weight && strcmp(a->protocol, b->protocol) == 0 &&
           strcmp(a->check, b->check) == 0 && strcmp(a->name, b->name) == 0;
}

const TallyProblem *tally_problems(Arena *arena, const Tally *tally, size_t most_causes)
{
    TallyProblem *first = NULL;
    for (unsigned i = 0; i < tally->entries->len; i++) {
        const TallyEntry *entry = tally->entries->pdata[i];
        TallyProblem **place = &first;
        while (*place && !same_problem((*place)->causes[0], entry))
            place = &(*place)->next;
        if (!*place) {
            *place = ARENA_NEW(arena, TallyProblem);
            (*place)->causes = ARENA_ARRAY(arena, const TallyEntry *, most_causes);
        }
        TallyProblem *problem = *place;
        if (problem->shown < most_causes)
            problem->causes[problem->shown++] = entry;
        else
            problem->unshown += entry->count;
    }
    return first;
}

const char *words_of_counts(Arena *arena, const uint64_t checks[STATUSES])
{
    static const Status order[STATUSES] = {STATUS_VERIFIED, STATUS_FAILED, STATUS_NO_KEY,
                                           STATUS_UNSUPPORTED, STATUS_UNAUTHENTICATED};
    Writer text = writer_on(arena);
    for (size_t i = 0; i < STATUSES; i++)
        if (checks[order[i]])
            writer_printf(&text, "%s%" PRIu64 " %s", text.size ? ", " : "", checks[order[i]],
                          status_names[order[i]]);
    return writer_string(&text);
}

const char *words_of_checks(Arena *arena, const Tally *tally)
{
    uint64_t count = tally_check_count(tally);
    const char *frames =
        arena_printf(arena, "%" PRIu64 " frame%s", tally->frames, plural(tally->frames));
    if (!count)
        return arena_printf(arena, "no checks in %s", frames);
    return arena_printf(arena, "%" PRIu64 " check%s in %s: %s", count, plural(count), frames,
                        words_of_counts(arena, tally->checks));
}

const char *words_of_weight(const TallyEntry *entry)
{
    static const char *const titles[WEIGHTS] = {"Note", "Warning", "Undecided", "Failed"};
    return entry->is_allowed ? "Allowed" : titles[entry->weight];
}

const char *words_of_name(Arena *arena, const TallyEntry *entry)
{
    return arena_printf(arena, "%s%s%s%s%s", entry->protocol, *entry->protocol ? " " : "",
                        entry->check, *entry->check ? " " : "", entry->name);
}

/* Writes the frames from `first` on that are in the same file, and returns the index after them. */
static size_t write_frames_of_file(Writer *text, const Tally *tally, const TallyEntry *entry,
                                   size_t first)
{
    const TallyFile *file = NULL;
    Writer numbers = writer_on(text->arena);
    size_t end = first;
    for (; end < entry->frame_count; end++) {
        uint32_t frame = entry->frames[end];
        const TallyFile *own = tally_locate(tally, &frame);
        if (end > first && own != file)
            break;
        file = own;
        writer_printf(&numbers, "%s%u", end > first ? ", " : "", frame);
    }
    writer_printf(text, "%sframe%s %s", first ? ", " : "", plural(end - first),
                  writer_string(&numbers));
    if (file)
        writer_printf(text, " of %s", file->name);
    return end;
}

const char *words_of_frames(Arena *arena, const Tally *tally, const TallyEntry *entry)
{
    Writer text = writer_on(arena);
    if (entry->count > 1)
        writer_printf(&text, "%" PRIu64 " times%s", entry->count, entry->frame_count ? ", " : "");
    bool has_more = entry->frame_count == TALLY_FIRST_FRAMES && entry->count > entry->frame_count;
    if (entry->frame_count)
        writer_text(&text, has_more ? "first in " : "in ");
    for (size_t i = 0; i < entry->frame_count;)
        i = write_frames_of_file(&text, tally, entry, i);
    return writer_string(&text);
}

const char *words_joined(Arena *arena, const char *first, const char *second)
{
    return arena_printf(arena, "%s%s%s", first, *first && *second ? ", " : "", second);
}

const char *words_of_rule(Arena *arena, const TallyEntry *entry)
{
    return *entry->rule ? arena_printf(arena, "rule %s (%s)", entry->rule, entry->section) : "";
}

const char *words_of_origin(Arena *arena, const TallyEntry *entry)
{
    Writer text = writer_on(arena);
    for (size_t i = 0; i < entry->sender_count; i++)
        writer_printf(&text, "%s%s", i ? "; " : "from ", entry->senders[i]);
    if (entry->has_more_senders)
        writer_text(&text, " and others");
    return words_joined(arena, period_text(arena, entry->period), writer_string(&text));
}

/* "lander, keys.txt:3 (from keys.txt)". */
static const char *words_of_keys(Arena *arena, const Tally *tally, unsigned most_keys)
{
    const GPtrArray *keys = tally->keys;
    const GPtrArray *sources = tally->key_sources;
    if (!keys->len && !sources->len)
        return "none given";
    Writer text = writer_on(arena);
    for (unsigned i = 0; i < MIN(keys->len, most_keys); i++)
        writer_printf(&text, "%s%s", i ? ", " : "", ((const TallyKey *)keys->pdata[i])->name);
    if (keys->len > most_keys)
        writer_printf(&text, " and %u more", keys->len - most_keys);
    if (!keys->len)
        writer_text(&text, "none fitted");
    for (unsigned i = 0; i < MIN(sources->len, most_keys); i++)
        writer_printf(&text, "%s%s", i ? ", " : " (from ", (const char *)sources->pdata[i]);
    if (sources->len > most_keys)
        writer_printf(&text, " and %u more", sources->len - most_keys);
    if (sources->len)
        writer_byte(&text, ')');
    return writer_string(&text);
}

const Fact *words_of_evidence(Arena *arena, const Tally *tally, unsigned most_keys)
{
    Fact *facts = ARENA_ARRAY(arena, Fact, MOST_FACTS + 1);
    Fact *fact = facts;
    unsigned files = tally->files->len;
    if (tally->period.is_known)
        *fact++ =
            (Fact){"Period", arena_printf(arena, "%s UTC", period_text(arena, tally->period))};
    if (tally->sha256)
        *fact++ = (Fact){"SHA-256", tally->sha256};
    if (files)
        *fact++ = (Fact){"Series", arena_printf(arena,
                                                "%u file%s, whose SHA-256 --json lists. Within a "
                                                "cause, frames count through all of them",
                                                files, plural(files))};
    *fact++ = (Fact){"Keys", words_of_keys(arena, tally, most_keys)};
    *fact = (Fact){"Version", tally->is_strict ? "Sealshark " SEALSHARK_VERSION ", with --strict"
                                               : "Sealshark " SEALSHARK_VERSION};
    return facts;
}
