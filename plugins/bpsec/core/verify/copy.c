/* Makes a copy from a bundle and its report.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/copy.h"

#include "base/bounds.h"
#include "base/cbor.h"
#include "base/crc.h"
#include "crypto/aes.h"
#include "crypto/hash.h"
#include "keyfile/key.h"

/* More than a status report takes with the longest source that a primary block can have. */
#define LONGEST_PART (LIMIT_BPSEC_PRIMARY_SIZE + KIB)

const CopyBlock *copy_blocks(const BundleCopy *copy)
{
    return (const void *)(copy + 1);
}

const CopyOperation *copy_operations(const BundleCopy *copy)
{
    return (const void *)(copy_blocks(copy) + copy->block_count);
}

static size_t offset_of_part(const BundleCopy *copy, CopyPart part)
{
    size_t offset = sizeof *copy + copy->block_count * sizeof(CopyBlock) +
                    copy->operation_count * sizeof(CopyOperation);
    for (CopyPart earlier = 0; earlier < part; earlier++)
        offset += copy->part_sizes[earlier] + 1U;
    return offset;
}

Span copy_part(const BundleCopy *copy, CopyPart part)
{
    return span_head(span_from(span(copy, copy->size), offset_of_part(copy, part)),
                     copy->part_sizes[part]);
}

const char *copy_text(const BundleCopy *copy, CopyPart part)
{
    return (const char *)copy_part(copy, part).data;
}

BundlePrimary copy_primary(Arena *arena, const BundleCopy *copy)
{
    Bundle bundle;
    bundle_read(arena, copy_part(copy, COPY_PART_START), &bundle);
    return bundle.primary;
}

const CopyBlock *copy_find_block(const BundleCopy *copy, uint64_t number)
{
    for (size_t i = 0; i < copy->block_count; i++)
        if (copy_blocks(copy)[i].number == number)
            return &copy_blocks(copy)[i];
    return NULL;
}

const CopyBlock *copy_find_type(const BundleCopy *copy, uint64_t type)
{
    for (size_t i = 0; i < copy->block_count; i++)
        if (copy_blocks(copy)[i].type == type)
            return &copy_blocks(copy)[i];
    return NULL;
}

Status copy_payload_status(const BundleCopy *copy)
{
    const CopyBlock *payload = copy_find_type(copy, BLOCK_PAYLOAD);
    Status worst = STATUS_NONE;
    for (size_t i = 0; payload && i < copy->operation_count; i++)
        if (copy_operations(copy)[i].target == payload->number)
            worst = MIN(worst, copy_operations(copy)[i].status);
    return worst;
}

/* The part of an endpoint's name that names its node. */
static Span node_of(const char *endpoint)
{
    const char *end = NULL;
    if (g_str_has_prefix(endpoint, "ipn:"))
        end = strrchr(endpoint, '.');
    else if (g_str_has_prefix(endpoint, "dtn://"))
        end = strchr(endpoint + strlen("dtn://"), '/');
    return end ? span(endpoint, (size_t)(end - endpoint)) : span_text(endpoint);
}

bool copy_is_relayed(const BundleCopy *copy)
{
    return copy->part_sizes[COPY_PART_PREVIOUS_NODE] &&
           !span_equal(node_of(copy_text(copy, COPY_PART_PREVIOUS_NODE)),
                       node_of(copy_text(copy, COPY_PART_SOURCE)));
}

static bool is_secured_by_source(const BundleCopy *copy)
{
    for (size_t i = 0; i < copy->operation_count; i++)
        if (copy_operations(copy)[i].is_by_source)
            return true;
    return false;
}

bool copy_is_nearer_source(const BundleCopy *copy, const BundleCopy *other)
{
    return copy->status != STATUS_FAILED && is_secured_by_source(copy) &&
           !is_secured_by_source(other);
}

bool copy_is_anonymous(const BundleCopy *copy)
{
    return span_is(copy_part(copy, COPY_PART_SOURCE), "dtn:none");
}

bool copy_has_unique_id(const BundleCopy *copy)
{
    return copy->id.creation_time && !copy_is_anonymous(copy);
}

