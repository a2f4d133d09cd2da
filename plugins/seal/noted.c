/* Findings that the first pass makes from earlier packets, or from the end of the capture. They
 * are shown under the `seal` protocol, at the end of a packet's tree.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/shared.h"

#include <epan/proto_data.h>

typedef struct SealNote {
    const SealFindings *findings;
    unsigned index;
    const Reason *detail;
    struct SealNote *next;
    struct SealNote *last; /* only in the first of a list */
} SealNote;

/* Returns the list's first note. */
static SealNote *append(Arena *arena, SealNote *first, const SealFindings *findings, unsigned index,
                        const Reason *detail)
{
    SealNote *note = ARENA_NEW(arena, SealNote);
    *note = (SealNote){findings, index, detail, NULL, note};
    if (!first)
        return note;
    first->last->next = note;
    first->last = note;
    return first;
}

static SealNote *notes_of(packet_info *pinfo)
{
    return seal->has_notes ? p_get_proto_data(wmem_file_scope(), pinfo, seal->proto, SEAL_KEY_NOTED)
                           : NULL;
}

void seal_note_finding(packet_info *pinfo, const SealFindings *findings, unsigned index,
                       const char *format, ...)
{
    if (PINFO_FD_VISITED(pinfo))
        return;
    va_list arguments;
    va_start(arguments, format);
    const Reason *detail = reason_vnew(seal_packet_arena(pinfo), format, arguments);
    va_end(arguments);
    seal_note_reason(pinfo, findings, index, detail);
}

void seal_note_reason(packet_info *pinfo, const SealFindings *findings, unsigned index,
                      const Reason *detail)
{
    if (PINFO_FD_VISITED(pinfo))
        return;
    detail = reason_copy(seal_file_arena(), detail);
    if (seal->tally)
        tally_finding(seal->tally, pinfo->num, findings->protocol, &findings->types[index], detail);
    seal->has_notes = true;
    SealNote *earlier = notes_of(pinfo);
    SealNote *first = append(seal_file_arena(), earlier, findings, index, detail);
    if (!earlier)
        p_add_proto_data(wmem_file_scope(), pinfo, seal->proto, SEAL_KEY_NOTED, first);
}

void seal_mention_late_start(packet_info *pinfo, const SealFindings *findings, const char *unit)
{
    if (!seal->tally || PINFO_FD_VISITED(pinfo))
        return;
    const char *cause =
        arena_printf(seal_packet_arena(pinfo),
                     "The first %s began before the capture did, and is not checked", unit);
    tally_entry(seal->tally, pinfo->num,
                &(TallyEntry){.kind = ENTRY_REMARK,
                              .weight = WEIGHT_NOTE,
                              .protocol = findings->protocol,
                              .name = "late_start",
                              .cause = cause,
                              .count = 1});
}

void seal_at_end_of_capture(SealEndRoutine routine)
{
    size_t count = 0;
    while (seal->at_end[count])
        count++;
    g_assert(count + 1 < SEAL_ROUTINES);
    seal->at_end[count] = routine;
}

void seal_note_leftover(uint32_t frame, const SealFindings *findings, const Reason *detail)
{
    seal_note_late_finding(frame, findings, FINDING_UNCHECKED, detail);
}

void seal_note_late_finding(uint32_t frame, const SealFindings *findings, unsigned index,
                            const Reason *detail)
{
    Arena *arena = seal->leftover_arena;
    void *key = GUINT_TO_POINTER(frame);
    g_tree_insert(seal->leftovers, key,
                  append(arena, g_tree_lookup(seal->leftovers, key), findings, index,
                         reason_copy(arena, detail)));
}

void seal_forget_leftovers(void)
{
    g_clear_pointer(&seal->leftovers, g_tree_unref);
    g_clear_pointer(&seal->leftover_arena, arena_free);
}

static int compare_frames(const void *first, const void *second)
{
    unsigned a = GPOINTER_TO_UINT(first);
    unsigned b = GPOINTER_TO_UINT(second);
    return (a > b) - (a < b);
}

void seal_find_leftovers(void)
{
    seal_forget_leftovers();
    seal->leftovers = g_tree_new(compare_frames);
    seal->leftover_arena = arena_new();
    g_autoptr(Arena) scratch = arena_new();
    for (const SealEndRoutine *routine = seal->at_end; *routine; routine++)
        (*routine)(scratch);
}

static gboolean tally_frame(void *frame, void *notes, G_GNUC_UNUSED void *unused)
{
    for (const SealNote *note = notes; note; note = note->next)
        tally_finding(seal->tally, GPOINTER_TO_UINT(frame), note->findings->protocol,
                      &note->findings->types[note->index], note->detail);
    return false;
}

void seal_tally_leftovers(void)
{
    g_tree_foreach(seal->leftovers, tally_frame, NULL);
}

bool seal_show_noted(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree)
{
    if (seal->leftovers && !PINFO_FD_VISITED(pinfo))
        seal_forget_leftovers(); /* a live capture has gone on */
    const SealNote *lists[] = {
        notes_of(pinfo),
        seal->leftovers ? g_tree_lookup(seal->leftovers, GUINT_TO_POINTER(pinfo->num)) : NULL};
    if (!lists[0] && !lists[1])
        return false;
    SealView view = {tvb, SPAN_NONE, pinfo};
    proto_tree *subtree = proto_item_add_subtree(seal_add_item(tree, seal->proto, &view, SPAN_NONE),
                                                 seal->check_tree);
    for (size_t i = 0; i < G_N_ELEMENTS(lists); i++)
        for (const SealNote *note = lists[i]; note; note = note->next)
            seal_show_finding(note == lists[i] || seal_has_room(subtree) ? subtree : NULL, &view,
                              SPAN_NONE, note->findings, note->index, note->detail);
    return true;
}
