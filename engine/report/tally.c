/* The sum of a capture's checks and findings.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/tally.h"

#include "base/bounds.h"
#include "keyfile/key.h"

const char *const tally_result_names[TALLY_RESULTS] = {"ok", "undecided", "failed"};
const char *const tally_weight_names[WEIGHTS] = {"note", "warning", "undecided", "failed"};
const char *const tally_entry_kind_names[ENTRY_KINDS] = {"check", "finding", "remark"};

/* The reason of each check says what to do about its own cause. */
static const char *const status_advice[STATUS_VERIFIED] = {
    [STATUS_FAILED] = "Do not trust this data until the cause is known",
    [STATUS_UNSUPPORTED] = "Check it with another tool, or accept this with --allow unsupported",
    [STATUS_NO_KEY] = "Add what is lacking to the key file, or accept this with --allow no_key",
    [STATUS_UNAUTHENTICATED] = "Have the sender authenticate it, or use --allow unauthenticated",
};

Tally *tally_new(void)
{
    Tally *tally = g_new(Tally, 1);
    *tally = (Tally){.senders = g_ptr_array_new(),
                     .entries = g_ptr_array_new(),
                     .arena = arena_new(),
                     .scratch = arena_new(),
                     .index = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
                     .name = g_string_new(NULL)};
    return tally;
}

void tally_free(Tally *tally)
{
    g_ptr_array_unref(tally->senders);
    g_ptr_array_unref(tally->entries);
    g_hash_table_unref(tally->index);
    g_string_free(tally->name, true);
    arena_free(tally->arena);
    arena_free(tally->scratch);
    g_free(tally);
}

static const char *keep(Tally *tally, const char *text)
{
    return text ? arena_string(tally->arena, span_text(text)) : "";
}

static TallySender *sender_named(Tally *tally, const char *protocol, const char *name)
{
    g_string_append(g_string_append_c(g_string_assign(tally->name, protocol), '\n'), name);
    TallySender *sender = g_hash_table_lookup(tally->index, tally->name->str);
    if (sender)
        return sender;
    static const char others[] = "(others)";
    if (tally->senders->len >= LIMIT_REPORT_SENDERS && strcmp(name, others) != 0)
        return sender_named(tally, protocol, others);
    sender = ARENA_NEW(tally->arena, TallySender);
    *sender = (TallySender){.protocol = keep(tally, protocol), .name = keep(tally, name)};
    g_hash_table_insert(tally->index, g_strdup(tally->name->str), sender);
    g_ptr_array_add(tally->senders, sender);
    return sender;
}

void tally_sender(Tally *tally, const TallySender *sender)
{
    TallySender *sum = sender_named(tally, sender->protocol, sender->name);
    for (Status status = 0; status < STATUSES; status++) {
        sum->checks[status] += sender->checks[status];
        tally->checks[status] += sender->checks[status];
    }
}

static TallyEntry *find_entry(Tally *tally, const TallyEntry *like, const char *group)
{
    g_string_printf(tally->name, "%u\n%u\n%s\n%s\n%s\n%s", like->kind, like->weight,
                    like->protocol ? like->protocol : "", like->check ? like->check : "",
                    like->name, group);
    return g_hash_table_lookup(tally->index, tally->name->str);
}

/* `reason` stands for the entry's cause. */
static void count_entry(Tally *tally, uint32_t frame, const TallyEntry *entry, const Reason *reason)
{
    TallyEntry *sum = find_entry(tally, entry, reason_group(tally->scratch, reason));
    if (!sum && tally->entries->len >= LIMIT_REPORT_CAUSES)
        sum = find_entry(tally, entry, "");
    if (!sum) {
        sum = ARENA_NEW(tally->arena, TallyEntry);
        *sum = (TallyEntry){.kind = entry->kind,
                            .weight = entry->weight,
                            .protocol = keep(tally, entry->protocol),
                            .check = keep(tally, entry->check),
                            .name = keep(tally, entry->name),
                            .cause = keep(tally, reason_text(tally->scratch, reason)),
                            .advice = keep(tally, entry->advice)};
        g_hash_table_insert(tally->index, g_strdup(tally->name->str), sum);
        g_ptr_array_add(tally->entries, sum);
    }
    sum->count += entry->count;
    bool is_listed = sum->frame_count && sum->frames[sum->frame_count - 1] == frame;
    if (frame && !is_listed && sum->frame_count < TALLY_FIRST_FRAMES)
        sum->frames[sum->frame_count++] = frame;
    arena_clear(tally->scratch);
}

void tally_entry(Tally *tally, uint32_t frame, const TallyEntry *entry)
{
    const Reason reason = REASON(entry->cause);
    count_entry(tally, frame, entry, &reason);
}

static void note_embedded_key(Tally *tally, uint32_t frame, CheckKind kind)
{
    tally_entry(
        tally, frame,
        &(TallyEntry){.kind = ENTRY_CHECK,
                      .weight = WEIGHT_UNDECIDED,
                      .protocol = check_protocols[kind],
                      .name = TALLY_EMBEDDED_KEY,
                      .cause = "The key came from the capture, so whoever made the capture could "
                               "have made this data too",
                      .advice = "No key of yours fits. Get the key from the sender; or, only if "
                                "you trust whoever made the capture, give --embedded-keys",
                      .count = 1});
}

