/* The fields of frames, messages and certificates.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/tree.h"

static proto_item *add_number(proto_tree *tree, Ssp21Field field, const SealView *view,
                              Number number)
{
    return number.raw.data
               ? seal_add_uint(tree, ssp21.fields[field], view, number.raw, number.value)
               : NULL;
}

static void add_generated(proto_tree *tree, Ssp21Field field, const SealView *view, uint64_t value)
{
    if (value)
        seal_generated(seal_add_uint(tree, ssp21.fields[field], view, SPAN_NONE, value));
}

/* A hidden field that repeats another is added only for a filter or column that names it. */
static bool is_asked_for(Ssp21Field field)
{
    return proto_registrar_get_nth((unsigned)ssp21.fields[field])->ref_type != HF_REF_TYPE_NONE;
}

/* False where the tree serves only a filter, a column or a list of fields that names none of ours.
 */
static bool wants_fields(proto_tree *tree)
{
    return proto_field_is_referenced(tree, ssp21.proto);
}

/* From the start of one part of a view to the end of a later one, if that was read. */
static Span extent(const SealView *view, Span first, Span last)
{
    size_t end = last.data ? span_offset(view->bytes, last) + last.size
                           : span_offset(view->bytes, first) + first.size;
    return span_from(span_head(view->bytes, end), span_offset(view->bytes, first));
}

static proto_tree *add_group(proto_tree *tree, Ssp21Field field, const SealView *view, Span first,
                             Span last)
{
    if (!first.data)
        return NULL;
    proto_item *item = seal_add_item(tree, ssp21.fields[field], view, extent(view, first, last));
    return proto_item_add_subtree(item, ssp21.subtrees[field == HF_LINK ? ETT_LINK : ETT_STRUCT]);
}

/* Returns the subtree, or `tree` if the sequence was not read. */
static proto_tree *add_sequence(proto_tree *tree, Ssp21Field field, const SealView *view,
                                IcfSequence sequence)
{
    if (sequence.bytes.data) {
        proto_item *item =
            seal_add_bytes(tree, ssp21.fields[field], view, sequence.bytes, sequence.bytes);
        bool is_nested = field == HF_MODE_DATA || field == HF_BODY;
        tree = proto_item_add_subtree(item, ssp21.subtrees[is_nested ? ETT_CHAIN : ETT_SEQUENCE]);
        proto_item_set_hidden(seal_add_bytes(tree, ssp21.fields[HF_BYTES_VALUE], view,
                                             sequence.bytes, sequence.bytes));
    }
    if (sequence.count.raw.size > 1)
        add_number(tree, HF_COUNT_OF_LENGTH, view,
                   (Number){sequence.count.raw.size - 1, span_head(sequence.count.raw, 1)});
    add_number(tree, HF_LENGTH, view, sequence.count);
    return tree;
}

proto_tree *ssp21_add_protocol(proto_tree *root, const SealView *view, Span bytes)
{
    if (!seal_has_room(root))
        return NULL;
    return proto_item_add_subtree(seal_add_item(root, ssp21.proto, view, bytes),
                                  ssp21.subtrees[ETT_SSP21]);
}

void ssp21_add_frame(proto_tree *tree, const SealView *view, const Ssp21Frame *frame)
{
    if (!wants_fields(tree))
        return;
    proto_tree *link = add_group(tree, HF_LINK, view, frame->start, frame->header_crc.raw);
    seal_add_item(link, ssp21.fields[HF_START], view, frame->start);
    add_number(link, HF_DESTINATION, view, frame->destination);
    add_number(link, HF_SOURCE, view, frame->source);
    if (is_asked_for(HF_ADDRESS)) {
        proto_item_set_hidden(add_number(link, HF_ADDRESS, view, frame->destination));
        proto_item_set_hidden(add_number(link, HF_ADDRESS, view, frame->source));
    }
    add_number(link, HF_LINK_LENGTH, view, frame->length);
    add_number(link, HF_CRC_HEADER, view, frame->header_crc);
    add_number(link, HF_CRC_PAYLOAD, view, frame->payload_crc);
}

