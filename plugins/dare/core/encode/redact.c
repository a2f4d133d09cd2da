/* Copies a container without some of its frames.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/encode/redact.h"

#include "base/json_token.h"
#include "plugins/dare/core/encode/convert.h"
#include "plugins/dare/core/wire/recognise.h"

typedef struct {
    DareEntry original; /* first, so that the ledger finds the rest */
    DareEntry copy;
} Moved;

/* One frame that is written anew. */
typedef struct {
    DareRedaction *redaction;
    Arena *arena;
    const DareItem *item;
    DareEnvelope frame; /* without what its cloaked header says */
    Digest links[DARE_LINKS];
    DareCopy copy;
    DareRedacted result;
} Rewriting;

static DareLinkForm form_of(const DareResult *result, CheckKind kind)
{
    for (size_t i = 0; i < result->check_count; i++)
        if (result->checks[i].kind == kind && g_strcmp0(result->checks[i].form, "unlinked") == 0)
            return DARE_UNLINKED;
    return DARE_LINKED;
}

static Span declared_link(const Rewriting *rewriting, DareLink link)
{
    return json_binary(rewriting->arena, dare_find(&rewriting->frame, dare_links[link].member));
}

static void compute_links(Rewriting *rewriting)
{
    const DareRedaction *redaction = rewriting->redaction;
    const DareDigest *algorithm =
        dare_digest_named(dare_text(dare_find(&rewriting->item->envelope, DARE_DIG)));
    Digest payload = {0};
    for (DareLink link = 0; algorithm && link < DARE_LINKS; link++) {
        if (!declared_link(rewriting, link).data)
            continue;
        if (!payload.size)
            payload = hash_of(algorithm->hash, rewriting->frame.payload, SPAN_NONE);
        rewriting->links[link] = (link == DARE_CHAIN_LINK ? dare_chain_digest : dare_tree_digest)(
            &redaction->copy, form_of(rewriting->item->result, dare_links[link].check),
            algorithm->hash, redaction->next_index, digest_span(&payload));
        if (!rewriting->links[link].size)
            rewriting->result.fault = "an earlier frame lacks the digest that it must link to";
    }
}

static bool still_holds(const Rewriting *rewriting, const JsonValue *signature)
{
    DareLink link = dare_signed_link(signature);
    return link == DARE_LINKS ||
           span_equal(declared_link(rewriting, link), digest_span(&rewriting->links[link]));
}

static void write_signatures(Rewriting *rewriting, const char *name, const JsonValue *list)
{
    json_open(&rewriting->copy.json, name, '[');
    for (const JsonValue *entry = json_elements(list); entry; entry = entry->next) {
        if (still_holds(rewriting, entry))
            dare_copy_element(&rewriting->copy, list, entry);
        else
            rewriting->result.ended_signatures += dare_member(entry, DARE_SIGNATURE) != NULL;
    }
    json_close(&rewriting->copy.json, ']');
}

/* Where the frame with this one's key exchange now is, in the unit of its generation. */
static uint64_t new_exchange(Rewriting *rewriting)
{
    const DareEntry *holder = rewriting->item->result->exchange_frame;
    const Moved *moved = (Moved *)dare_ledger_find(&rewriting->redaction->originals, DARE_BY_INDEX,
                                                   holder ? holder->index : 0);
    if (moved)
        return rewriting->frame.layers[DARE_LAYER_SEQUENCE] ? moved->copy.index
                                                            : moved->copy.position;
    rewriting->result.fault =
        "its key exchange is in a frame that is left out, so it could not be decrypted";
    return 0;
}

static void write_object(Rewriting *rewriting, const char *name, const JsonValue *object);

static void write_member(Rewriting *rewriting, const JsonValue *member)
{
    const DareRedaction *redaction = rewriting->redaction;
    JsonWriter *json = &rewriting->copy.json;
    const char *name = arena_string(rewriting->arena, member->name);
    if (dare_is_member(member, DARE_INDEX))
        json_write_uint(json, name, redaction->next_index);
    else if (dare_is_member(member, DARE_TREE_POSITION))
        json_write_uint(json, name,
                        dare_ledger_find(&redaction->copy, DARE_BY_INDEX,
                                         dare_tree_previous(redaction->next_index))
                            ->position);
    else if (dare_is_member(member, DARE_EXCHANGE_POSITION))
        json_write_uint(json, name, new_exchange(rewriting));
    else if (dare_is_member(member, DARE_CHAIN_DIGEST))
        json_write_binary(json, name, digest_span(&rewriting->links[DARE_CHAIN_LINK]));
    else if (dare_is_member(member, DARE_TREE_DIGEST))
        json_write_binary(json, name, digest_span(&rewriting->links[DARE_TREE_LINK]));
    else if (dare_is_member(member, DARE_SIGNATURES))
        write_signatures(rewriting, name, member);
    else if (dare_is_member(member, DARE_SEQUENCE_INFO) && member->type == JSON_OBJECT)
        write_object(rewriting, name, member);
    else if (!dare_is_member(member, DARE_INDEX_POSITION) &&
             !dare_is_member(member, DARE_CONTAINER_INDEX))
        dare_copy_member(&rewriting->copy, member);
}