TallyWeight tally_check_weight(Status status, bool is_empty)
{
    if (status == STATUS_VERIFIED || (status == STATUS_UNAUTHENTICATED && is_empty))
        return WEIGHT_NOTE;
    return status == STATUS_FAILED ? WEIGHT_FAILED : WEIGHT_UNDECIDED;
}

TallyWeight tally_finding_weight(const FindingType *type)
{
    static const TallyWeight weights[] = {[SEVERITY_NOTE] = WEIGHT_NOTE,
                                          [SEVERITY_WARNING] = WEIGHT_WARNING,
                                          [SEVERITY_ERROR] = WEIGHT_FAILED};
    return strcmp(type->tag, "unchecked") == 0 ? WEIGHT_UNDECIDED : weights[type->severity];
}

void tally_check(Tally *tally, uint32_t frame, CheckKind kind, const char *sender,
                 const Verdict *verdict, bool is_empty)
{
    static const Reason empty = REASON("The payload is empty, so there is nothing to prove");
    Status status = verdict->status;
    sender_named(tally, check_protocols[kind], sender)->checks[status]++;
    tally->checks[status]++;
    if (status_has_plaintext(status) && verdict->key && verdict->key->owner == KEY_OF_CAPTURE)
        note_embedded_key(tally, frame, kind);
    if (status == STATUS_VERIFIED)
        return;
    const Reason *reason = verdict->reason;
    TallyEntry entry = {.kind = ENTRY_CHECK,
                        .weight = tally_check_weight(status, is_empty),
                        .protocol = check_protocols[kind],
                        .check = check_names[kind],
                        .name = status_names[status],

                        .advice = status_advice[status],
                        .count = 1};
    if (entry.weight == WEIGHT_NOTE) {
        reason = &empty;
        entry.advice = NULL;
    }
    count_entry(tally, frame, &entry, reason);
}

void tally_finding(Tally *tally, uint32_t frame, const char *protocol, const FindingType *type,
                   const Reason *detail)
{
    const Reason summary = REASON(type->summary);
    TallyEntry entry = {.kind = ENTRY_FINDING,
                        .weight = tally_finding_weight(type),
                        .protocol = protocol,
                        .name = type->tag,
                        .advice = type->advice,
                        .count = 1};
    /* Its general advice is for losses. */
    if (entry.weight == WEIGHT_UNDECIDED && detail && detail->advice)
        entry.advice = "Or accept this with --allow unchecked";
    count_entry(tally, frame, &entry, detail ? detail : &summary);
}

void tally_obstacle(Tally *tally, const char *name, const char *cause, const char *advice)
{
    tally_entry(tally, 0,
                &(TallyEntry){.kind = ENTRY_REMARK,
                              .weight = WEIGHT_UNDECIDED,
                              .name = name,
                              .cause = cause,
                              .advice = advice,
                              .count = 1});
}

void tally_allow(Tally *tally, const char *name)
{
    for (unsigned i = 0; i < tally->entries->len; i++) {
        TallyEntry *entry = tally->entries->pdata[i];
        bool may_be_allowed = entry->kind == ENTRY_FINDING ||
                              (entry->kind == ENTRY_CHECK && entry->weight != WEIGHT_FAILED);
        entry->is_allowed |= may_be_allowed && strcmp(entry->name, name) == 0;
    }
}

uint64_t tally_check_count(const Tally *tally)
{
    uint64_t count = 0;
    for (Status status = 0; status < STATUSES; status++)
        count += tally->checks[status];
    return count;
}

static TallyWeight effect_of(const TallyEntry *entry)
{
    return entry->is_allowed ? MIN(entry->weight, WEIGHT_WARNING) : entry->weight;
}

TallyResult tally_result(const Tally *tally)
{
    TallyWeight heaviest = WEIGHT_NOTE;
    for (unsigned i = 0; i < tally->entries->len; i++)
        heaviest = MAX(heaviest, effect_of(tally->entries->pdata[i]));
    if (heaviest == WEIGHT_FAILED)
        return TALLY_FAILED;
    return heaviest == WEIGHT_UNDECIDED || !tally_check_count(tally) ? TALLY_UNDECIDED : TALLY_OK;
}

static int compare_senders(const void *first, const void *second)
{
    const TallySender *a = *(const TallySender *const *)first;
    const TallySender *b = *(const TallySender *const *)second;
    int order = strcmp(a->protocol, b->protocol);
    return order ? order : strcmp(a->name, b->name);
}

static int compare_entries(const void *first, const void *second)
{
    const TallyEntry *a = *(const TallyEntry *const *)first;
    const TallyEntry *b = *(const TallyEntry *const *)second;
    if (effect_of(a) != effect_of(b))
        return effect_of(a) > effect_of(b) ? -1 : 1;
    return (a->frames[0] > b->frames[0]) - (a->frames[0] < b->frames[0]);
}

void tally_sort(Tally *tally)
{
    g_ptr_array_sort(tally->senders, compare_senders);
    g_ptr_array_sort(tally->entries, compare_entries);
}