static void add_terms(proto_tree *tree, const SealView *view, const Ssp21Message *message)
{
    proto_tree *suite = add_group(tree, HF_CRYPTO_SUITE, view, message->handshake_ephemeral.raw,
                                  message->crypto_mode.raw);
    add_number(suite, HF_HANDSHAKE_EPHEMERAL, view, message->handshake_ephemeral);
    add_number(suite, HF_HANDSHAKE_HASH, view, message->handshake_hash);
    add_number(suite, HF_HANDSHAKE_KDF, view, message->handshake_kdf);
    add_number(suite, HF_NONCE_MODE, view, message->nonce_mode);
    add_number(suite, HF_CRYPTO_MODE, view, message->crypto_mode);
    proto_tree *constraints = add_group(tree, HF_CONSTRAINTS, view, message->max_nonce.raw,
                                        message->max_session_duration.raw);
    add_number(constraints, HF_MAX_NONCE, view, message->max_nonce);
    add_number(constraints, HF_MAX_DURATION, view, message->max_session_duration);
    add_number(tree, HF_HANDSHAKE_MODE, view, message->handshake_mode);
}

static void add_session_data(proto_tree *tree, const SealView *view, const Ssp21Message *message)
{
    proto_tree *metadata =
        add_group(tree, HF_METADATA, view, message->nonce.raw, message->valid_until_ms.raw);
    add_number(metadata, HF_NONCE, view, message->nonce);
    proto_item *valid_until = add_number(metadata, HF_VALID_UNTIL, view, message->valid_until_ms);
    if (message->valid_until_ms.value == SSP21_NO_EXPIRY)
        proto_item_append_text(valid_until, " (no limit)");
    add_sequence(tree, HF_USER_DATA, view, message->user_data);
    add_sequence(tree, HF_AUTH_TAG, view, message->auth_tag);
}

proto_tree *ssp21_add_message(proto_tree *tree, const SealView *view, const Ssp21Message *message,
                              const Ssp21Session *session)
{
    if (!wants_fields(tree))
        return tree;
    add_number(tree, HF_FUNCTION, view, message->function);
    if (message->function.value == SSP21_SESSION_DATA) {
        add_session_data(tree, view, message);
        return tree;
    }
    proto_tree *version = add_group(tree, HF_VERSION, view, message->major.raw, message->minor.raw);
    proto_item_append_text(version, ": %u.%u", (unsigned)message->major.value,
                           (unsigned)message->minor.value);
    add_number(version, HF_MAJOR, view, message->major);
    add_number(version, HF_MINOR, view, message->minor);
    add_terms(tree, view, message);
    add_number(tree, HF_HANDSHAKE_ERROR, view, message->error);
    add_sequence(tree, HF_EPHEMERAL, view, message->ephemeral);
    proto_tree *mode_data = add_sequence(tree, HF_MODE_DATA, view, message->mode_data);
    if (message->function.value == SSP21_REQUEST_HANDSHAKE_BEGIN && session && session->key_id &&
        message->mode_data.bytes.size <= SSP21_KEY_ID_SIZE) {
        Reader id = reader_on(message->mode_data.bytes);
        add_number(mode_data, HF_KEY_ID, view, reader_number(&id, reader_left(&id)));
    }
    return mode_data;
}

static void add_time(proto_tree *tree, Ssp21Field field, const SealView *view, Number milliseconds)
{
    nstime_t time = {(time_t)(milliseconds.value / 1000),
                     (int)(milliseconds.value % 1000) * 1000000};
    if (milliseconds.raw.data)
        proto_tree_add_time(tree, ssp21.fields[field], view->tvb,
                            (int)span_offset(view->bytes, milliseconds.raw),
                            (int)milliseconds.raw.size, &time);
}

