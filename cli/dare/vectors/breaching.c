/* The DARE vectors that each break one rule.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/vectors/recipe.h"

#include "cli/scenario/flow.h"
#include "plugins/dare/core/verify/asymmetric.h"
#include "plugins/dare/core/wire/eds.h"

#define SECOND_ANNOTATION "header/Annotations/1"

static void set_hash(DareSample *sample, const char *path, Span first, Span second)
{
    Digest digest = hash_of(HASH_SHA512, first, second);
    dare_sample_set_bytes(sample, path, arena_copy(sample->arena, digest_span(&digest)));
}

static void add_fourth_item(DareSample *sample)
{
    dare_sample_close(sample);
    sample->units[0] =
        span_join(sample->arena, span_drop_tail(sample->units[0], 1), span_text(",{}]"));
}

static void change_payload(DareSample *sample)
{
    sample->open.payload = with_changed_bit(sample->arena, sample->open.payload, 0);
}

static void replace_payload(DareSample *sample)
{
    change_payload(sample);
    set_hash(sample, "trailer/PayloadDigest", sample->open.payload, SPAN_NONE);
}

static void digest_plaintext(DareSample *sample)
{
    set_hash(sample, "trailer/PayloadDigest", sample->clear[0], SPAN_NONE);
}

static void change_mac(DareSample *sample)
{
    sample->open.mac = with_changed_bit(sample->arena, sample->open.mac, sample->open.mac.size - 1);
}

static void shorten_mac(DareSample *sample)
{
    sample->open.mac.size /= 2;
}

static void use_no_salt(DareSample *sample)
{
    dare_sample_resalt(sample, SPAN_EMPTY);
}

static void use_short_salt(DareSample *sample)
{
    dare_sample_resalt(sample, span_head(sample->cipher.salt, DARE_SALT_SIZE - 1));
}

static void use_long_salt(DareSample *sample)
{
    dare_sample_resalt(sample, random_bytes(sample->random, sample->arena, 1025));
}

static void repeat_salt(DareSample *sample)
{
    dare_sample_open(sample, DARE_LAST_ENTRY - 1);
    Span salt = sample->cipher.salt;
    dare_sample_open(sample, DARE_LAST_ENTRY);
    dare_sample_resalt(sample, salt);
}

static void add_malt(DareSample *sample)
{
    set_hash(sample, "header/Malt", sample->cipher.salt, SPAN_NONE);
}

static void copy_salt_to_trailer(DareSample *sample)
{
    dare_sample_set_bytes(sample, "trailer/Salt", sample->cipher.salt);
}

static void copy_signatures_to_header(DareSample *sample)
{
    dare_sample_set(sample, "header/signatures", *dare_sample_get(sample, "trailer/signatures"));
}

static void set_prefix(DareSample *sample, Span prefix)
{
    DareEds eds = {prefix, dare_sample_encrypt(sample, prefix, span_text("Shift: night")),
                   SPAN_EMPTY};
    dare_sample_set_bytes(sample, SECOND_ANNOTATION, dare_eds_write(sample->arena, &eds));
}

static void repeat_prefix(DareSample *sample)
{
    set_prefix(sample, span_text("\x01"));
}

static void empty_prefix(DareSample *sample)
{
    set_prefix(sample, SPAN_EMPTY);
}

static void set_tag(DareSample *sample, Span tag)
{
    DareEds eds;
    bool is_read = dare_eds_read(sample->arena, dare_sample_bytes(sample, SECOND_ANNOTATION), &eds);
    g_assert(is_read);
    eds.tag = tag;
    dare_sample_set_bytes(sample, SECOND_ANNOTATION, dare_eds_write(sample->arena, &eds));
}

static void strip_tag(DareSample *sample)
{
    set_tag(sample, SPAN_EMPTY);
}

static void drop_third_field(DareSample *sample)
{
    set_tag(sample, SPAN_NONE);
}

static void add_tag(DareSample *sample)
{
    set_tag(sample, random_bytes(sample->random, sample->arena, 16));
}

static void add_fourth_field(DareSample *sample)
{
    Writer out = writer_on(sample->arena);
    writer_put(&out, dare_sample_bytes(sample, SECOND_ANNOTATION));
    json_write_sized(&out, JSON_CODE_BINARY, SPAN_EMPTY);
    dare_sample_set_bytes(sample, SECOND_ANNOTATION, writer_span(&out));
}

static void wrap_under_agreement(DareSample *sample)
{
    Span wire = dare_sample_bytes(sample, "header/recipients/0/epk/PublicKeyECDH/Public");
    Span agreed = dare_agree(sample->arena, KEY_ALG_X25519, sample->recipient->value,
                             dare_peer_value(KEY_ALG_X25519, wire));
    size_t size = sample->cipher.master.size + KEY_WRAP_OVERHEAD;
    uint8_t *wrapped = arena_bytes(sample->arena, size);
    bool is_wrapped = key_wrap(agreed, sample->cipher.master, wrapped);
    g_assert(is_wrapped);
    dare_sample_set_bytes(sample, "header/recipients/0/wmk", span(wrapped, size));
}

static bool has_padding_in_any_form(DareCipher cipher, Span ciphertext)
{
    for (cipher.form = 0; cipher.form < DARE_KEY_FORMS; cipher.form++) {
        g_auto(DareKeys) keys = dare_derive_keys(&cipher, SPAN_NONE);
        if (cbc_padding(SPAN_OF(keys.key), keys.iv, ciphertext))
            return true;
    }
    return false;
}

/* Only the padding shows a receiver the fault, so it must not be right by chance. */
static void encrypt_under_master(DareSample *sample)
{
    size_t size = cbc_sealed_size(sample->clear[0].size);
    uint8_t *ciphertext = arena_bytes(sample->arena, size);
    sample->open.payload = span(ciphertext, size);
    do {
        Span iv = random_bytes(sample->random, sample->arena, CIPHER_BLOCK);
        cbc_seal(sample->cipher.master, iv.data, sample->clear[0], ciphertext);
    } while (has_padding_in_any_form(sample->cipher, sample->open.payload));
}

