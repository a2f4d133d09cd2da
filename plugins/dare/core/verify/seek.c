/* Goes to one frame of a container without checking those before it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/seek.h"

#include "base/writer.h"
#include "plugins/dare/core/verify/checking.h"
#include "plugins/dare/core/wire/recognise.h"

#define NUMBER "%" G_GUINT64_FORMAT
#define NOWHERE UINT64_MAX

/* What a frame declares. */
typedef struct {
    DareEntry entry; /* first, so that the ledger finds the rest */
    Span bytes;
    uint64_t pointer; /* its TreePosition, or NOWHERE */
    const DareDigest *algorithm;
    Span payload_digest;
    Span chain_digest;
    const JsonValue *table;
    bool has_far_exchange; /* its key exchange is neither its own nor frame 0's */
} Node;

typedef struct {
    Arena *arena;
    Span bytes;
    DareLedger ledger; /* of nodes */
    Writer nodes;      /* the same, as an array of pointers */
    Writer positions;  /* of every frame up to some point, from their lengths */
    bool is_confirmed; /* linked digests have vouched for every pointer so far */
    DareSeek result;
} Seeking;

static Node *known(const Seeking *seeking, uint64_t index)
{
    return (Node *)dare_ledger_find(&seeking->ledger, DARE_BY_INDEX, index);
}

/* NULL unless `bytes` are a whole frame. One without an Index gets `index`. */
static Node *read_node(Seeking *seeking, Span bytes, uint64_t index)
{
    Arena *arena = seeking->arena;
    DareEnvelope frame = bytes.data ? dare_envelope_read(arena, bytes) : (DareEnvelope){0};
    if (!frame.is_whole || frame.findings)
        return NULL;
    Node *node = ARENA_NEW(arena, Node);
    *node =
        (Node){.entry = {.index = index,
                         .position = span_offset(seeking->bytes, bytes),
                         .tree_digest = json_binary(arena, dare_find(&frame, DARE_TREE_DIGEST))},
               .bytes = bytes,
               .pointer = NOWHERE,
               .algorithm = dare_digest_named(dare_text(dare_find(&frame, DARE_DIG))),
               .payload_digest = json_binary(arena, dare_find(&frame, DARE_PAYLOAD_DIGEST)),
               .chain_digest = json_binary(arena, dare_find(&frame, DARE_CHAIN_DIGEST)),
               .table = dare_find(&frame, DARE_CONTAINER_INDEX)};
    json_uint(dare_find(&frame, DARE_INDEX), &node->entry.index);
    json_uint(dare_find(&frame, DARE_TREE_POSITION), &node->pointer);
    uint64_t exchange = 0;
    json_uint(dare_find(&frame, DARE_EXCHANGE_POSITION), &exchange);
    node->has_far_exchange = exchange && !json_elements(dare_find(&frame, DARE_RECIPIENTS));
    return node;
}

static Node *keep(Seeking *seeking, Node *node)
{
    dare_ledger_add(&seeking->ledger, &node->entry);
    writer_put(&seeking->nodes, span((const void *)&node, sizeof(Node *)));
    return node;
}

/* The node for `bytes`, if they are the frame `index` and it is not known to be elsewhere. */
static Node *expect(Seeking *seeking, Span bytes, uint64_t index)
{
    Node *node = known(seeking, index);
    if (node)
        return node->bytes.data == bytes.data ? node : NULL;
    node = read_node(seeking, bytes, index);
    return node && node->entry.index == index ? keep(seeking, node) : NULL;
}

static Node *mislead(Seeking *seeking, DareFindingKind finding, const Node *liar,
                     const Reason *detail)
{
    seeking->result = (DareSeek){DARE_MISLED, liar->entry.index, finding, detail};
    return NULL;
}

static Span bytes_before(const Seeking *seeking, const Node *node)
{
    return span_head(seeking->bytes, (size_t)node->entry.position);
}

static Node *step_back(Seeking *seeking, const Node *node)
{
    return expect(seeking, dare_last_frame(bytes_before(seeking, node)), node->entry.index - 1);
}

