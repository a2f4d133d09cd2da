/* Checks what a frame says of other frames and of its container (§4.1, §6.1).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/checking.h"

#define NUMBER "%" G_GUINT64_FORMAT

/* The frame of that index, if it still lies where it was written. */
static const DareEntry *frame_in_place(const DareContainer *container, uint64_t index)
{
    const DareEntry *entry = dare_ledger_find(container->ledger, DARE_BY_INDEX, index);
    return entry && !entry->is_displaced ? entry : NULL;
}

static void check_position(DareChecking *checking, DareFindingKind kind, const JsonValue *member,
                           uint64_t index)
{
    if (checking->source->container->guesses_index)
        return;
    const DareEntry *entry = frame_in_place(checking->source->container, index);
    uint64_t position = 0;
    if (entry && member && !(json_uint(member, &position) && position == entry->position))
        dare_report(checking, kind, member->raw,
                    reason_new(checking->scratch,
                               "This position should be that of frame " NUMBER
                               ", which starts at byte " NUMBER,
                               index, entry->position));
}

static void check_tree_position(DareChecking *checking)
{
    DareContainerType type = checking->source->container->type;
    const JsonValue *pointer = dare_find(&checking->envelope, DARE_TREE_POSITION);
    if (!pointer && (type == DARE_TREE || type == DARE_MERKLE))
        dare_report(checking, DARE_NO_TREE_POSITION, checking->envelope.bytes, NULL);
    check_position(checking, DARE_BAD_TREE_POSITION, pointer,
                   dare_tree_previous(checking->entry->index));
}

/* Whether the frame with this index is known to come after the present one. */
static bool is_later(const DareChecking *checking, uint64_t index)
{
    return index > checking->entry->index && !checking->source->container->guesses_index;
}

static bool is_present(const DareChecking *checking, uint64_t index)
{
    return index == checking->entry->index && !checking->source->container->guesses_index;
}

static void report_index(DareChecking *checking, const JsonValue *at, Reason *reason,
                         const Rule *rule)
{
    reason->rule = rule;
    dare_report(checking, DARE_BAD_INDEX_POSITION, at->raw, reason);
}

/* The first frame that the rows leave out. There is one, since they cannot list every number. */
static uint64_t first_unlisted(Arena *arena, const JsonValue *rows)
{
    size_t count = json_elements(rows) ? (size_t)rows->number : 0;
    bool *is_listed = ARENA_ARRAY(arena, bool, count + 2);
    uint64_t index = 0;
    for (const JsonValue *row = json_elements(rows); row; row = row->next)
        if (json_uint(dare_member(row, DARE_INDEX), &index) && index <= count)
            is_listed[index] = true;
    /* Frame 0 needs no entry: it is at byte 0. */
    for (index = 1; is_listed[index];)
        index++;
    return index;
}

static void check_position_index(DareChecking *checking, const JsonValue *table)
{
    const JsonValue *rows = dare_member(table, DARE_POSITIONS);
    uint64_t index = 0;
    for (const JsonValue *row = json_elements(rows); row; row = row->next) {
        if (!json_uint(dare_member(row, DARE_INDEX), &index))
            continue;
        if (is_later(checking, index) || is_present(checking, index))
            report_index(checking, row,
                         reason_new(checking->scratch,
                                    "The index lists frame " NUMBER ", which does not precede it",
                                    index),
                         DARE_RULE(41));
        check_position(checking, DARE_BAD_INDEX_POSITION, dare_member(row, DARE_POSITION), index);
    }
    const JsonValue *full = dare_member(table, DARE_FULL);
    if (!full || full->type != JSON_BOOLEAN || !full->number ||
        checking->source->container->guesses_index)
        return;
    index = first_unlisted(checking->scratch, rows);
    if (index < checking->entry->index)
        report_index(checking, full,
                     reason_new(checking->scratch,
                                "The index claims to be full, but leaves out frame " NUMBER, index),
                     DARE_RULE(42));
}

static void check_index_pointer(DareChecking *checking)
{
    static const Reason no_index = REASON("No frame with an index starts at this position");
    const DareContainer *container = checking->source->container;
    const JsonValue *pointer = dare_find(&checking->envelope, DARE_INDEX_POSITION);
    uint64_t position = 0;
    if (!json_uint(pointer, &position) || !position || checking->entry->is_displaced ||
        container->lacks_frames)
        return;
    const DareEntry *target = dare_ledger_find(container->ledger, DARE_BY_POSITION, position);
    if (target ? !target->has_index_table : position >= container->ledger->forgotten_below)
        dare_report(checking, DARE_BAD_INDEX_POSITION, pointer->raw, &no_index);
}

static void check_frame_number(DareChecking *checking, const JsonValue *value, const char *name)
{
    uint64_t index = 0;
    if (json_uint(value, &index) && is_later(checking, index))
        dare_report(checking, DARE_FRAME_REFERENCE, value->raw,
                    reason_about(reason_new(checking->scratch,
                                            "%s names frame " NUMBER ", which had not been written",
                                            name, index),
                                 name));
}

static void check_frame_numbers(DareChecking *checking, const JsonValue *table)
{
    check_frame_number(checking, dare_find(&checking->envelope, DARE_FIRST), "First");
    check_frame_number(checking, dare_find(&checking->envelope, DARE_PREVIOUS), "Previous");
    for (const JsonValue *row = json_elements(dare_member(table, DARE_METAS)); row; row = row->next)
        for (const JsonValue *index = json_elements(dare_member(row, DARE_INDEX)); index;
             index = index->next)
            check_frame_number(checking, index, "The metadata index");
}

/* Outside a string, each byte of JSON text is ASCII. */
static bool is_json_text(Span bytes)
{
    for (Reader reader = reader_on(bytes); reader_left(&reader);) {
        json_skip_space(&reader);
        if (reader_peek(&reader) >= JSON_CODE_STRING)
            return false;
        if (json_next_token(&reader).kind == JSON_TOKEN_CUT)
            break;
    }
    return true;
}

static void check_encoding(DareChecking *checking)
{
    static const Reason binary =
        REASON("The header of frame 0 is not JSON text", .rule = DARE_RULE(36));
    static const Reason late =
        REASON("A frame other than frame 0 has DataEncoding", .rule = DARE_RULE(37));
    Span header = checking->envelope.records[0].content;
    const JsonValue *member = dare_find(&checking->envelope, DARE_DATA_ENCODING);
    if (checking->entry->index == 0 && !is_json_text(header))
        dare_report(checking, DARE_HEADER_ENCODING, header, &binary);
    if (checking->entry->index > 0 && member)
        dare_report(checking, DARE_HEADER_ENCODING, member->raw, &late);
}

void dare_check_references(DareChecking *checking)
{
    const DareEnvelope *frame = &checking->envelope;
    const JsonValue *table = dare_find(frame, DARE_CONTAINER_INDEX);
    checking->entry->has_index_table = table != NULL;
    checking->entry->has_recipients = json_elements(dare_find(frame, DARE_RECIPIENTS)) != NULL;
    if (checking->entry->index > 0)
        check_tree_position(checking);
    if (table)
        check_position_index(checking, table);
    check_index_pointer(checking);
    check_frame_numbers(checking, table);
    check_encoding(checking);
}