static void change_reverse_length(DareSample *sample)
{
    size_t length_size = sample->open.reverse_length.raw.size;
    dare_sample_close(sample);
    Span *frame = &sample->units[sample->at];
    *frame = with_changed_bit(sample->arena, *frame, frame->size - length_size);
}

static void remove_frame(DareSample *sample)
{
    dare_sample_close(sample);
    sample->units[sample->at] = SPAN_EMPTY;
}

static void restart_chain(DareSample *sample)
{
    Span link = random_bytes(sample->random, sample->arena, hash_size(HASH_SHA512));
    for (size_t frame = 0; frame < sample->count; frame++) {
        dare_sample_open(sample, frame);
        set_hash(sample, "trailer/ChainDigest", link,
                 dare_sample_bytes(sample, "trailer/PayloadDigest"));
        link = dare_sample_bytes(sample, "trailer/ChainDigest");
    }
}

static void point_at_frame_1(DareSample *sample)
{
    dare_sample_set(sample, "header/ExchangePosition",
                    (JsonValue){.type = JSON_INTEGER, .number = sample->units[0].size});
}

static void list_own_frame(DareSample *sample)
{
    size_t position = 0;
    for (size_t frame = 0; frame < sample->at; frame++)
        position += sample->units[frame].size;
    const char *row =
        arena_printf(sample->arena, "{\"Index\":%zu,\"Position\":%zu}", sample->at, position);
    dare_sample_edit(sample, (DareEdit){DARE_SET, "header/ContainerIndex/Positions/4", row});
}

static void write_in_json_b(DareSample *sample)
{
    sample->encoding = JSON_B;
}