static void write_object(Rewriting *rewriting, const char *name, const JsonValue *object)
{
    json_open(&rewriting->copy.json, name, '{');
    for (const JsonValue *member = object->first; member; member = member->next)
        write_member(rewriting, member);
    json_close(&rewriting->copy.json, '}');
}

static JsonEncoding encoding_of(const JsonValue *object)
{
    Reader name = reader_on(object->first ? object->first->raw : SPAN_EMPTY);
    JsonTokenKind kind = json_next_token(&name).kind;
    if (kind == JSON_TOKEN_STRING)
        return JSON_B;
    return kind == JSON_TOKEN_DEFINE_AND_USE || kind == JSON_TOKEN_USE ? JSON_C : JSON_TEXT;
}

static Span write_record(Rewriting *rewriting, DareLayer layer)
{
    const JsonValue *object = rewriting->frame.layers[layer];
    if (!object)
        return SPAN_NONE;
    rewriting->copy.json = json_writer(rewriting->arena, encoding_of(object));
    write_object(rewriting, NULL, object);
    return writer_span(&rewriting->copy.json.out);
}

/* A header that is encoded or cloaked is copied as it is. */
static bool hides_its_place(const DareEnvelope *frame)
{
    static const DareLayer layers[] = {DARE_LAYER_CLOAKED, DARE_LAYER_SIGNED, DARE_LAYER_META,
                                       DARE_LAYER_META_DATA};
    static const DareMember members[] = {
        DARE_INDEX,        DARE_TREE_POSITION, DARE_EXCHANGE_POSITION,
        DARE_CHAIN_DIGEST, DARE_TREE_DIGEST,   DARE_SEQUENCE_INFO};
    for (size_t i = 0; i < G_N_ELEMENTS(layers); i++)
        for (size_t j = 0; j < G_N_ELEMENTS(members); j++)
            if (dare_member(frame->layers[layers[i]], members[j]))
                return true;
    return false;
}

static void rewrite(Rewriting *rewriting)
{
    compute_links(rewriting);
    Span header = write_record(rewriting, DARE_LAYER_HEADER);
    Span trailer = write_record(rewriting, DARE_LAYER_TRAILER);
    rewriting->result.frame =
        dare_frame_write(rewriting->arena, header, rewriting->frame.payload, trailer);
    if (rewriting->copy.fault)
        rewriting->result.fault = rewriting->copy.fault;
    if (hides_its_place(&rewriting->item->envelope))
        rewriting->result.fault =
            "its place or digests are in an inner header, which cannot be changed";
}

static void record(DareRedaction *redaction, const Rewriting *rewriting)
{
    Span links[DARE_LINKS];
    for (DareLink link = 0; link < DARE_LINKS; link++)
        links[link] = redaction->has_gap ? digest_span(&rewriting->links[link])
                                         : span_head(declared_link(rewriting, link), HASH_MAX_SIZE);
    const DareEntry *entry = rewriting->item->result->entry;
    Moved *moved = ARENA_NEW(redaction->lasting, Moved);
    moved->original = (DareEntry){.index = entry->index, .position = entry->position};
    moved->copy = (DareEntry){.index = redaction->next_index++,
                              .position = redaction->position,
                              .tree_digest = arena_copy(redaction->lasting, links[DARE_TREE_LINK])};
    dare_ledger_add(&redaction->originals, &moved->original);
    dare_ledger_add(&redaction->copy, &moved->copy);
    redaction->position += rewriting->result.frame.size;
    if (links[DARE_CHAIN_LINK].size)
        redaction->copy.chain_digest = dare_declared_digest(links[DARE_CHAIN_LINK]);
}

static size_t count_signatures(const DareResult *result)
{
    size_t count = 0;
    for (size_t i = 0; i < result->check_count; i++)
        count += result->checks[i].kind == CHECK_SIGNATURE;
    return count;
}

DareRedacted dare_redact(DareRedaction *redaction, Arena *scratch, const DareItem *item,
                         bool leaves_out)
{
    const DareResult *result = item->result;
    if (item->envelope.unit != DARE_UNIT_FRAME || finding_in(result->findings, DARE_NEW_CONTAINER))
        return (DareRedacted){.fault = "the file is not one container"};
    if (!redaction->next_index && (leaves_out || result->entry->index))
        return (DareRedacted){
            .fault = "the copy must start with frame 0, which describes the container"};
    bool is_obsolete = redaction->has_gap && dare_is_meta(&item->envelope) &&
                       !dare_find(&item->envelope, DARE_RECIPIENTS);
    if (leaves_out || is_obsolete) {
        redaction->has_gap = true;
        return (DareRedacted){.ended_signatures = count_signatures(result)};
    }
    Rewriting rewriting = {.redaction = redaction,
                           .arena = scratch,
                           .item = item,
                           .frame = dare_envelope_read(scratch, item->envelope.bytes),
                           .result.frame = item->envelope.bytes};
    if (redaction->has_gap)
        rewrite(&rewriting);
    record(redaction, &rewriting);
    return rewriting.result;
}