bool copies_both_have(const BundleCopy *a, const BundleCopy *b, uint64_t type)
{
    const CopyBlock *first = copy_find_type(a, type);
    const CopyBlock *second = copy_find_type(b, type);
    return first && second && first->state != CONTENT_SEALED && second->state != CONTENT_SEALED;
}

bool copies_share_payload(const BundleCopy *a, const BundleCopy *b)
{
    const CopyBlock *first = copy_find_type(a, BLOCK_PAYLOAD);
    const CopyBlock *second = copy_find_type(b, BLOCK_PAYLOAD);
    return first && second && span_equal(SPAN_OF(first->hash), SPAN_OF(second->hash));
}

CopyId copy_id_of(const BundlePrimary *primary, uint64_t payload_size)
{
    if (!(primary->flags & BUNDLE_FLAG_FRAGMENT))
        return (CopyId){.creation_time = primary->creation_time, .sequence = primary->sequence};
    return (CopyId){primary->creation_time, primary->sequence, primary->fragment_offset,
                    payload_size, true};
}

bool copy_id_equal(const CopyId *a, const CopyId *b)
{
    return a->creation_time == b->creation_time && a->sequence == b->sequence &&
           a->is_fragment == b->is_fragment && a->fragment_offset == b->fragment_offset &&
           a->fragment_size == b->fragment_size;
}

bool same_host(const Endpoint *a, const Endpoint *b)
{
    return span_equal(span(a->address, a->address_size), span(b->address, b->address_size));
}

bool same_link(const CopyHop *a, const CopyHop *b)
{
    return same_host(&a->from, &b->from) && same_host(&a->to, &b->to) && a->to.port == b->to.port;
}

bool leads_to(const CopyHop *earlier, const CopyHop *later)
{
    return earlier->to.address_size && same_host(&earlier->to, &later->from) &&
           !same_link(earlier, later);
}

/* SPAN_NONE if it stays encrypted. */
static Span readable_data(const CopySource *source, const BundleBlock *block)
{
    const BpsecTarget *target =
        source->report ? &source->report->targets[block - source->bundle->blocks] : NULL;
    return target && target->is_encrypted ? target->plaintext : block->data;
}

static void hash_content(Span key, Span content, uint8_t hash[COPY_HASH_SIZE])
{
    /* No hash leaves the process, so one IV serves for all. */
    static const uint8_t iv[12] = {0};
    if (key.data)
        gcm_seal(key, SPAN_OF(iv), content, SPAN_EMPTY, NULL, hash);
    else
        memcpy(hash, hash_of(HASH_SHA256, content, SPAN_NONE).bytes, COPY_HASH_SIZE);
}

static void write_block(Writer *out, const CopySource *source, const BundleBlock *block,
                        Span hash_key)
{
    CopyBlock kept = {.type = block->type,
                      .number = block->number,
                      .flags = (uint32_t)(block->flags & BLOCK_FLAGS_DEFINED),
                      .data = place_of(source->bundle->raw, block->data)};
    Span content = readable_data(source, block);
    if (!content.data)
        kept.state = CONTENT_SEALED;
    else if (content.data != block->data.data)
        kept.state = CONTENT_DECRYPTED;
    hash_content(hash_key, content.data ? content : block->data, kept.hash);
    writer_put(out, span(&kept, sizeof kept));
}

static uint16_t checksum_of_key(const Key *key)
{
    while (key && key->parent)
        key = key->parent;
    return key && key->name ? (uint16_t)crc_of(CRC_32C, span_text(key->name)) : 0;
}

CopyOperation copy_operation_of(const BpsecBlock *block, size_t index)
{
    const Asb *asb = &block->asb;
    Span result = index < asb->result_count ? asb->results[index].raw : SPAN_NONE;
    CopyOperation kept = {.target = asb->targets[index].value,
                          .security_block = block->block->number,
                          .source = g_str_hash(block->source),
                          .result = crc_of(CRC_32C, asb->parameters.raw) ^ crc_of(CRC_32C, result),
                          .status = STATUS_NONE,
                          .is_bcb = block->block->type == BLOCK_BCB};
    if (index < block->operation_count) {
        const BpsecOperation *operation = &block->operations[index];
        kept.status = operation->outcome.verdict.status;
        if (kept.status == STATUS_VERIFIED)
            kept.key = checksum_of_key(operation->outcome.verdict.key);
        kept.scope = block->context ? operation->coverage.scope & SCOPE_ALL : 0;
    }
    return kept;
}

