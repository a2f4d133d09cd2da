/* Writes messages and containers. A function that returns text gives NULL on success, and
 * otherwise the cause.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/json_writer.h"
#include "crypto/random.h"
#include "keyfile/store.h"
#include "plugins/dare/core/verify/cipher.h"
#include "plugins/dare/core/verify/ledger.h"

/* Where the draft's text is followed, and not the reference. */
typedef struct {
    bool kek;   /* DARE_KEK_SPEC_TEXT */
    bool keys;  /* DARE_KEYS_SPEC_TEXT */
    bool chain; /* DARE_NULL_START */
} DareSpecText;

/* Zeroed, with `random` set, these give a plain JSON message of the draft's generation. */
typedef struct {
    JsonEncoding encoding;
    DareGeneration generation;
    DareSpecText spec_text;
    bool is_wrapped;   /* a message goes into {"DareMessage": ...} or {"DareEnvelope": ...} */
    bool is_streamed;  /* a JSON message has a binary payload, as the reference's files do */
    size_t chunk_size; /* of a binary message payload; 0 for one piece */

    /* Recipients or a master key imply A256CBC. As in the reference, only a message's binary
     * payload can carry a MAC; annotations always can. */
    const DareEncryption *encryption;
    /* Signers imply S512, as do the container types that have digests. */
    const DareDigest *digest;

    /* Each a `public-key`, `private-key` or `kek`. Raw bytes without `alg=` are taken as Ed25519,
     * X448 or Ed448, by their size. */
    const Key *const *recipients;
    size_t recipient_count;
    const Key *const *signers; /* each a `private-key` */
    size_t signer_count;

    /* Those left SPAN_NONE are drawn from `random`. In a container, only frame 0 takes `salt`. */
    Span master;
    Span salt;
    Span ephemeral; /* the private key of every recipient's exchange */
    Random *random;
    Explain *explain; /* may be NULL */
} DareOptions;

typedef struct {
    Span payload;
    const char *content_type; /* each of these may be absent */
    const char *file_name;
    const Span *annotations;
    size_t annotation_count;
    Span cloaked;       /* to be encrypted; a JSON object overrides the header */
    Span signed_header; /* a JSON object */
    bool erases_salt;   /* write Malt in place of Salt, so that the content is lost */
} DareInput;

const char *dare_message_write(Arena *arena, const DareOptions *options, const DareInput *input,
                               Span *message);

/* The fields are private, but for those that are marked. */
typedef struct {
    bool exchanges_each_frame; /* may be set: frames get their own master key and recipients */
    bool
        forgets_frames; /* may be set after begin: memory stays constant, but no index can follow */
    bool signs_at_end;  /* may be set: only dare_container_close() signs */
    uint64_t next_index; /* may be read */
    uint64_t
        unchecked_frames; /* may be read: how many a quick resume passed over, from frame 1 on */
    size_t torn_size; /* may be read: the bytes of a last frame that resume refused as cut short */

    Arena *lasting;
    DareOptions options;
    DareContainerType type;
    bool is_linked;
    DareLedger *ledger;
    struct DareApex *apexes;
    uint64_t position;
} DareAppender;

/* Starts a container, and gives its frame 0. `is_linked` makes chain and tree digests cover the
 * earlier frames; without it they are the reference's and the draft's. `lasting` and what
 * `options` points to must outlive the appender. */
const char *dare_container_begin(DareAppender *appender, Arena *lasting, const DareOptions *options,
                                 DareContainerType type, bool is_linked, Span *frame);

/* Continues the container in `bytes`, in its type and its kind of digests (linked, if they do not
 * show yet). Refuses one that is damaged. If it is encrypted, new frames use frame 0's master key,
 * which `keys` must give; recipients in `options` give each new frame its own exchange instead. */
const char *dare_container_resume(DareAppender *appender, Arena *lasting,
                                  const DareOptions *options, KeyStore *keys, Span bytes);

/* The same, but where it can, checks only the first frame and the last. No index can follow. */
const char *dare_container_resume_quickly(DareAppender *appender, Arena *lasting,
                                          const DareOptions *options, KeyStore *keys, Span bytes);

/* Each gives the bytes to append, in `arena`. */
const char *dare_container_append(DareAppender *appender, Arena *arena, const DareInput *input,
                                  Span *frame);
/* A meta frame with the position of every frame before it. */
const char *dare_container_append_index(DareAppender *appender, Arena *arena, Span *frame);

/* A meta frame, perhaps with that index, whose chain or tree digest the signers sign (§4.2.3). */
const char *dare_container_close(DareAppender *appender, Arena *arena, bool with_index,
                                 Span *frame);
/* NULL, or why one signature cannot vouch for this container's frames. */
const char *dare_container_closing_fault(const DareAppender *appender);

/* A copy of a container with zeros over the salt of the frame `index`; for a message, `index` is 0.
 * The size stays the same, so positions and digests still hold. */
const char *dare_erase_salt(Arena *arena, Span bytes, uint64_t index, Span *erased);