static const DareRecipe invalid[] = {
    {1, "fourth-item", "Another object follows the trailer", .digest = "S512",
     .change = add_fourth_item},
    {2, "changed-payload", "A bit of the payload was changed", .digest = "S512",
     .change = change_payload},
    {2, "of-plaintext", "The digest is that of the plaintext", .audience = DARE_TO_KEK,
     .digest = "S512", .change = digest_plaintext},
    {2, "changed-frame", "A bit of an entry was changed", .container = "Digest", .frame = 2,
     .change = change_payload},
    {3, "changed-ed448", "A bit of an Ed448 signature was changed", .signer = KEY_ALG_ED448,
     .edit = {DARE_FLIP, "trailer/signatures/0/signature"}},
    {3, "changed-ed25519", "A bit of an Ed25519 signature was changed", .signer = KEY_ALG_ED25519,
     .edit = {DARE_FLIP, "trailer/signatures/0/signature"}},
    {3, "changed-rsa", "A bit of an RSA signature was changed", .signer = KEY_ALG_RSA,
     .edit = {DARE_FLIP, "trailer/signatures/0/signature"}},
    {3, "replaced-payload", "The payload and its digest were replaced, and the signature was kept",
     .signer = KEY_ALG_ED448, .change = replace_payload},
    {3, "changed-chain", "A bit of the signature over a chain digest was changed",
     .signer = KEY_ALG_ED448, .container = "Chain", .signs_at_end = true,
     .frame = DARE_CLOSING_FRAME, .edit = {DARE_FLIP, "trailer/signatures/0/signature"}},
    {4, "no-witness", "The signature of an encrypted message has no witness",
     .audience = DARE_TO_KEK, .signer = KEY_ALG_ED448,
     .edit = {DARE_REMOVE, "trailer/signatures/0/witness"}},
    {5, "changed-witness", "A bit of the witness was changed", .audience = DARE_TO_KEK,
     .signer = KEY_ALG_ED448, .edit = {DARE_FLIP, "trailer/signatures/0/witness"}},
    {6, "changed-mac", "A bit of the payload's MAC was changed", .audience = DARE_TO_KEK,
     .encryption = "A256CBC-HS512", .encoding = JSON_B, .change = change_mac},
    {6, "short-mac", "The payload's MAC was cut to its first half", .audience = DARE_TO_KEK,
     .encryption = "A256CBC-HS512", .encoding = JSON_B, .change = shorten_mac},
    {6, "stripped-mac", "An annotation's MAC was removed", .audience = DARE_TO_KEK,
     .encryption = "A256CBC-HS512", .encoding = JSON_B, .has_annotations = true,
     .change = strip_tag},
    {7, "no-salt", "The keys are derived without a salt", .audience = DARE_TO_KEK,
     .change = use_no_salt, .edit = {DARE_REMOVE, "header/Salt"}},
    {8, "15-bytes", "The salt has 15 bytes", .audience = DARE_TO_KEK, .change = use_short_salt},
    {9, "repeated-salt", "The last frame is encrypted with the salt of the one before",
     .audience = DARE_TO_KEK, .container = "List", .frame = DARE_LAST_ENTRY, .change = repeat_salt},
    {10, "repeated-prefix", "Both annotations have the prefix 1", .audience = DARE_TO_KEK,
     .has_annotations = true, .change = repeat_prefix},
    {10, "empty-prefix", "An annotation has an empty prefix, and so the payload's key and IV",
     .audience = DARE_TO_KEK, .has_annotations = true, .change = empty_prefix},
    {12, "four-fields", "An annotation has a fourth field", .has_annotations = true,
     .change = add_fourth_field},
    {13, "stray-tag", "An annotation has a tag, though A256CBC has no MAC", .audience = DARE_TO_KEK,
     .has_annotations = true, .change = add_tag},
    {14, "late-salt", "The salt is in the trailer", .audience = DARE_TO_KEK, .digest = "S512",
     .change = copy_salt_to_trailer, .edit = {DARE_REMOVE, "header/Salt"}},
    {16, "no-derivation", "The master key is wrapped under the agreement itself",
     .recipient = KEY_ALG_X25519, .change = wrap_under_agreement},
    {17, "no-derivation", "The payload is encrypted under the master key itself",
     .audience = DARE_TO_KEK, .change = encrypt_under_master},
    {19, "unknown", "The recipient names an undefined kwd", .audience = DARE_TO_KEK,
     .edit = {DARE_SET, "header/recipients/0/kwd", "\"kwd-aes-sha3-256-256\""}},
    {21, "twice", "The header has the trailer's signatures too", .signer = KEY_ALG_ED448,
     .change = copy_signatures_to_header},
    {23, "no-dig", "A signed message does not name its digest algorithm", .signer = KEY_ALG_ED448,
     .edit = {DARE_REMOVE, "header/dig"}},
    {24, "changed-length", "A bit of a frame's reverse length was changed", .container = "List",
     .frame = 2, .change = change_reverse_length},
    {25, "unknown", "The container's type is Ring", .container = "List",
     .edit = {DARE_SET, "header/ContainerType", "\"Ring\""}},
    {26, "no-digest", "The last frame has no PayloadDigest", .container = "Digest",
     .frame = DARE_LAST_ENTRY, .edit = {DARE_REMOVE, "trailer/PayloadDigest"}},
    {27, "no-digest", "The last frame has no ChainDigest", .container = "Chain",
     .frame = DARE_LAST_ENTRY, .edit = {DARE_REMOVE, "trailer/ChainDigest"}},
    {28, "no-digest", "The last frame has a ChainDigest but no PayloadDigest", .container = "Chain",
     .frame = DARE_LAST_ENTRY, .edit = {DARE_REMOVE, "trailer/PayloadDigest"}},
    {29, "no-position", "The last frame has no TreePosition", .container = "Tree",
     .frame = DARE_LAST_ENTRY, .edit = {DARE_REMOVE, "header/TreePosition"}},
    {30, "other-frame", "The last frame points at frame 0, though its preceding apex is frame 1",
     .container = "Tree", .frame = DARE_LAST_ENTRY, .edit = {DARE_SET, "header/TreePosition", "0"}},
    {31, "random-start", "The chain starts from a random value, and is right from there on",
     .container = "Chain", .change = restart_chain},
    {32, "replaced-entry", "An entry and its PayloadDigest were replaced", .container = "Chain",
     .frame = 2, .change = replace_payload},
    {33, "replaced-entry", "An entry and its PayloadDigest were replaced", .container = "Merkle",
     .frame = 2, .change = replace_payload},
    {33, "no-digest", "The last frame has no TreeDigest", .container = "Merkle",
     .frame = DARE_LAST_ENTRY, .edit = {DARE_REMOVE, "trailer/TreeDigest"}},
    {34, "later", "The last frame's ExchangePosition lies past the end", .audience = DARE_TO_KEK,
     .container = "List", .frame = DARE_LAST_ENTRY,
     .edit = {DARE_SET, "header/ExchangePosition", "100000"}},
    {35, "no-exchange",
     "The last frame's ExchangePosition is that of frame 1, which has no recipients",
     .audience = DARE_TO_KEK, .container = "List", .frame = DARE_LAST_ENTRY,
     .change = point_at_frame_1},
    {37, "later-frame", "The last frame has DataEncoding", .container = "List",
     .frame = DARE_LAST_ENTRY, .edit = {DARE_SET, "header/DataEncoding", "\"JSON\""}},
    {38, "repeated", "The last frame has the Index of the one before", .container = "List",
     .frame = DARE_LAST_ENTRY, .edit = {DARE_SET, "header/Index", "2"}},
    {38, "removed-frame", "Frame 2 was cut out", .container = "List", .frame = 2,
     .change = remove_frame},
    {39, "payload", "The last frame has IsMeta and a payload", .container = "List",
     .frame = DARE_LAST_ENTRY, .edit = {DARE_SET, "header/IsMeta", "true"}},
    {40, "wrong-position", "The index puts frame 2 at byte 7", .container = "List",
     .has_index = true, .frame = DARE_CLOSING_FRAME,
     .edit = {DARE_SET, "header/ContainerIndex/Positions/2/Position", "7"}},
    {40, "no-index", "IndexPosition is 7, where no index starts", .container = "List",
     .frame = DARE_LAST_ENTRY, .edit = {DARE_SET, "header/IndexPosition", "7"}},
    {41, "later-frame", "The index lists frame 9 too", .container = "List", .has_index = true,
     .frame = DARE_CLOSING_FRAME,
     .edit = {DARE_SET, "header/ContainerIndex/Positions/4", "{\"Index\":9,\"Position\":9000}"}},
    {41, "own-frame", "The index lists its own frame too", .container = "List", .has_index = true,
     .frame = DARE_CLOSING_FRAME, .change = list_own_frame},
    {42, "incomplete", "A full index leaves out frame 2", .container = "List", .has_index = true,
     .frame = DARE_CLOSING_FRAME, .edit = {DARE_REMOVE, "header/ContainerIndex/Positions/2"}},
    {43, "previous", "The last frame names frame 9 as Previous", .container = "List",
     .frame = DARE_LAST_ENTRY, .edit = {DARE_SET, "header/Previous", "9"}},
    {43, "metadata", "The metadata index names frame 9", .container = "List", .has_index = true,
     .frame = DARE_CLOSING_FRAME,
     .edit = {DARE_SET, "header/ContainerIndex/Metas",
              "[{\"Index\":[1,9],\"Labels\":[\"valve\"]}]"}},
};

