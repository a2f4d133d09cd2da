/* Writes a container, frame by frame.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "plugins/dare/core/encode/sealing.h"
#include "plugins/dare/core/wire/frame.h"

typedef enum {
    FRAME_DATA,
    FRAME_INDEX,
    FRAME_META, /* it is there only for its signatures */
} FrameKind;

static void write_position_table(const DareAppender *appender, JsonWriter *out)
{
    json_open(out, dare_members[DARE_CONTAINER_INDEX].names[appender->options.generation], '{');
    json_write_boolean(out, dare_name(DARE_FULL), true);
    json_open(out, dare_name(DARE_POSITIONS), '[');
    for (uint64_t index = 0; index < appender->next_index; index++) {
        json_open(out, NULL, '{');
        json_write_uint(out, dare_name(DARE_INDEX), index);
        json_write_uint(out, dare_name(DARE_POSITION),
                        dare_ledger_find(appender->ledger, DARE_BY_INDEX, index)->position);
        json_close(out, '}');
    }
    json_close(out, ']');
    json_close(out, '}');
}

static void write_place(const DareAppender *appender, const DareSealing *sealing, JsonWriter *out)
{
    static const char *const encodings[] = {
        [JSON_TEXT] = "JSON", [JSON_B] = "JSON-B", [JSON_C] = "JSON-C"};
    bool is_later = appender->options.generation == DARE_LATER;
    uint64_t index = appender->next_index;
    if (is_later)
        json_open(out, dare_name(DARE_SEQUENCE_INFO), '{');
    json_write_uint(out, dare_name(DARE_INDEX), index);
    if (index == 0) {
        json_write_string(out, dare_name(DARE_CONTAINER_TYPE),
                          dare_container_type_names[appender->type]);
        json_write_string(out, dare_name(DARE_DATA_ENCODING),
                          encodings[appender->options.encoding]);
    } else if (appender->type == DARE_TREE || appender->type == DARE_MERKLE) {
        const DareEntry *apex =
            dare_ledger_find(appender->ledger, DARE_BY_INDEX, dare_tree_previous(index));
        json_write_uint(out, dare_name(DARE_TREE_POSITION), apex->position);
    }
    if (is_later && index > 0 && sealing->cipher.algorithm && !sealing->options->recipient_count)
        json_write_uint(out, dare_name(DARE_EXCHANGE_POSITION), 0);
    if (is_later)
        json_close(out, '}');
}

/* The frame's chain or tree digest, if its container has them. */
static Digest link_digest(const DareAppender *appender, DareSealing *sealing)
{
    if (appender->type != DARE_CHAIN && appender->type != DARE_MERKLE)
        return (Digest){0};
    bool is_chain = appender->type == DARE_CHAIN;
    DareLinkForm form =
        appender->is_linked || appender->next_index == 0 ? DARE_LINKED : DARE_UNLINKED;
    if (is_chain && appender->next_index == 0 && appender->options.spec_text.chain)
        form = DARE_NULL_START;
    Digest digest = (is_chain ? dare_chain_digest : dare_tree_digest)(
        appender->ledger, form, sealing->digest_algorithm->hash, appender->next_index,
        digest_span(&sealing->digest));
    if (!digest.size)
        dare_sealing_fail(sealing, "an earlier frame lacks the digest that this one must link to");
    explain(sealing->options->explain, digest_span(&digest),
            is_chain ? "chain digest" : "tree digest");
    return digest;
}

#define TREE_HEIGHTS 64

struct DareApex {
    DareEntry entry;
    Digest link;
};

/* Later frames refer only to the newest frame at each height of the tree, so the ledger is made
 * anew from those. */
static void record_apex(DareAppender *appender, const Digest *link)
{
    if (!appender->apexes) {
        appender->apexes = ARENA_ARRAY(appender->lasting, struct DareApex, TREE_HEIGHTS);
        appender->apexes[0].entry = *dare_ledger_find(appender->ledger, DARE_BY_INDEX, 0);
    }
    uint64_t count = appender->next_index + 1;
    struct DareApex *apex = appender->apexes;
    for (uint64_t bits = count; !(bits & 1); bits >>= 1)
        apex++;
    apex->link = *link;
    apex->entry = (DareEntry){.index = appender->next_index,
                              .position = appender->position,
                              .tree_digest = digest_span(&apex->link)};
    memset(appender->ledger->roots, 0, sizeof appender->ledger->roots);
    for (apex = appender->apexes; count; count >>= 1, apex++) {
        memset(apex->entry.children, 0, sizeof apex->entry.children);
        dare_ledger_add(appender->ledger, &apex->entry);
    }
}

static void record_entry(DareAppender *appender, const Digest *link)
{
    DareEntry *entry = ARENA_NEW(appender->lasting, DareEntry);
    entry->index = appender->next_index;
    entry->position = appender->position;
    if (appender->type == DARE_MERKLE)
        entry->tree_digest = arena_copy(appender->lasting, digest_span(link));
    dare_ledger_add(appender->ledger, entry);
}

static void record_frame(DareAppender *appender, const Digest *link, size_t size)
{
    (appender->forgets_frames ? record_apex : record_entry)(appender, link);
    if (appender->type != DARE_MERKLE)
        appender->ledger->chain_digest = *link;
    appender->next_index++;
    appender->position += size;
}