proto_tree *ssp21_add_certificate(proto_tree *tree, const SealView *view, const IcfChain *chain,
                                  size_t position)
{
    const IcfCertificate *certificate = &chain->certificates[position];
    if (position == 0)
        add_number(tree, HF_CERTIFICATE_COUNT, view, chain->count);
    proto_item *item = seal_add_item(tree, ssp21.fields[HF_CERTIFICATE], view, certificate->raw);
    proto_item_append_text(item, " %zu: %s", position,
                           certificate->signing_level.value ? "authority" : "endpoint");
    proto_tree *envelope = proto_item_add_subtree(item, ssp21.subtrees[ETT_CERTIFICATE]);
    add_sequence(envelope, HF_ISSUER_ID, view, certificate->issuer_id);
    add_sequence(envelope, HF_SIGNATURE, view, certificate->signature);

    proto_tree *body = add_sequence(envelope, HF_BODY, view, certificate->body);
    add_number(body, HF_SERIAL_NUMBER, view, certificate->serial_number);
    add_time(body, HF_VALID_AFTER, view, certificate->valid_after);
    add_time(body, HF_VALID_BEFORE, view, certificate->valid_before);
    add_number(body, HF_SIGNING_LEVEL, view, certificate->signing_level);
    add_number(body, HF_KEY_TYPE, view, certificate->key_type);
    add_sequence(body, HF_PUBLIC_KEY, view, certificate->public_key);
    add_number(body, HF_EXTENSION_COUNT, view, certificate->extension_count);
    for (size_t i = 0; i < LIMIT_SSP21_EXTENSIONS; i++) {
        add_number(body, HF_EXTENSION_ID, view, certificate->extensions[i].identifier);
        add_sequence(body, HF_EXTENSION_BODY, view, certificate->extensions[i].body);
    }
    return envelope;
}

void ssp21_add_session(proto_tree *tree, const SealView *view, const Ssp21Message *message,
                       const Ssp21Session *session)
{
    if (!wants_fields(tree))
        return;
    uint64_t function = message->function.value;
    uint32_t reply = session->begin[SSP21_RESPONDER].frame;
    add_generated(tree, HF_SESSION, view, session->number);
    if (function != SSP21_REQUEST_HANDSHAKE_BEGIN)
        add_generated(tree, HF_REQUEST_IN, view, session->begin[SSP21_INITIATOR].frame);
    if (function == SSP21_REQUEST_HANDSHAKE_BEGIN)
        add_generated(tree, HF_REPLY_IN, view, reply ? reply : session->refused_in);
    if (function == SSP21_SESSION_DATA)
        add_generated(tree, HF_REPLY_IN, view, reply);
    if (function == SSP21_REPLY_HANDSHAKE_BEGIN && session->hash.size)
        seal_generated(seal_add_bytes(tree, ssp21.fields[HF_SESSION_HASH], view, SPAN_NONE,
                                      digest_span(&session->hash)));
}

void ssp21_add_info(packet_info *pinfo, const char *text)
{
    col_append_sep_str(pinfo->cinfo, COL_INFO, "; ", text);
    col_set_fence(pinfo->cinfo, COL_INFO);
}

static const char *summary_of(Arena *arena, const Ssp21Message *message, const char *name)
{
    if (message->nonce.raw.data)
        return arena_printf(arena, "%s (nonce %u)", name, (unsigned)message->nonce.value);
    if (message->error.raw.data)
        return arena_printf(arena, "%s (%s)", name,
                            ssp21_value_name(HF_HANDSHAKE_ERROR, message->error.value));
    if (message->handshake_mode.raw.data)
        return arena_printf(arena, "%s (%s, %s)", name,
                            ssp21_value_name(HF_HANDSHAKE_MODE, message->handshake_mode.value),
                            ssp21_value_name(HF_CRYPTO_MODE, message->crypto_mode.value));
    return name;
}

void ssp21_summarise(proto_tree *tree, packet_info *pinfo, const Ssp21Message *message)
{
    bool is_named = message->function.raw.data && message->function.value < SSP21_FUNCTIONS;
    const char *name =
        is_named ? ssp21_value_name(HF_FUNCTION, message->function.value) : "Unknown message";
    proto_item_append_text(tree, ", %s", name);
    if (pinfo->cinfo)
        ssp21_add_info(pinfo, summary_of(seal->packet_arena(pinfo), message, name));
}
