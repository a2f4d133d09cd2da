/* The DARE vectors that break no rule.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/vectors/recipe.h"

#include "plugins/dare/core/wire/message.h"

/* Each has a digest if it is in the clear, and a MAC or a signature if it is encrypted. */
static const DareRecipe valid[] = {
    {1, "json", "A JSON message with a header, a payload and a trailer", .digest = "S512"},
    {1, "empty", "A message with an empty payload", .payload = "", .digest = "S512"},
    {1, "json-b", "A message in JSON-B", .encoding = JSON_B, .digest = "S512"},
    {1, "json-b-chunks", "A JSON-B payload in chunks of 16 bytes", .encoding = JSON_B,
     .chunk_size = 16, .digest = "S512"},
    {1, "json-c", "A message in JSON-C", .encoding = JSON_C, .digest = "S512"},
    {1, "streamed", "A JSON header and trailer around a binary payload", .is_streamed = true,
     .digest = "S512"},
    {2, "s512", "A JSON message in the clear, with a SHA-512 digest", .digest = "S512"},
    {2, "s256", "A payload digest with SHA-256", .digest = "S256"},
    {2, "encrypted", "The digest of an encrypted payload is that of its ciphertext",
     .audience = DARE_TO_KEK, .digest = "S512", .signer = KEY_ALG_ED448},
    {3, "ed25519", "Signed with Ed25519ctx and an empty context, as the draft's example is",
     .signer = KEY_ALG_ED25519},
    {3, "ed448", "Signed with Ed448", .signer = KEY_ALG_ED448},
    {3, "ed448-s256", "Signed with Ed448, over a SHA-256 digest", .signer = KEY_ALG_ED448,
     .digest = "S256"},
    {3, "rsa", "Signed with RSA and PKCS #1 v1.5", .signer = KEY_ALG_RSA},
    {3, "frames", "A container in which each entry is signed", .signer = KEY_ALG_ED448,
     .container = "Digest"},
    {3, "chain", "One signature over the last chain digest covers every frame",
     .signer = KEY_ALG_ED448, .container = "Chain", .signs_at_end = true},
    {3, "tree", "One signature over the last tree digest covers every frame",
     .signer = KEY_ALG_ED448, .container = "Merkle", .signs_at_end = true},
    {5, "witness", "Encrypted and signed, with a witness", .recipient = KEY_ALG_X25519,
     .signer = KEY_ALG_ED448},
    {6, "hs512", "A payload and annotations with MACs under A256CBC-HS512", .audience = DARE_TO_KEK,
     .encryption = "A256CBC-HS512", .encoding = JSON_B, .has_annotations = true},
    {6, "hs256", "A payload and annotations with MACs under A128CBC-HS256", .audience = DARE_TO_KEK,
     .encryption = "A128CBC-HS256", .encoding = JSON_B, .has_annotations = true},
    {8, "shortest", "A salt of 16 bytes", .audience = DARE_TO_KEK, .salt_size = 16,
     .signer = KEY_ALG_ED448},
    {9, "frames", "Frames share the key exchange of frame 0, and each has its own salt",
     .recipient = KEY_ALG_X25519, .container = "List", .signer = KEY_ALG_ED448},
    {9, "exchanges", "Each frame has a key exchange of its own", .recipient = KEY_ALG_X25519,
     .container = "Chain", .exchanges_each_frame = true, .signer = KEY_ALG_ED448},
    {10, "annotations", "Two encrypted annotations, with the prefixes 1 and 2",
     .audience = DARE_TO_KEK, .has_annotations = true, .signer = KEY_ALG_ED448},
    {10, "cloaked", "An encrypted header beside two annotations", .audience = DARE_TO_KEK,
     .has_annotations = true, .has_cloaked_header = true, .signer = KEY_ALG_ED448},
    {11, "longest", "A salt of 1024 bytes", .audience = DARE_TO_KEK, .salt_size = 1024,
     .signer = KEY_ALG_ED448},
    {12, "plain", "Two annotations in the clear, each with an empty third field",
     .has_annotations = true, .digest = "S512"},
    {16, "x25519", "Encrypted to an X25519 key", .recipient = KEY_ALG_X25519,
     .signer = KEY_ALG_ED448},
    {16, "x448", "Encrypted to an X448 key", .recipient = KEY_ALG_X448, .signer = KEY_ALG_ED448},
    {16, "ed25519", "Encrypted to an Ed25519 key, by multiplication on the Edwards curve",
     .recipient = KEY_ALG_ED25519, .signer = KEY_ALG_ED448},
    {16, "ed448", "Encrypted to an Ed448 key, by multiplication on the Edwards curve",
     .recipient = KEY_ALG_ED448, .signer = KEY_ALG_ED448},
    {16, "dh", "Encrypted to a Diffie-Hellman key of RFC 3526 group 14, in little-endian numbers",
     .recipient = KEY_ALG_DH, .signer = KEY_ALG_ED448},
    {16, "rsa", "Encrypted to an RSA key, which carries the master key under PKCS #1 v1.5",
     .recipient = KEY_ALG_RSA, .signer = KEY_ALG_ED448},
    {16, "second-recipient", "The receiver is the second of two recipients",
     .recipient = KEY_ALG_X25519, .has_other_recipient = true, .signer = KEY_ALG_ED448},
    {17, "kek", "The master key is wrapped under a key that both ends have",
     .audience = DARE_TO_KEK, .signer = KEY_ALG_ED448},
    {17, "master", "There is no recipient, and both ends have the master key",
     .audience = DARE_TO_MASTER, .signer = KEY_ALG_ED448},
    {17, "whole-blocks", "A payload of two blocks gets a third of padding", .audience = DARE_TO_KEK,
     .payload = "Exactly two blocks of plaintext.", .signer = KEY_ALG_ED448},
    {19, "named", "The recipient names the one defined kwd", .audience = DARE_TO_KEK,
     .edit = {DARE_SET, "header/recipients/0/kwd", "\"kwd-aes-sha2-256-256\""},
     .signer = KEY_ALG_ED448},
    {25, "list", "A List container", .container = "List", .digest = "S512"},
    {26, "digest", "A Digest container", .container = "Digest"},
    {30, "tree", "A Tree container", .container = "Tree", .digest = "S512"},
    {32, "chain", "A Chain container, each of whose digests takes in the one before",
     .container = "Chain"},
    {32, "chain-s256", "A Chain container with SHA-256", .container = "Chain", .digest = "S256"},
    {33, "merkle", "A Merkle container", .container = "Merkle"},
    {33, "merkle-encrypted", "An encrypted Merkle container", .container = "Merkle",
     .recipient = KEY_ALG_X25519, .signer = KEY_ALG_ED448},
    {34, "first-frame", "The last frame points at the key exchange in frame 0",
     .audience = DARE_TO_KEK, .container = "List", .frame = DARE_LAST_ENTRY,
     .edit = {DARE_SET, "header/ExchangePosition", "0"}, .signer = KEY_ALG_ED448},
    {36, "json-b", "Frame 0 is JSON text, and the others are JSON-B", .container = "Chain",
     .encoding = JSON_B},
    {36, "json-c", "Frame 0 is JSON text, and the others are JSON-C", .container = "Chain",
     .encoding = JSON_C},
    {40, "index", "A meta frame with a full index ends the container", .container = "Tree",
     .has_index = true, .digest = "S512"},
    {43, "earlier", "The last frame names an earlier one as Previous", .container = "List",
     .frame = DARE_LAST_ENTRY, .edit = {DARE_SET, "header/Previous", "2"}, .digest = "S512"},
};