/* Only the bytes before the frame are looked at, so no pointer can loop. */
static Node *follow_pointer(Seeking *seeking, const Node *node)
{
    if (node->pointer == NOWHERE)
        return NULL;
    uint64_t index = dare_tree_previous(node->entry.index);
    Span bytes = dare_first_frame(span_from(bytes_before(seeking, node), (size_t)node->pointer));
    Node *target = expect(seeking, bytes, index);
    return target ? target
                  : mislead(seeking, DARE_BAD_TREE_POSITION, node,
                            reason_new(seeking->arena,
                                       "It gives byte " NUMBER ", where frame " NUMBER
                                       " is not to be found",
                                       node->pointer, index));
}

static bool is_linked(const Seeking *seeking, const Node *node)
{
    if (!node->algorithm || !node->payload_digest.size)
        return false;
    Digest digest = dare_tree_digest(&seeking->ledger, DARE_LINKED, node->algorithm->hash,
                                     node->entry.index, node->payload_digest);
    return digest.size && span_equal(digest_span(&digest), node->entry.tree_digest);
}

/* Reads the frames that the node's tree digest depends on: the one before it, and from there each
 * apex back to its own. Returns the earliest of them that is not before `index`. */
static Node *descend_once(Seeking *seeking, Node *node, uint64_t index)
{
    Node *nearest = node;
    uint64_t apex = dare_tree_previous(node->entry.index);
    for (Node *earlier = step_back(seeking, node); earlier;
         earlier = follow_pointer(seeking, earlier)) {
        if (earlier->entry.index >= index)
            nearest = earlier;
        if (earlier->entry.index <= apex) {
            seeking->is_confirmed &= is_linked(seeking, node);
            return follow_pointer(seeking, node) ? nearest : NULL;
        }
    }
    return NULL;
}

static Node *descend(Seeking *seeking, Node *node, uint64_t index)
{
    while (node && node->entry.index > index)
        node = descend_once(seeking, node, index);
    return node && node->entry.index ? descend_once(seeking, node, index) : node;
}

/* For DARE_LAST_FRAME, visits the apex of each whole subtree. */
static Node *find_by_pointers(Seeking *seeking, Node *last, uint64_t index)
{
    /* If the file is torn where a container inside a payload ends a frame, that container's
     * pointers disagree with its lengths, which one of any two neighbours shows. */
    Node *before = step_back(seeking, last);
    if (!before || !descend(seeking, before, before->entry.index))
        return NULL;
    if (index != DARE_LAST_FRAME)
        return descend(seeking, last, index);
    Node *apex = last;
    while (apex && apex->entry.index)
        apex = descend(seeking, apex, dare_tree_previous(apex->entry.index));
    return apex ? last : NULL;
}

static Node *at_counted(Seeking *seeking, uint64_t index)
{
    const uint64_t *positions = (const void *)seeking->positions.data;
    return expect(seeking, dare_first_frame(span_from(seeking->bytes, (size_t)positions[index])),
                  index);
}

/* Reads the frames that the digests of frame `index`, or of a frame after it, may depend on. */
static bool read_counted_links(Seeking *seeking, uint64_t index)
{
    for (uint64_t apex = index; apex; apex = dare_tree_previous(apex))
        if (!at_counted(seeking, apex))
            return false;
    return true;
}

static Node *find_by_lengths(Seeking *seeking, uint64_t index)
{
    uint64_t count = 0;
    for (Span rest = seeking->bytes; rest.size && count <= index; count++) {
        Span frame = dare_first_frame(rest);
        if (!frame.data)
            return NULL;
        uint64_t position = span_offset(seeking->bytes, frame);
        writer_put(&seeking->positions, span(&position, sizeof position));
        rest = span_from(rest, frame.size);
    }
    if (index == DARE_LAST_FRAME)
        index = count - 1;
    if (!index || index >= count || !read_counted_links(seeking, index - 1) ||
        !read_counted_links(seeking, index))
        return NULL;
    Node *node = known(seeking, index);
    return node->pointer == NOWHERE || follow_pointer(seeking, node) ? node : NULL;
}

/* Compares where the pointers have led with where the lengths do. */
static Node *confirm_by_lengths(Seeking *seeking, const Node *last, const Node *found,
                                uint64_t index)
{
    uint64_t position = found ? found->entry.position : NOWHERE;
    seeking->ledger = (DareLedger){0};
    seeking->nodes = writer_on(seeking->arena);
    Node *node = find_by_lengths(seeking, index);
    if (node && found && position != node->entry.position)
        return mislead(seeking, DARE_BAD_TREE_POSITION, last,
                       reason_new(seeking->arena,
                                  "The pointers lead to byte " NUMBER ", but frame " NUMBER
                                  " starts at byte " NUMBER,
                                  position, node->entry.index, node->entry.position));
    return node;
}

