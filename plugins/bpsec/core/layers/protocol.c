/* BPSec as the engine knows it, and the search for its units. A secured bundle is known by its
 * primary block and by the start of a security block, so that one fault cannot hide both.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/cbor.h"
#include "plugins/bpsec/core/layers/transfers.h"

#define BLOCK_HEAD 0x85 /* an array of five fields; with a CRC, of six */
#define EID_HEAD 0x82
#define MOST_CONTEXT_FLAGS 3

static const Mark marks[] = {
    {{0x9f, 0x88, 0x07}, {0x9f, 0x8b, 0x07}},                          /* a bundle's signature */
    {{0, EID_HEAD, EID_DTN}, {MOST_CONTEXT_FLAGS, EID_HEAD, EID_IPN}}, /* a security source */
};

/* As far as the security source (RFC 9172 §3.6), which is enough to rule out chance. */
static bool starts_security_block(Span bytes)
{
    enum {
        MOST_FLAGS = 0xff,
    };
    Reader reader = reader_on(bytes);
    uint8_t head = reader_byte(&reader);
    if (head != BLOCK_HEAD && head != BLOCK_HEAD + 1)
        return false;
    reader_byte(&reader);
    uint64_t number = cbor_read_uint(&reader).value;
    uint64_t flags = cbor_read_uint(&reader).value;
    uint64_t crc_type = cbor_read_uint(&reader).value;
    if (!number || flags > MOST_FLAGS || crc_type > BUNDLE_CRC_32C ||
        (head == BLOCK_HEAD) != (crc_type == BUNDLE_CRC_NONE))
        return false;
    cbor_skip_tags(&reader);
    /* The rest of the string may lie past the bytes, so only its head is read. */
    uint8_t string = reader_byte(&reader);
    unsigned size_code = string & 0x1fU;
    if (string >> 5 != CBOR_BYTES || size_code > 27)
        return false;
    reader_take(&reader, size_code < 24 ? 0 : 1U << (size_code - 24));
    CborList targets = cbor_enter(&reader, CBOR_ARRAY);
    for (size_t i = 0; i < MIN(targets.count, LIMIT_BPSEC_TARGETS); i++)
        cbor_read_uint(&reader);
    cbor_leave(&reader, targets);
    cbor_read_int(&reader);
    uint64_t context_flags = cbor_read_uint(&reader).value;
    if (!targets.count || context_flags > MOST_CONTEXT_FLAGS || !reader_accept(&reader, EID_HEAD))
        return false;
    uint8_t scheme = reader_byte(&reader);
    return scheme == EID_DTN || scheme == EID_IPN;
}

static size_t find_block(Span bytes, size_t from, uint8_t type)
{
    for (size_t at = from + 1; (at = span_find(bytes, at, type)) < bytes.size; at++)
        if (starts_security_block(span_head(span_from(bytes, at - 1), SEARCH_OVERLAP)))
            return at - 1;
    return bytes.size;
}

static bool needs_check(const Haystack *haystack, const Bundle *bundle)
{
    const BundlePrimary *primary = &bundle->primary;
    /* Only the first fragment must show the security blocks. */
    if (bundle_has_security(bundle) || primary->fragment_offset ||
        bpsec_has_demands(haystack->keys))
        return true;
    return !haystack->goes_on && bundle->fault && bundle->faulty_type != BLOCK_PAYLOAD &&
           !bundle_find_type(bundle, BLOCK_PAYLOAD);
}

static Find search(const Haystack *haystack)
{
    if (!haystack->has_mark)
        return (Find){EVIDENCE_NONE, 0};
    Span bytes = haystack->bytes;
    size_t first_bundle = bytes.size;
    for (size_t at = haystack->from; (at = bundle_find_signature(bytes, at)) < bytes.size; at++) {
        Bundle bundle;
        /* Reading all of each bundle among many that lie in one another would be slow. */
        if (!bundle_read(haystack->scratch, span_head(span_from(bytes, at), KIB), &bundle))
            continue;
        if (needs_check(haystack, &bundle))
            return (Find){EVIDENCE_UNIT, at};
        first_bundle = MIN(first_bundle, at);
    }
    size_t bib = find_block(bytes, haystack->from, BLOCK_BIB);
    size_t bcb = find_block(bytes, haystack->from, BLOCK_BCB);
    size_t block = MIN(bib, bcb);
    if (block < bytes.size)
        return (Find){first_bundle < block ? EVIDENCE_UNIT : EVIDENCE_PART, block};
    bool has_begun = haystack->is_lead_in && first_bundle < bytes.size;
    return (Find){has_begun ? EVIDENCE_WEAK : EVIDENCE_NONE, first_bundle};
}

static void expire(Engine *engine, void *state)
{
    transfers_expire(engine, ((BpsecCapture *)state)->transfers);
}

static void report_incomplete(Origin origin, const Reason *detail, void *engine)
{
    earlier_finding(engine, origin, &bpsec_protocol, FINDING_UNCHECKED, detail);
}

static void report_unfinished(Engine *engine, void *state)
{
    const BpsecCapture *capture = state;
    g_autoptr(Arena) arena = arena_new();
    if (capture->fragments)
        fragments_list_incomplete(capture->fragments, arena, report_incomplete, engine);
    transfers_report_unfinished(engine, capture->transfers);
}

static void free_capture(Engine *engine G_GNUC_UNUSED, void *state)
{
    BpsecCapture *capture = state;
    g_clear_pointer(&capture->verifier, bpsec_verifier_free);
    g_clear_pointer(&capture->fragments, fragments_free);
    g_clear_pointer(&capture->follower.log, copy_log_free);
    transfers_free(capture->transfers);
}

const Protocol bpsec_protocol = {
    .name = "BPSec",
    .unit = BUNDLE_UNIT,
    .findings = bpsec_findings,
    .finding_count = BPSEC_FINDINGS,
    .rules = &bpsec_rule_table,
    .layers = (const Layer *const[]){&bpsec_tcpcl_layer, &bpsec_stcp_layer, &bpsec_mtcp_layer,
                                     &bpsec_ccsds_layer, &bpsec_datagram_layer,
                                     &bpsec_ccsds_datagram_layer, &bpsec_bundle_layer, NULL},
    .search = search,
    .marks = marks,
    .mark_count = G_N_ELEMENTS(marks),
    .state_size = sizeof(BpsecCapture),
    .expire = expire,
    .report_unfinished = report_unfinished,
    .free_state = free_capture,
};
