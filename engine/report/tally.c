/* The sum of a capture's checks and findings.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/report/tally.h"

#include "base/bounds.h"
#include "base/text.h"
#include "engine/layer.h"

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

static unsigned hash_sender(const void *sender)
{
    return g_str_hash(((const TallySender *)sender)->name);
}

static gboolean is_same_sender(const void *first, const void *second)
{
    const TallySender *a = first;
    const TallySender *b = second;
    return strcmp(a->name, b->name) == 0 && strcmp(a->protocol, b->protocol) == 0;
}

Tally *tally_new(void)
{
    Tally *tally = g_new(Tally, 1);
    *tally = (Tally){.senders = g_ptr_array_new(),
                     .entries = g_ptr_array_new(),
                     .files = g_array_new(false, false, sizeof(TallyFile)),
                     .keys = g_ptr_array_new(),
                     .key_sources = g_ptr_array_new(),
                     .links = link_list_new(),
                     .timeline = timeline_new(),
                     .arena = arena_new(),
                     .scratch = arena_new(),
                     .sender_index = g_hash_table_new(hash_sender, is_same_sender),
                     .index = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
                     .name = g_string_new(NULL)};
    return tally;
}

void tally_free(Tally *tally)
{
    g_ptr_array_unref(tally->senders);
    g_ptr_array_unref(tally->entries);
    g_array_unref(tally->files);
    g_ptr_array_unref(tally->keys);
    g_ptr_array_unref(tally->key_sources);
    link_list_free(tally->links);
    timeline_free(tally->timeline);
    g_hash_table_unref(tally->sender_index);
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

void tally_frame(Tally *tally, const Frame *frame)
{
    tally->frames++;
    if (frame->has_time) {
        period_add(&tally->period, frame->time_ns);
        timeline_cover(tally->timeline, frame->time_ns);
    }
}

void tally_set_sha256(Tally *tally, const char *sha256)
{
    tally->sha256 = sha256 ? keep(tally, sha256) : NULL;
}

void tally_add_file(Tally *tally, const char *name, uint32_t first_frame, const char *sha256)
{
    TallyFile file = {keep(tally, name), first_frame, sha256 ? keep(tally, sha256) : NULL};
    g_array_append_val(tally->files, file);
}

const TallyFile *tally_locate(const Tally *tally, uint32_t *frame)
{
    for (unsigned i = tally->files->len; i > 0; i--) {
        const TallyFile *file = &g_array_index(tally->files, TallyFile, i - 1);
        if (file->first_frame <= *frame) {
            *frame -= file->first_frame - 1;
            return file;
        }
    }
    return NULL;
}

static TallyKey *key_named(Tally *tally, const char *kind, const char *name)
{
    static const char others[] = "(others)";
    g_string_printf(tally->name, "key\n%s\n%s", kind, name);
    TallyKey *key = g_hash_table_lookup(tally->index, tally->name->str);
    if (key)
        return key;
    if (tally->keys->len >= LIMIT_REPORT_KEYS && strcmp(name, others) != 0)
        return key_named(tally, kind, others);
    key = ARENA_NEW(tally->arena, TallyKey);
    *key = (TallyKey){.name = keep(tally, name), .kind = keep(tally, kind)};
    g_hash_table_insert(tally->index, g_strdup(tally->name->str), key);
    g_ptr_array_add(tally->keys, key);
    return key;
}

void tally_key(Tally *tally, const TallyKey *key)
{
    key_named(tally, key->kind, key->name)->checks += key->checks;
}

static void count_key(Tally *tally, const Key *fitted)
{
    const Key *key = fitted->parent ? fitted->parent : fitted;
    if (key != tally->last_key) {
        Arena *arena = tally->scratch;
        const char *kind =
            arena_printf(arena, "%s %s", key_protocol_name(key->kind), key_kind_name(key->kind));
        tally->last_key = key;
        tally->last_key_sum =
            key_named(tally, kind, text_printable(arena, span_text(key->name), SIZE_MAX));
        arena_clear(arena);
    }
    tally->last_key_sum->checks++;
}

void tally_key_source(Tally *tally, const char *name)
{
    if (!g_ptr_array_find_with_equal_func(tally->key_sources, name, g_str_equal, NULL))
        g_ptr_array_add(tally->key_sources, unconst(keep(tally, name)));
}

static TallySender *sender_named(Tally *tally, const char *protocol, const char *name)
{
    TallySender *sender = g_hash_table_lookup(tally->sender_index,
                                              &(TallySender){.protocol = protocol, .name = name});
    if (sender)
        return sender;
    static const char others[] = "(others)";
    if (tally->senders->len >= LIMIT_REPORT_SENDERS && strcmp(name, others) != 0)
        return sender_named(tally, protocol, others);
    sender = ARENA_NEW(tally->arena, TallySender);
    *sender = (TallySender){.protocol = keep(tally, protocol), .name = keep(tally, name)};
    g_hash_table_add(tally->sender_index, sender);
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
    g_string_printf(tally->name, "%u\n%u\n%s\n%s\n%s\n%s\n%s", like->kind, like->weight,
                    like->protocol ? like->protocol : "", like->check ? like->check : "",
                    like->name, like->rule ? like->rule : "", group);
    return g_hash_table_lookup(tally->index, tally->name->str);
}

static void add_sender(Tally *tally, TallyEntry *sum, const char *name)
{
    for (size_t i = 0; i < sum->sender_count; i++)
        if (strcmp(sum->senders[i], name) == 0)
            return;
    if (sum->sender_count < TALLY_FIRST_SENDERS)
        sum->senders[sum->sender_count++] = keep(tally, name);
    else
        sum->has_more_senders = true;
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
                            .advice = keep(tally, entry->advice),
                            .rule = keep(tally, entry->rule),
                            .section = keep(tally, entry->section),
                            .level = keep(tally, entry->level)};
        g_hash_table_insert(tally->index, g_strdup(tally->name->str), sum);
        g_ptr_array_add(tally->entries, sum);
    }
    sum->count += entry->count;
    bool is_listed = sum->frame_count && sum->frames[sum->frame_count - 1] == frame;
    if (frame && !is_listed && sum->frame_count < TALLY_FIRST_FRAMES)
        sum->frames[sum->frame_count++] = frame;
    period_join(&sum->period, entry->period);
    for (size_t i = 0; i < entry->sender_count; i++)
        add_sender(tally, sum, entry->senders[i]);
    sum->has_more_senders |= entry->has_more_senders;
    if (tally->observe)
        tally->observe(tally->observer, sum, reason);
    arena_clear(tally->scratch);
}

/* Counts the entry once, at the event's time and for its sender. */
static void count_event(Tally *tally, const Event *event, TallyEntry entry, const Reason *reason)
{
    const char *sender =
        event->sender.name ? event->sender.name : endpoint_host(tally->scratch, &event->source);
    entry.count = 1;
    entry.period = (Period){event->has_time, event->time_ns, event->time_ns};
    entry.senders[0] = sender;
    entry.sender_count = *sender ? 1 : 0;
    count_entry(tally, event->frame, &entry, reason_inert(tally->scratch, reason));
}