static Node *confirm_index(Seeking *seeking, const Node *last, Node *node)
{
    for (const JsonValue *row = json_elements(dare_member(last->table, DARE_POSITIONS)); row;
         row = row->next) {
        uint64_t index = NOWHERE;
        uint64_t position = NOWHERE;
        json_uint(dare_member(row, DARE_INDEX), &index);
        json_uint(dare_member(row, DARE_POSITION), &position);
        if (index == node->entry.index && position != node->entry.position)
            return mislead(seeking, DARE_BAD_INDEX_POSITION, last,
                           reason_new(seeking->arena,
                                      "This position should be that of frame " NUMBER
                                      ", which starts at byte " NUMBER,
                                      index, node->entry.position));
    }
    return node;
}

static Node *find(Seeking *seeking, uint64_t index)
{
    if (!expect(seeking, dare_first_frame(seeking->bytes), 0))
        return NULL;
    Node *last = read_node(seeking, dare_last_frame(seeking->bytes), 0);
    bool has_pointers = last && last->entry.index && last->pointer != NOWHERE &&
                        (index == DARE_LAST_FRAME || index <= last->entry.index);
    Node *node = has_pointers ? find_by_pointers(seeking, keep(seeking, last), index) : NULL;
    if (seeking->result.outcome == DARE_MISLED)
        return NULL;
    if (!node || !seeking->is_confirmed)
        node = confirm_by_lengths(seeking, last, node, index);
    return node && last ? confirm_index(seeking, last, node) : node;
}

/* Puts the container in the state that reading up to `target` would, as far as that is known. */
static void skip_to(Arena *lasting, DareContainer *container, const Seeking *seeking,
                    const Node *target)
{
    Node *const *nodes = (const void *)seeking->nodes.data;
    for (size_t i = 0; i < seeking->nodes.size / sizeof(Node *); i++) {
        const DareEntry *seen = &nodes[i]->entry;
        if (!seen->index || seen->index >= target->entry.index)
            continue;
        DareEntry *entry = ARENA_NEW(lasting, DareEntry);
        *entry = (DareEntry){.index = seen->index,
                             .position = seen->position,
                             .tree_digest =
                                 arena_copy(lasting, span_head(seen->tree_digest, HASH_MAX_SIZE))};
        dare_ledger_add(container->ledger, entry);
    }
    if (target->entry.index > 1) {
        const Node *previous = known(seeking, target->entry.index - 1);
        container->ledger->chain_digest = dare_declared_digest(previous->chain_digest);
        container->ledger->payload_digest = dare_declared_digest(previous->payload_digest);
        container->ledger->chain_end = NULL;
        container->lacks_frames = true;
    }
    container->next_index = target->entry.index;
    container->position = target->entry.position;
}

/* Whether the frame can be checked with those that were read. A meta frame before it may have no
 * chain digest. */
static bool stands_alone(const Seeking *seeking, const Node *node)
{
    return !node->has_far_exchange && (!node->chain_digest.size || node->entry.index == 1 ||
                                       known(seeking, node->entry.index - 1)->chain_digest.size);
}

DareSeek dare_seek(Arena *lasting, DareContainer *container, DareWalk *walk, uint64_t index)
{
    g_autoptr(Arena) arena = arena_new();
    Seeking seeking = {.arena = arena,
                       .bytes = walk->bytes,
                       .nodes = writer_on(arena),
                       .positions = writer_on(arena),
                       .is_confirmed = true,
                       .result.outcome = DARE_NOT_SOUGHT};
    bool is_at_start = container->ledger && container->next_index == 1;
    const Node *node = is_at_start && index ? find(&seeking, index) : NULL;
    if (node && stands_alone(&seeking, node)) {
        skip_to(lasting, container, &seeking, node);
        walk->rest = node->bytes;
        return (DareSeek){.outcome = DARE_SOUGHT, .index = node->entry.index};
    }
    seeking.result.detail = reason_copy(lasting, seeking.result.detail);
    return seeking.result;
}

DareSeek dare_file_seek(DareFile *file, uint64_t index)
{
    return dare_seek(file->verifier->lasting, &file->container, &file->walk, index);
}