static const char *write_frame(DareAppender *appender, Arena *arena, const DareOptions *options,
                               const DareInput *input, FrameKind kind, Span *frame)
{
    DareSealing sealing = dare_seal(arena, options, input);
    if (sealing.fault)
        return sealing.fault;
    /* Frame 0 says how the others are encoded, so it is always text (§6.1.2). */
    JsonEncoding encoding = appender->next_index ? options->encoding : JSON_TEXT;
    JsonWriter header = json_writer(arena, encoding);
    json_open(&header, NULL, '{');
    dare_write_header(&sealing, &header);
    write_place(appender, &sealing, &header);
    if (kind != FRAME_DATA)
        json_write_boolean(&header, dare_name(DARE_IS_META), true);
    if (kind == FRAME_INDEX)
        write_position_table(appender, &header);
    json_close(&header, '}');

    Digest link = link_digest(appender, &sealing);
    if (kind != FRAME_DATA) {
        sealing.signed_link =
            &dare_links[appender->type == DARE_CHAIN ? DARE_CHAIN_LINK : DARE_TREE_LINK];
        sealing.link = link;
    }
    JsonWriter trailer = json_writer(arena, encoding);
    if (sealing.digest_algorithm) {
        json_open(&trailer, NULL, '{');
        dare_write_trailer(&sealing, &trailer);
        if (link.size)
            json_write_binary(
                &trailer,
                dare_name(appender->type == DARE_CHAIN ? DARE_CHAIN_DIGEST : DARE_TREE_DIGEST),
                digest_span(&link));
        json_close(&trailer, '}');
    }
    *frame = dare_frame_write(arena, writer_span(&header.out), sealing.payload,
                              trailer.out.size ? writer_span(&trailer.out) : SPAN_NONE);
    if (frame->size > LIMIT_RECORD_SIZE)
        dare_sealing_fail(&sealing, "the frame would exceed %zu MiB", LIMIT_RECORD_SIZE / MIB);
    if (!sealing.fault)
        record_frame(appender, &link, frame->size);
    return sealing.fault;
}

static DareOptions frame_options(const DareAppender *appender)
{
    DareOptions options = appender->options;
    if (!options.digest && appender->type != DARE_LIST && appender->type != DARE_TREE)
        options.digest = dare_digest_named(SPAN_NONE);
    if (appender->next_index > 0)
        options.salt = SPAN_NONE;
    return options;
}

const char *dare_container_begin(DareAppender *appender, Arena *lasting, const DareOptions *options,
                                 DareContainerType type, bool is_linked, Span *frame)
{
    *appender = (DareAppender){.lasting = lasting,
                               .options = *options,
                               .type = type,
                               .is_linked = is_linked,
                               .ledger = ARENA_NEW(lasting, DareLedger)};
    if (options->recipient_count && !options->master.data)
        appender->options.master = random_bytes(options->random, lasting, DARE_KEY_SIZE);
    DareOptions first = frame_options(appender);
    first.signer_count = 0;
    return write_frame(appender, lasting, &first, &(DareInput){0}, FRAME_DATA, frame);
}

const char *dare_container_append(DareAppender *appender, Arena *arena, const DareInput *input,
                                  Span *frame)
{
    DareOptions options = frame_options(appender);
    if (appender->exchanges_each_frame && options.recipient_count)
        options.master = SPAN_NONE;
    else
        options.recipient_count = 0;
    if (appender->signs_at_end)
        options.signer_count = 0;
    return write_frame(appender, arena, &options, input, FRAME_DATA, frame);
}

static const char *append_meta(DareAppender *appender, Arena *arena, FrameKind kind,
                               size_t signer_count, Span *frame)
{
    enum {
        VALUES_PER_ENTRY = 3,
        OTHER_VALUES = 100
    };
    if (kind == FRAME_INDEX &&
        appender->next_index > (LIMIT_JSON_VALUES - OTHER_VALUES) / VALUES_PER_ENTRY)
        return "the container has too many frames for one index";
    DareOptions all = frame_options(appender);
    DareOptions options = {.encoding = all.encoding,
                           .generation = all.generation,
                           .digest = all.digest,
                           .signers = all.signers,
                           .signer_count = signer_count,
                           .explain = all.explain};
    return write_frame(appender, arena, &options, &(DareInput){0}, kind, frame);
}

const char *dare_container_append_index(DareAppender *appender, Arena *arena, Span *frame)
{
    return append_meta(appender, arena, FRAME_INDEX, 0, frame);
}

const char *dare_container_closing_fault(const DareAppender *appender)
{
    if (appender->type != DARE_CHAIN && appender->type != DARE_MERKLE)
        return "only a chain or merkle container has a digest of all its frames";
    return appender->is_linked
               ? NULL
               : "the container's digests are unlinked, so each covers one frame only";
}

const char *dare_container_close(DareAppender *appender, Arena *arena, bool with_index, Span *frame)
{
    const char *fault = dare_container_closing_fault(appender);
    return fault ? fault
                 : append_meta(appender, arena, with_index ? FRAME_INDEX : FRAME_META,
                               appender->options.signer_count, frame);
}