static void note_findings(BundleCopy *copy, const Finding *findings)
{
    for (const Finding *finding = findings; finding; finding = finding->next) {
        unsigned kind = finding->kind;
        copy->has_unknown |= kind == BPSEC_UNKNOWN_CONTEXT || kind == BPSEC_UNKNOWN_VARIANT ||
                             kind == BPSEC_UNKNOWN_ALGORITHM || kind == BPSEC_UNKNOWN_CRITICAL;
        copy->has_conflict |= kind == BPSEC_DUPLICATE_OPERATION || kind == BPSEC_DUPLICATE_TARGET ||
                              kind == BPSEC_BAD_TARGET || kind == BPSEC_BIB_NOT_ENCRYPTED ||
                              kind == BPSEC_BIB_NO_SHARED_TARGET;
    }
}

static void note_status(BundleCopy *copy, Span parts[COPY_PARTS], Status status, const char *cause)
{
    if (status >= copy->status)
        return;
    copy->status = status;
    parts[COPY_PART_CAUSE] = cause ? span_text(cause) : SPAN_NONE;
}

static void write_operations(Writer *out, BundleCopy *copy, Span parts[COPY_PARTS],
                             const BpsecReport *report, bool has_deferred)
{
    Span source_node = node_of((const char *)parts[COPY_PART_SOURCE].data);
    note_findings(copy, report->findings);
    for (size_t b = 0; b < report->block_count; b++) {
        const BpsecBlock *block = &report->blocks[b];
        if (block->block->is_deferred && (block->fault || !has_deferred))
            continue;
        if (block->fault) {
            note_status(copy, parts, block->asb.is_over_limit ? STATUS_UNSUPPORTED : STATUS_FAILED,
                        block->fault);
            continue;
        }
        for (size_t i = 0; i < block->asb.target_count; i++) {
            if (copy->operation_count == LIMIT_BPSEC_OPERATIONS)
                break;
            CopyOperation operation = copy_operation_of(block, i);
            operation.is_by_source = span_equal(node_of(block->source), source_node);
            writer_put(out, span(&operation, sizeof operation));
            copy->operation_count++;
        }
        for (size_t i = 0; i < block->operation_count; i++) {
            const BpsecOutcome *outcome = &block->operations[i].outcome;
            const Reason *reason = outcome->verdict.reason;
            note_findings(copy, outcome->findings);
            note_status(copy, parts, outcome->verdict.status, reason ? reason->cause : NULL);
        }
    }
}

static void note_verdict(Writer *out, BundleCopy *copy, Span parts[COPY_PARTS],
                         const CopySource *source)
{
    const Bundle *bundle = source->bundle;
    if (source->report)
        write_operations(out, copy, parts, source->report, true);
    if (source->fragment_report)
        write_operations(out, copy, parts, source->fragment_report, false);
    if (source->has_failed_fragment)
        note_status(copy, parts, STATUS_FAILED, "Only some of its fragments verify");
    if (bundle->fault && bundle_may_have_security(bundle)) {
        bool is_malformed = bundle_has_security(bundle) && !bundle->is_over_limit;
        note_status(copy, parts, is_malformed ? STATUS_FAILED : STATUS_UNSUPPORTED, bundle->fault);
    }
    copy->lacks_required = source->report && source->report->unmet && !copy->id.is_fragment;
    if (copy->lacks_required && copy->status != STATUS_FAILED)
        parts[COPY_PART_CAUSE] = span_text(source->report->unmet->cause);
}