/* The rule is a SHOULD, or the reference breaks it, so a receiver may have to let it pass. */
static const DareRecipe tolerable[] = {
    {11, "1025-bytes", "The salt has 1025 bytes", .audience = DARE_TO_KEK, .change = use_long_salt},
    {12, "two-fields", "An annotation lacks its third field, as in the draft's example",
     .audience = DARE_TO_KEK, .has_annotations = true, .change = drop_third_field},
    {15, "128-bits", "The master key has 16 bytes, as the reference's has with A128CBC-HS256",
     .audience = DARE_TO_KEK, .encryption = "A128CBC-HS256", .encoding = JSON_B, .master_size = 16},
    {18, "name", "The recipient's kid is a name", .recipient = KEY_ALG_X25519,
     .edit = {DARE_SET, "header/recipients/0/kid", "\"alice\""}},
    {20, "gcm", "The payload is in CBC but labelled A256GCM, as the reference writes it",
     .audience = DARE_TO_KEK, .encryption = "A256GCM"},
    {22, "both", "The salt's hash stands beside the salt", .audience = DARE_TO_KEK,
     .change = add_malt},
    {36, "binary", "The header of frame 0 is in JSON-B, as the reference may write it",
     .container = "List", .change = write_in_json_b},
};

void dare_add_breaching_vectors(VectorSet *set)
{
    for (size_t i = 0; i < G_N_ELEMENTS(invalid); i++)
        dare_add_vector(set, VECTOR_INVALID, VISIBLE_TO_BOTH, &invalid[i]);
    for (size_t i = 0; i < G_N_ELEMENTS(tolerable); i++)
        dare_add_vector(set, VECTOR_ACCEPTABLE, VISIBLE_TO_BOTH, &tolerable[i]);
}
