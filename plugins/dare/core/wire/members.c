/* The members of headers and trailers (draft-00 §5, §6, and the names on the wire).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/wire/members.h"

/* clang-format off */
const DareMemberInfo dare_members[] = {
    [DARE_ENC] = {"enc", "Encryption algorithm", DARE_TEXT, DARE_DISTINCTIVE, {"enc", "EncryptionAlgorithm"}},
    [DARE_DIG] = {"dig", "Digest algorithm", DARE_TEXT, DARE_DISTINCTIVE, {"dig", "DigestAlgorithm"}},
    [DARE_KID] = {"kid", "Key identifier", DARE_TEXT, DARE_COMMON, {"kid", "KeyIdentifier"}},
    [DARE_SALT] = {"salt", "Salt", DARE_BYTES, DARE_DISTINCTIVE, {"Salt"}},
    [DARE_MALT] = {"malt", "Digest of the erased salt", DARE_BYTES, DARE_DISTINCTIVE, {"Malt"}},
    [DARE_CTY] = {"cty", "Content type", DARE_TEXT, DARE_DISTINCTIVE, {"cty", "ContentType"}},
    [DARE_FILENAME] = {"filename", "File name", DARE_TEXT, DARE_COMMON, {"Filename"}},
    [DARE_PATHS] = {"path", "Path", DARE_TEXT, DARE_COMMON, {"Paths"}},
    [DARE_SIGNED] = {"signed", "Signed header", DARE_BYTES, DARE_COMMON, {"Signed", "SignedData"}},
    [DARE_CLOAKED] = {"cloaked", "Cloaked header", DARE_BYTES, DARE_DISTINCTIVE, {"cloaked", "Cloaked"}},
    [DARE_ANNOTATIONS] = {"eds", "Annotation (encoded)", DARE_BYTES, DARE_COMMON, {"Annotations", "annotations", "EDSS"}},
    [DARE_RECIPIENTS] = {"recipient", "Recipient", DARE_OBJECT, DARE_COMMON, {"recipients"}},
    [DARE_SIGNATURES] = {"signer", "Signer", DARE_OBJECT, DARE_COMMON, {"signatures"}},
    [DARE_PAYLOAD_DIGEST] = {"payload_digest", "Payload digest", DARE_BYTES, DARE_DISTINCTIVE, {"PayloadDigest"}},
    [DARE_CHAIN_DIGEST] = {"chain_digest", "Chain digest", DARE_BYTES, DARE_DISTINCTIVE, {"ChainDigest"}},
    [DARE_TREE_DIGEST] = {"tree_digest", "Tree digest", DARE_BYTES, DARE_DISTINCTIVE, {"TreeDigest", "ApexDigest"}},
    [DARE_WITNESS] = {"witness", "Witness", DARE_BYTES, DARE_COMMON, {"witness", "WitnessValue"}},
    [DARE_SEQUENCE_INFO] = {"sequence_info", "Sequence information", DARE_OBJECT, DARE_DISTINCTIVE, {"SequenceInfo", "ContainerInfo"}},
    [DARE_CONTENT_META] = {"content_meta", "Content metadata", DARE_OBJECT, DARE_DISTINCTIVE, {"ContentMeta"}},
    [DARE_CONTENT_META_DATA] = {"content_meta_data", "Content metadata (encoded)", DARE_BYTES, DARE_DISTINCTIVE, {"ContentMetaData"}},
    [DARE_INDEX] = {"index", "Index", DARE_NUMBER, DARE_COMMON, {"Index"}},
    [DARE_CONTAINER_TYPE] = {"container_type", "Container type", DARE_TEXT, DARE_COMMON, {"ContainerType"}},
    [DARE_IS_META] = {"is_meta", "Meta frame", DARE_FLAG, DARE_COMMON, {"IsMeta"}},
    [DARE_TREE_POSITION] = {"tree_position", "Tree position", DARE_NUMBER, DARE_DISTINCTIVE, {"TreePosition"}},
    [DARE_INDEX_POSITION] = {"index_position", "Index position", DARE_NUMBER, DARE_COMMON, {"IndexPosition"}},
    [DARE_EXCHANGE_POSITION] = {"exchange_position", "Exchange position", DARE_NUMBER, DARE_DISTINCTIVE, {"ExchangePosition"}},
    [DARE_CONTAINER_INDEX] = {"container_index", "Container index", DARE_OBJECT, DARE_COMMON, {"ContainerIndex", "SequenceIndex"}},
    [DARE_POSITIONS] = {"container_index.entry", "Entry", DARE_OBJECT, DARE_INNER, {"Positions"}},
    [DARE_POSITION] = {"container_index.position", "Position", DARE_NUMBER, DARE_INNER, {"Position"}},
    [DARE_LISTED_INDEX] = {"container_index.index", "Listed index", DARE_NUMBER, DARE_INNER, {NULL}},
    [DARE_EPK] = {"epk", "Ephemeral key", DARE_OBJECT, DARE_INNER, {"epk"}},
    [DARE_ECDH_KEY] = {"ecdh_key", "Elliptic-curve key", DARE_OBJECT, DARE_INNER, {"PublicKeyECDH"}},
    [DARE_DH_KEY] = {"dh_key", "Diffie-Hellman key", DARE_OBJECT, DARE_INNER, {"PublicKeyDH"}},
    [DARE_CRV] = {"crv", "Curve", DARE_TEXT, DARE_INNER, {"crv"}},
    [DARE_PUBLIC] = {"public", "Public value", DARE_BYTES, DARE_INNER, {"Public"}},
    [DARE_DOMAIN] = {"domain", "Domain", DARE_BYTES, DARE_INNER, {"Domain"}},
    [DARE_WMK] = {"wmk", "Wrapped master key", DARE_BYTES, DARE_INNER, {"wmk", "WrappedMasterKey", "WrappedBaseSeed"}},
    [DARE_ALG] = {"alg", "Algorithm", DARE_TEXT, DARE_INNER, {"alg"}},
    [DARE_TYP] = {"typ", "Signed value", DARE_TEXT, DARE_INNER, {"typ"}},
    [DARE_SIGNATURE] = {"signature", "Signature", DARE_BYTES, DARE_INNER, {"signature", "SignatureValue"}},
    [DARE_MANIFEST] = {"manifest", "Manifest", DARE_BYTES, DARE_INNER, {"Manifest"}},
    [DARE_X5] = {"x5", "X.509 certificate", DARE_BYTES, DARE_INNER, {"X5"}},
    [DARE_KWD] = {"kwd", "Key wrap and derivation", DARE_TEXT, DARE_INNER, {"kwd", "KeyWrapDerivation"}},
    [DARE_DATA_ENCODING] = {"data_encoding", "Data encoding", DARE_TEXT, DARE_COMMON, {"DataEncoding"}},
    [DARE_FIRST] = {"first", "First instance", DARE_NUMBER, DARE_COMMON, {"First"}},
    [DARE_PREVIOUS] = {"previous", "Previous instance", DARE_NUMBER, DARE_COMMON, {"Previous"}},
    [DARE_FULL] = {"container_index.full", "Full", DARE_FLAG, DARE_INNER, {"Full"}},
    [DARE_METAS] = {"container_index.meta", "Metadata entry", DARE_OBJECT, DARE_INNER, {"Metas"}},
    [DARE_TREE_DIGEST_PARTIAL] = {"tree_digest_partial", "Partial tree digest", DARE_BYTES, DARE_DISTINCTIVE, {"TreeDigestPartial"}},
    [DARE_TREE_DIGEST_FINAL] = {"tree_digest_final", "Final tree digest", DARE_BYTES, DARE_DISTINCTIVE, {"TreeDigestFinal"}},
    {"x5u", "Certificate URL (not fetched)", DARE_TEXT, DARE_INNER, {"X5u"}},
    {"certificate", "Certificate", DARE_OBJECT, DARE_INNER, {"Certificate", "cert"}},
    {"certificate_path", "Certificate path", DARE_OBJECT, DARE_INNER, {"Path"}},
    {"presignature", "Announced signer", DARE_OBJECT, DARE_COMMON, {"Signers"}},
    {"rkd", "Recipient key data", DARE_TEXT, DARE_INNER, {"rkd", "RecipientKeyData"}},
    {"policy", "Policy", DARE_OPAQUE, DARE_COMMON, {"policy"}},
    {"envelope_id", "Envelope identifier", DARE_TEXT, DARE_COMMON, {"EnvelopeId"}},
    {"unique_id", "Unique identifier", DARE_TEXT, DARE_COMMON, {"UniqueID", "UniqueId"}},
    {"message_type", "Message type", DARE_TEXT, DARE_INNER, {"MessageType"}},
    {"event", "Event", DARE_TEXT, DARE_COMMON, {"Event"}},
    {"label", "Label", DARE_TEXT, DARE_COMMON, {"Labels"}},
    {"key_value", "Key and value", DARE_OBJECT, DARE_COMMON, {"KeyValues"}},
    {"key_value.key", "Key", DARE_TEXT, DARE_INNER, {"Key"}},
    {"key_value.value", "Value", DARE_TEXT, DARE_INNER, {"Value"}},
    {"created", "Created", DARE_TEXT, DARE_INNER, {"Created"}},
    {"modified", "Modified", DARE_TEXT, DARE_INNER, {"Modified"}},
    {"received", "Received", DARE_TEXT, DARE_COMMON, {"Received"}},
    {"file_entry", "File entry", DARE_OPAQUE, DARE_INNER, {"FileEntry"}},
    {"default", "Default object", DARE_FLAG, DARE_COMMON, {"Default"}},
};
/* clang-format on */