/* The blocks that forwarders update help to put hops in order. */
static void note_progress(Arena *arena, BundleCopy *copy, Span parts[COPY_PARTS],
                          const CopySource *source)
{
    /* Backwards, so that the first of each type counts. */
    for (size_t i = source->bundle->count; i > 0; i--) {
        const BundleBlock *block = &source->bundle->blocks[i - 1];
        Reader reader = reader_on(readable_data(source, block));
        if (block->type == BLOCK_AGE) {
            copy->age = cbor_read_uint(&reader).value;
        } else if (block->type == BLOCK_HOP_COUNT) {
            cbor_enter(&reader, CBOR_ARRAY);
            cbor_read_uint(&reader); /* the limit */
            copy->count = cbor_read_uint(&reader).value;
        } else if (block->type == BLOCK_PREVIOUS_NODE) {
            Eid node = eid_read(&reader);
            parts[COPY_PART_PREVIOUS_NODE] =
                reader.failed ? SPAN_NONE : span_text(eid_text(arena, &node));
        }
    }
}

BundleCopy *copy_new(Arena *arena, const CopySource *source, Span hash_key)
{
    const Bundle *bundle = source->bundle;
    const BundlePrimary *primary = &bundle->primary;
    const BundleBlock *payload = bundle_find_type(bundle, BLOCK_PAYLOAD);
    bool keeps_bytes = !source->is_plaintext && bundle->raw.size <= LIMIT_BPSEC_COPY_SIZE;
    /* Past a limit, it may not be known which blocks are ciphertext. */
    bool has_sure_blocks = !bundle->is_over_limit && !source->has_failed_fragment;
    BundleCopy copy = {.id = copy_id_of(primary, payload ? payload->data.size : 0),
                       .hop = source->hop,
                       .bytes_size = keeps_bytes ? (uint32_t)bundle->raw.size : 0,
                       .status = STATUS_NONE,
                       .block_count = has_sure_blocks ? (uint16_t)bundle->count : 0,
                       .is_reassembled = source->is_reassembled,
                       .is_administrative = primary->flags & BUNDLE_FLAG_ADMINISTRATIVE};
    Span parts[COPY_PARTS] = {
        [COPY_PART_SOURCE] = span_text(eid_text(arena, &primary->source)),
        [COPY_PART_START] =
            span_head(bundle->raw, span_offset(bundle->raw, primary->raw) + primary->raw.size)};
    StatusReport report;
    if (copy.is_administrative && !copy.id.is_fragment && payload &&
        status_report_read(readable_data(source, payload), &report))
        parts[COPY_PART_STATUS_REPORT] = report.raw;
    note_progress(arena, &copy, parts, source);

    Writer out = writer_on(arena);
    writer_reserve(&out, KIB / 2);
    writer_zeros(&out, sizeof copy);
    for (size_t i = 0; i < copy.block_count; i++)
        write_block(&out, source, &bundle->blocks[i], hash_key);
    note_verdict(&out, &copy, parts, source);
    for (CopyPart part = 0; part < COPY_PARTS; part++) {
        Span bytes = span_head(parts[part], LONGEST_PART);
        copy.part_sizes[part] = (uint16_t)bytes.size;
        writer_put(&out, bytes);
        writer_byte(&out, 0);
    }
    writer_zeros(&out, -out.size % _Alignof(BundleCopy));
    copy.size = (uint32_t)out.size;
    return memcpy(out.data, &copy, sizeof copy);
}

BundleCopy *copy_read(Arena *arena, Span bytes)
{
    if (bytes.size < sizeof(BundleCopy))
        return NULL;
    BundleCopy *copy = memcpy(arena_bytes(arena, bytes.size), bytes.data, bytes.size);
    if (copy->size != bytes.size || offset_of_part(copy, COPY_PARTS) > bytes.size ||
        copy->status > STATUS_NONE ||
        MAX(copy->hop.from.address_size, copy->hop.to.address_size) > sizeof copy->hop.to.address)
        return NULL;
    for (CopyPart part = 1; part <= COPY_PARTS; part++)
        if (bytes.data[offset_of_part(copy, part) - 1] != 0)
            return NULL;
    return copy;
}