static void write_as_object(DareSample *sample)
{
    const DareEnvelope *message = &sample->open;
    Writer out = writer_on(sample->arena);
    writer_text(&out, "{\"" DARE_HEADER_NAME "\":");
    writer_put(&out, message->layers[DARE_LAYER_HEADER]->raw);
    writer_text(&out, ",\"" DARE_BODY_NAME "\":");
    writer_put(&out, message->payload_raw);
    writer_text(&out, ",\"Trailer\":");
    writer_put(&out, message->layers[DARE_LAYER_TRAILER]->raw);
    writer_text(&out, "}");
    dare_sample_close(sample);
    sample->units[0] = writer_span(&out);
}

/* The draft's text, its examples and the reference differ, and no receiver need read them all. */
static const DareRecipe other_forms[] = {
    {1, "wrapped", "The message is in a DareMessage object, as the reference sends it",
     .is_wrapped = true, .digest = "S512"},
    {1, "object",
     "The message is an object with Header, Body and Trailer, as in the draft's schema",
     .digest = "S512", .change = write_as_object},
    {1, "later",
     "An envelope with the names and key derivation that the reference has had since 2020",
     .generation = DARE_LATER, .is_wrapped = true, .recipient = KEY_ALG_X448,
     .signer = KEY_ALG_ED448},
    {16, "spec-text", "All keys are derived as the draft's text says, which its examples do not",
     .recipient = KEY_ALG_X25519, .spec_text = {.kek = true, .keys = true}},
    {17, "spec-text", "The payload's keys and MAC key are derived as the draft's text says",
     .audience = DARE_TO_KEK, .encryption = "A256CBC-HS512", .encoding = JSON_B,
     .spec_text.keys = true},
    {31, "spec-text", "The chain starts from the hash of nothing, as the draft's text says",
     .container = "Chain", .spec_text.chain = true},
    {32, "unlinked", "Each chain digest takes zeros for the one before, as in the draft's example",
     .container = "Chain", .is_unlinked = true},
    {33, "unlinked", "Each tree digest takes zeros for those before, as in the draft's example",
     .container = "Merkle", .is_unlinked = true},
};

/* A receiver may refuse what it cannot check. */
static const DareRecipe unproven[] = {
    {1, "no-trailer", "A message in the clear, with no trailer and no digest",
     .encoding = JSON_TEXT},
    {17, "unauthenticated", "Encrypted with A256CBC, and with neither MAC nor signature",
     .audience = DARE_TO_KEK},
    {25, "no-digests", "A List container whose frames have no trailers", .container = "List"},
};

void dare_add_conforming_vectors(VectorSet *set)
{
    for (size_t i = 0; i < G_N_ELEMENTS(valid); i++)
        dare_add_vector(set, VECTOR_VALID, VISIBLE_TO_BOTH, &valid[i]);
    for (size_t i = 0; i < G_N_ELEMENTS(other_forms); i++)
        dare_add_vector(set, VECTOR_ACCEPTABLE, VISIBLE_TO_PEER, &other_forms[i]);
    for (size_t i = 0; i < G_N_ELEMENTS(unproven); i++)
        dare_add_vector(set, VECTOR_ACCEPTABLE, VISIBLE_TO_PEER, &unproven[i]);
}
