/* Makes files of payloads that have verified.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/files.h"

#include <inttypes.h>

#include "base/bounds.h"
#include "base/text.h"
#include "crypto/hash.h"
#include "plugins/bpsec/core/verify/fragments.h"
#include "plugins/bpsec/core/wire/cfdp.h"

#define SHOWN_NAME_SIZE 100
/* What holding a PDU costs besides its bytes. */
#define PDU_OVERHEAD 256

/* One file that CFDP is sending. */
typedef struct {
    char *title; /* which tells it from others */
    GList age;
    size_t size;
    GPtrArray *digests; /* of its PDUs */
    /* Some PDU is in no file that was completed. Otherwise it is a copy from another hop. */
    bool has_news;

    ReassemblyBuffer *data;
    GBytes *name; /* NULL until the metadata has come */
    unsigned checksum_type;
    CfdpPdu end;       /* of kind CFDP_OTHER until it has come */
    const char *fault; /* a constant clause, if it has all its parts and is not sound */
} Transaction;

struct Files {
    Fragments *fragments;
    GHashTable *transactions; /* by title */
    GQueue by_age;
    GHashTable *completed; /* a set: the digest of each PDU that became part of a file */
    GPtrArray *problems;   /* of what is no longer held */
    size_t size;
    size_t most_bytes;
};

static void free_transaction(void *pointer)
{
    Transaction *transaction = pointer;
    g_free(transaction->title);
    g_ptr_array_unref(transaction->digests);
    reassembly_free(transaction->data);
    g_bytes_unref(transaction->name);
    g_free(transaction);
}

Files *files_new(size_t most_bytes)
{
    Files *files = g_new(Files, 1);
    *files = (Files){.fragments = fragments_new(LIMIT_BPSEC_FRAGMENTS, most_bytes),
                     .transactions =
                         g_hash_table_new_full(g_str_hash, g_str_equal, NULL, free_transaction),
                     .completed = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
                     .problems = g_ptr_array_new_with_free_func(g_free),
                     .most_bytes = most_bytes};
    return files;
}

void files_free(Files *files)
{
    fragments_free(files->fragments);
    g_hash_table_unref(files->transactions);
    g_hash_table_unref(files->completed);
    g_ptr_array_unref(files->problems);
    g_free(files);
}

static void forget(Files *files, Transaction *transaction)
{
    files->size -= transaction->size;
    g_queue_unlink(&files->by_age, &transaction->age);
    g_hash_table_remove(files->transactions, transaction->title);
}

static Span name_of(const Transaction *transaction)
{
    size_t size = 0;
    const void *name = transaction->name ? g_bytes_get_data(transaction->name, &size) : NULL;
    return size ? span(name, size) : SPAN_EMPTY;
}

static const char *title_of(Arena *arena, const Transaction *transaction)
{
    if (!transaction->name)
        return transaction->title;
    return arena_printf(arena, "%s (%s)",
                        text_printable(arena, name_of(transaction), SHOWN_NAME_SIZE),
                        transaction->title);
}

static const char *why_left_out(Arena *arena, const Transaction *transaction)
{
    const CfdpPdu *end = &transaction->end;
    if (transaction->fault)
        return transaction->fault;
    if (end->kind != CFDP_END_OF_FILE)
        return "its end-of-file PDU is missing or did not verify";
    if (end->condition)
        return "its sender cancelled it";
    if (!transaction->name)
        return "its metadata PDU is missing or did not verify";
    return arena_printf(arena, "%s are missing or did not verify",
                        reassembly_describe_holes(transaction->data, arena, end->size));
}

static void make_room(Files *files, Arena *arena, size_t size)
{
    while (files->by_age.head && files->size + size > files->most_bytes) {
        Transaction *oldest = files->by_age.head->data;
        if (oldest->has_news)
            g_ptr_array_add(files->problems,
                            g_strdup_printf("Left out %s: it is past the limit on parts held",
                                            title_of(arena, oldest)));
        forget(files, oldest);
    }
}

static Transaction *transaction_of(Files *files, const char *title)
{
    Transaction *transaction = g_hash_table_lookup(files->transactions, title);
    if (transaction)
        return transaction;
    transaction = g_new(Transaction, 1);
    *transaction = (Transaction){.title = g_strdup(title),
                                 .age = {.data = transaction},
                                 .digests = g_ptr_array_new_with_free_func(g_free),
                                 .data = reassembly_new(),
                                 .end = {.kind = CFDP_OTHER}};
    g_hash_table_insert(files->transactions, transaction->title, transaction);
    g_queue_push_tail_link(&files->by_age, &transaction->age);
    return transaction;
}

/* Returns whether the PDU changes anything. */
static bool take_pdu(Transaction *transaction, const CfdpPdu *pdu)
{
    const CfdpPdu *end = &transaction->end;
    bool is_known = false;
    if (pdu->kind == CFDP_FILE_DATA) {
        uint64_t before = reassembly_size(transaction->data);
        reassembly_add(transaction->data, pdu->offset, pdu->data);
        is_known = reassembly_size(transaction->data) == before;
    } else if (pdu->kind == CFDP_METADATA) {
        is_known = transaction->name && transaction->checksum_type == pdu->checksum_type;
        g_bytes_unref(transaction->name);
        transaction->name = g_bytes_new(pdu->name.data, pdu->name.size);
        transaction->checksum_type = pdu->checksum_type;
    } else {
        is_known = end->kind == pdu->kind && end->condition == pdu->condition &&
                   end->checksum == pdu->checksum && end->size == pdu->size;
        transaction->end = *pdu;
    }
    return !is_known;
}