static void cite(TallyEntry *entry, const Rule *rule)
{
    if (!rule)
        return;
    entry->rule = rule->id;
    entry->section = rule->section;
    entry->level = rule_level_names[rule->level];
}

void tally_entry(Tally *tally, uint32_t frame, const TallyEntry *entry)
{
    const Reason reason = REASON(entry->cause);
    count_entry(tally, frame, entry, &reason);
}

static void note_embedded_key(Tally *tally, const Event *event)
{
    static const Reason cause = REASON("The key came from the capture, so whoever made the capture "
                                       "could have made this data too");
    TallyEntry entry = {.kind = ENTRY_CHECK,
                        .weight = WEIGHT_UNDECIDED,
                        .protocol = check_protocols[event->check.kind],
                        .name = TALLY_EMBEDDED_KEY,
                        .advice = "No key of yours fits. Get the key from the sender; or, only if "
                                  "you trust whoever made the capture, give --embedded-keys"};
    count_event(tally, event, entry, &cause);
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

void tally_check(Tally *tally, const Event *event)
{
    static const Reason empty = REASON("The payload is empty, so there is nothing to prove");
    const CheckEvent *check = &event->check;
    Status status = check->verdict.status;
    const Key *fitted = status_has_plaintext(status) ? check->verdict.key : NULL;
    sender_named(tally, check_protocols[check->kind], check->sender)->checks[status]++;
    tally->checks[status]++;
    if (fitted)
        count_key(tally, fitted);
    if (fitted && fitted->owner == KEY_OF_CAPTURE)
        note_embedded_key(tally, event);
    if (status == STATUS_VERIFIED) {
        tally->verified_certificates += check->kind == CHECK_CERTIFICATE;
        return;
    }
    const Reason *reason = check->verdict.reason;
    TallyEntry entry = {.kind = ENTRY_CHECK,
                        .weight = tally_check_weight(status, check->is_empty),
                        .protocol = check_protocols[check->kind],
                        .check = check_names[check->kind],
                        .name = status_names[status],
                        .advice = status_advice[status]};
    if (entry.weight == WEIGHT_NOTE) {
        reason = &empty;
        entry.advice = NULL;
    } else {
        cite(&entry, rule_of_check(event->protocol, check));
    }
    count_event(tally, event, entry, reason);
}

void tally_finding(Tally *tally, const Event *event)
{
    const FindingType *type = event_finding_type(event->protocol, event->finding.kind);
    const Reason *detail = event->finding.detail;
    const Reason summary = REASON(type->summary);
    TallyEntry entry = {.kind = ENTRY_FINDING,
                        .weight = tally_finding_weight(type),
                        .protocol = event->protocol ? event->protocol->name : "",
                        .name = type->tag,
                        .advice = type->advice};
    /* Its general advice is for losses. */
    if (entry.weight == WEIGHT_UNDECIDED && detail && detail->advice)
        entry.advice = "Or accept this with --allow unchecked";
    cite(&entry, rule_of_finding(event->protocol, &event->finding));
    count_event(tally, event, entry, detail ? detail : &summary);
}

void tally_mention(Tally *tally, const Event *event)
{
    const Reason cause = REASON(reason_text(tally->scratch, event->mention.detail));
    TallyEntry entry = {.kind = ENTRY_REMARK,
                        .weight = WEIGHT_NOTE,
                        .protocol = event->protocol ? event->protocol->name : "",
                        .name = event->mention.name};
    count_event(tally, event, entry, &cause);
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

void tally_finish(Tally *tally)
{
    if (tally->verified_certificates && tally_check_count(tally) == tally->verified_certificates)
        tally_obstacle(tally, "only_certificates",
                       "Only certificates verified. They are public, so no sender is authenticated",
                       "Capture a handshake to its end, and the messages after it");
}

void tally_entry_allow(TallyEntry *entry, const char *name)
{
    bool may_be_allowed = entry->kind == ENTRY_FINDING ||
                          (entry->kind == ENTRY_CHECK && entry->weight != WEIGHT_FAILED);
    entry->is_allowed |= may_be_allowed && strcmp(entry->name, name) == 0;
}

void tally_allow(Tally *tally, const char *name)
{
    for (unsigned i = 0; i < tally->entries->len; i++)
        tally_entry_allow(tally->entries->pdata[i], name);
}

bool tally_fails_if_strict(TallyWeight weight, const char *level)
{
    return weight == WEIGHT_WARNING || g_strcmp0(level, rule_level_names[RULE_MUST]) == 0;
}

void tally_entry_strict(TallyEntry *entry)
{
    if (tally_fails_if_strict(entry->weight, entry->level) && !entry->is_allowed)
        entry->weight = WEIGHT_FAILED;
}

void tally_strict(Tally *tally)
{
    tally->is_strict = true;
    for (unsigned i = 0; i < tally->entries->len; i++)
        tally_entry_strict(tally->entries->pdata[i]);
}

uint64_t tally_check_count(const Tally *tally)
{
    uint64_t count = 0;
    for (Status status = 0; status < STATUSES; status++)
        count += tally->checks[status];
    return count;
}

TallyWeight tally_entry_effect(const TallyEntry *entry)
{
    return entry->is_allowed ? MIN(entry->weight, WEIGHT_WARNING) : entry->weight;
}

TallyResult tally_result(const Tally *tally)
{
    TallyWeight heaviest = WEIGHT_NOTE;
    for (unsigned i = 0; i < tally->entries->len; i++)
        heaviest = MAX(heaviest, tally_entry_effect(tally->entries->pdata[i]));
    if (heaviest == WEIGHT_FAILED)
        return TALLY_FAILED;
    bool has_proof = tally_check_count(tally) > tally->verified_certificates;
    return heaviest == WEIGHT_UNDECIDED || !has_proof ? TALLY_UNDECIDED : TALLY_OK;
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
    if (tally_entry_effect(a) != tally_entry_effect(b))
        return tally_entry_effect(a) > tally_entry_effect(b) ? -1 : 1;
    return (a->frames[0] > b->frames[0]) - (a->frames[0] < b->frames[0]);
}

void tally_sort(Tally *tally)
{
    g_ptr_array_sort(tally->senders, compare_senders);
    g_ptr_array_sort(tally->entries, compare_entries);
    link_list_sort(tally->links);
}