const size_t dare_member_count = G_N_ELEMENTS(dare_members);

Span dare_text(const JsonValue *value)
{
    if (!value)
        return SPAN_NONE;
    return value->type == JSON_STRING ? value->bytes : value->raw;
}

bool dare_text_is(Span text, const char *word)
{
    for (size_t i = 0; i < text.size; i++)
        if (!word[i] || (text.data[i] != (uint8_t)word[i] &&
                         g_ascii_tolower((char)text.data[i]) != g_ascii_tolower(word[i])))
            return false;
    return text.size > 0 && !word[text.size];
}

/* Cheap enough to ask of every row: most names differ in their first letter. */
static bool has_name(const DareMemberInfo *info, Span name, bool (*equal)(Span, const char *))
{
    for (size_t i = 0; name.size && i < DARE_MEMBER_NAMES && info->names[i]; i++)
        if (((info->names[i][0] ^ name.data[0]) & ~0x20) == 0 && equal(name, info->names[i]))
            return true;
    return false;
}

static const DareMemberInfo *find_row(Span name, bool (*equal)(Span, const char *))
{
    for (size_t i = 0; i < dare_member_count; i++)
        if (has_name(&dare_members[i], name, equal))
            return &dare_members[i];
    return NULL;
}

const DareMemberInfo *dare_member_named(Span name)
{
    return find_row(name, dare_text_is);
}

const DareMemberInfo *dare_member_spelled(Span name)
{
    return find_row(name, span_is);
}

bool dare_is_spelled(Span name, DareMember member)
{
    return has_name(&dare_members[member], name, span_is);
}

bool dare_is_member(const JsonValue *value, DareMember member)
{
    return value->type != JSON_NULL && has_name(&dare_members[member], value->name, dare_text_is);
}

const JsonValue *dare_member(const JsonValue *object, DareMember member)
{
    if (!object || object->type != JSON_OBJECT)
        return NULL;
    for (const JsonValue *value = object->first; value; value = value->next)
        if (dare_is_member(value, member))
            return value;
    return NULL;
}