static bool has_all_parts(const Transaction *transaction)
{
    const CfdpPdu *end = &transaction->end;
    return transaction->name && end->kind == CFDP_END_OF_FILE && !end->condition &&
           reassembly_front_size(transaction->data) >= end->size;
}

static File complete(Files *files, Arena *arena, Transaction *transaction)
{
    File file = {arena_copy(arena, name_of(transaction)),
                 reassembly_front(transaction->data, arena), true};
    CfdpChecksum checksum =
        cfdp_check(transaction->checksum_type, file.content, transaction->end.checksum);
    transaction->fault = NULL;
    if (reassembly_has_conflict(transaction->data))
        transaction->fault = "two of its parts disagree";
    else if (reassembly_size(transaction->data) != transaction->end.size)
        transaction->fault = "it has data past its end";
    else if (checksum == CFDP_CHECKSUM_WRONG)
        transaction->fault = "its checksum is wrong";
    /* It stays, so that copies of its parts do not count as another file. */
    if (transaction->fault)
        return (File){.name = file.name};

    /* A transaction without a name has only messages for its receiver. */
    bool is_wanted = transaction->has_news && (file.name.size || file.content.size);
    if (is_wanted && checksum == CFDP_CHECKSUM_UNKNOWN)
        g_ptr_array_add(
            files->problems,
            g_strdup_printf("The checksum of %s is not checked: its type %u is not known",
                            title_of(arena, transaction), transaction->checksum_type));
    while (transaction->digests->len)
        g_hash_table_add(files->completed, g_ptr_array_steal_index_fast(transaction->digests, 0));
    forget(files, transaction);
    if (!file.content.data)
        file.content = SPAN_EMPTY;
    return is_wanted ? file : (File){0};
}

static File add_pdu(Files *files, Arena *arena, const BundlePrimary *primary, const CfdpPdu *pdu,
                    Span bytes)
{
    if (pdu->kind == CFDP_OTHER)
        return (File){0};
    const char *source = eid_text(arena, &primary->source);
    size_t size = bytes.size + strlen(source) + PDU_OVERHEAD;
    make_room(files, arena, size);
    Transaction *transaction = transaction_of(
        files, arena_printf(arena, "CFDP transaction %" PRIu64 " of entity %" PRIu64 " from %s",
                            pdu->transaction, pdu->entity, source));
    transaction->size += size;
    files->size += size;
    Digest hash = hash_of(HASH_SHA256, span_text(transaction->title), bytes);
    char *digest = g_base64_encode(hash.bytes, hash.size);
    transaction->has_news |= !g_hash_table_contains(files->completed, digest);
    g_ptr_array_add(transaction->digests, digest);
    return take_pdu(transaction, pdu) && has_all_parts(transaction)
               ? complete(files, arena, transaction)
               : (File){0};
}

static Span name_of_payload(Arena *arena, const BundlePrimary *primary)
{
    return span_text(arena_printf(arena, "bundle-%" PRIu64 "-%" PRIu64 ".bin",
                                  primary->creation_time, primary->sequence));
}

static File add_whole(Files *files, Arena *arena, const Bundle *bundle)
{
    Span payload = bundle_find_type(bundle, BLOCK_PAYLOAD)->data;
    CfdpPdu pdu;
    if (cfdp_is_destination(&bundle->primary) && cfdp_read(payload, &pdu))
        return add_pdu(files, arena, &bundle->primary, &pdu, payload);
    return (File){.name = name_of_payload(arena, &bundle->primary), .content = payload};
}

static void note_missing(G_GNUC_UNUSED Origin origin, const Reason *detail, void *problems)
{
    g_ptr_array_add(problems, g_strdup_printf("Left out a payload. %s", detail->cause));
}

static File add_fragment(Files *files, Arena *arena, const Bundle *bundle)
{
    FragmentResult result =
        fragments_add(files->fragments, arena,
                      &(Fragment){.bundle = bundle, .verifies_alone = true, .wants_whole = true});
    if (result.unchecked)
        note_missing((Origin){0}, result.unchecked, files->problems);
    Bundle whole;
    /* If the whole has a check of its own, it is added again when that verifies. */
    if (!result.whole.data || !bundle_read(arena, result.whole, &whole) ||
        !bundle_find_type(&whole, BLOCK_PAYLOAD) || bundle_payload_security(arena, &whole))
        return (File){0};
    if (!finding_in(result.findings, BPSEC_FRAGMENT_CONFLICT))
        return add_whole(files, arena, &whole);
    g_ptr_array_add(files->problems,
                    g_strdup_printf("Left out the payload of %s: two of its fragments disagree",
                                    bundle_name(arena, &whole.primary)));
    return (File){.name = name_of_payload(arena, &whole.primary)};
}

File files_add(Files *files, Arena *arena, const Bundle *bundle)
{
    return bundle->primary.flags & BUNDLE_FLAG_FRAGMENT ? add_fragment(files, arena, bundle)
                                                        : add_whole(files, arena, bundle);
}

void files_list_problems(const Files *files, FilesVisitor visit, void *context)
{
    g_autoptr(Arena) arena = arena_new();
    g_autoptr(GPtrArray) missing = g_ptr_array_new_with_free_func(g_free);
    fragments_list_incomplete(files->fragments, arena, note_missing, missing);
    for (unsigned i = 0; i < files->problems->len; i++)
        visit(files->problems->pdata[i], context);
    for (unsigned i = 0; i < missing->len; i++)
        visit(missing->pdata[i], context);
    for (const GList *link = files->by_age.head; link; link = link->next, arena_clear(arena)) {
        const Transaction *transaction = link->data;
        if (transaction->has_news)
            visit(arena_printf(arena, "Left out %s: %s", title_of(arena, transaction),
                               why_left_out(arena, transaction)),
                  context);
    }
}
