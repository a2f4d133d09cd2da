/* Tells a second capture of one datagram from a second transmission of its bytes, by what the
 * capture shows of each.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/state.h"

#define NS_PER_MS 1000000
/* A switch copies a packet in microseconds. A replay can have the same IP id, but comes later. */
#define MIRROR_NS NS_PER_MS
/* A receiver of PRP or HSR forgets a sequence number after this long (IEC 62439-3). */
#define REDUNDANCY_NS (INT64_C(400) * NS_PER_MS)
/* An 802.11 station gives a frame up after about half of this. */
#define RETRY_NS NS_PER_SECOND
#define NEARBY_NS (INT64_C(100) * NS_PER_MS)
#define MOST_SIGHTINGS 6
/* The bytes at each end that go into the hash. */
#define HASHED_SIZE 24

typedef struct {
    FlowKey key; /* without its site */
    unsigned side;
    unsigned hash;
    uint16_t ip_id;
    Span bytes;
} Datagram;

typedef struct {
    Datagram datagram; /* by which it is looked up */
    IdleEntry idle;
    uint32_t frame;
    uint16_t site;
    unsigned seen_count;
    Seen seen[MOST_SIGHTINGS];
    uint8_t buffer[];
} Original;

typedef struct Copies {
    GHashTable *originals;
    IdleQueue by_age;
    size_t size;
} Copies;

static unsigned hash_of_datagram(const void *datagram)
{
    return ((const Datagram *)datagram)->hash;
}

static gboolean are_same(const void *first, const void *second)
{
    const Datagram *a = first;
    const Datagram *b = second;
    return a == b || (a->side == b->side && a->ip_id == b->ip_id &&
                      flow_key_equal(&a->key, &b->key) && span_equal(a->bytes, b->bytes));
}

void copies_begin(Engine *engine)
{
    engine->copies = g_new(Copies, 1);
    *engine->copies =
        (Copies){.originals = g_hash_table_new(hash_of_datagram, are_same),
                 .by_age = {.idle_seconds = LIMIT_SKEW_SECONDS, .most = LIMIT_RECENT_DATAGRAMS}};
}

static Datagram describe(const FlowKey *key, unsigned side, const Input *input)
{
    uint64_t words[2][HASHED_SIZE / sizeof(uint64_t)] = {0};
    span_copy((uint8_t *)words[0], span_head(input->bytes, HASHED_SIZE));
    span_copy((uint8_t *)words[1], span_tail(input->bytes, HASHED_SIZE));
    Datagram datagram = {*key, side, 0, input->ip_id, input->bytes};
    datagram.key.site = 0;
    uint64_t seed = (uint64_t)flow_key_hash(&datagram.key) << 16 | input->ip_id;
    datagram.hash = hash_words(seed, SPAN_OF(words));
    return datagram;
}

static void forget(Copies *copies, Original *original)
{
    copies->size -= original->datagram.bytes.size;
    g_hash_table_remove(copies->originals, original);
    idle_remove(&original->idle);
    g_free(original);
}

/* What an earlier sighting at the same capture point makes of this one. */
static CopyKind compare_at_one_point(const Seen *earlier, const Seen *later)
{
    const Sighting *a = &earlier->sighting;
    const Sighting *b = &later->sighting;
    int64_t delay = ABS(later->time_ns - earlier->time_ns);
    bool is_numbered = a->numbering == b->numbering && b->numbering && a->hop == b->hop;
    if (is_numbered && a->number != b->number)
        return COPY_NONE;
    if (is_numbered && b->numbering == NUMBERING_REDUNDANT && delay <= REDUNDANCY_NS)
        return COPY_REDUNDANT;
    if (is_numbered && b->is_retry && delay <= RETRY_NS)
        return COPY_RETRY;
    if (delay < MIRROR_NS)
        return COPY_MIRRORED;
    if (a->numbering == NUMBERING_WIRELESS && b->numbering == a->numbering && a->hop != b->hop &&
        delay <= RETRY_NS)
        return COPY_RELAYED;
    bool took_another_way = a->hop != b->hop || a->hop_limit != b->hop_limit || a->lan != b->lan;
    return took_another_way ? COPY_DOUBTFUL : COPY_NONE;
}

CopyKind copy_kind(const Seen *earlier, const Seen *later)
{
    const Sighting *a = &earlier->sighting;
    const Sighting *b = &later->sighting;
    if (ABS(later->time_ns - earlier->time_ns) > LIMIT_SKEW_SECONDS * NS_PER_SECOND)
        return COPY_NONE;
    if (sighting_point(a) == sighting_point(b))
        return compare_at_one_point(earlier, later);
    if (a->numbering != NUMBERING_REDUNDANT || b->numbering != a->numbering || a->hop != b->hop)
        return COPY_ELSEWHERE;
    return a->number == b->number ? COPY_REDUNDANT : COPY_NONE;
}

/* It is a copy only if no earlier sighting speaks against that. */
static CopyKind classify(const Original *original, const Seen *later)
{
    CopyKind kind = copy_kind(&original->seen[0], later);
    for (unsigned i = 1; i < original->seen_count; i++) {
        CopyKind other = copy_kind(&original->seen[i], later);
        kind = MIN(kind, other);
    }
    return kind;
}

static Seen seen_now(const Engine *engine, const Input *input)
{
    return (Seen){input->sighting, engine->frame.time_ns};
}

Copy copy_find(Engine *engine, const FlowKey *key, unsigned side, const Input *input)
{
    if (!engine->copies->size || !engine->frame.has_time || input->cut)
        return (Copy){0};
    Datagram sought = describe(key, side, input);
    Original *original = g_hash_table_lookup(engine->copies->originals, &sought);
    Seen seen = seen_now(engine, input);
    if (!original)
        return (Copy){0};
    Copy copy = {classify(original, &seen), original->frame, original->site,
                 seen.time_ns - original->seen[0].time_ns > NEARBY_NS};
    /* The latest takes the last place, since retries may go on. */
    if (copy.kind) {
        original->seen_count = MIN(original->seen_count + 1, MOST_SIGHTINGS);
        original->seen[original->seen_count - 1] = seen;
    }
    return copy.kind ? copy : (Copy){0};
}

void copy_remember(Engine *engine, const FlowKey *key, unsigned side, const Input *input)
{
    Copies *copies = engine->copies;
    Original *original = g_malloc(sizeof *original + input->bytes.size);
    *original = (Original){describe(key, side, input), .frame = engine->frame.number,
                           .site = key->site, .seen_count = 1, .seen = {seen_now(engine, input)}};
    span_copy(original->buffer, input->bytes);
    original->datagram.bytes.data = original->buffer;
    Original *earlier = g_hash_table_lookup(copies->originals, original);
    if (earlier)
        forget(copies, earlier);
    g_hash_table_add(copies->originals, original);
    idle_touch(&copies->by_age, &original->idle, original, engine->clock);
    copies->size += input->bytes.size;
    while (copies->size > LIMIT_RECENT_DATAGRAM_SIZE)
        forget(copies, idle_oldest(&copies->by_age));
}

void copies_expire(Engine *engine)
{
    for (Original *original; (original = idle_expired(&engine->copies->by_age, engine->clock));)
        forget(engine->copies, original);
}

void copies_free(Engine *engine)
{
    for (Original *original; (original = idle_oldest(&engine->copies->by_age));)
        forget(engine->copies, original);
    g_hash_table_unref(engine->copies->originals);
    g_free(engine->copies);
}
