/* Finds salts that are too short, or that give the same key and IV twice (§1.3.3).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/exchange.h"
#include "plugins/dare/core/verify/verify.h"

#define NAME_SIZE 16

typedef struct {
    uint8_t name[NAME_SIZE]; /* stands for the salt prefix, the salt and the master key */
    /* In CBC the last block depends on all the plaintext, so it tells a copy from other data. */
    uint8_t last_block[CIPHER_BLOCK];
    uint64_t envelope; /* the number of the last that used it */
    uint64_t ledger;   /* the number of its container, or 0 */
    uint64_t index;
} Use;

struct DareSalts {
    GTree *by_name;
    GQueue by_age; /* owns them */
    uint64_t envelopes;
    size_t most; /* or 0 for any number */
    bool has_forgotten;
};

static int compare_names(const void *a, const void *b)
{
    return memcmp(a, b, NAME_SIZE);
}

DareSalts *dare_salts_new(void)
{
    DareSalts *salts = g_new0(DareSalts, 1);
    salts->by_name = g_tree_new(compare_names);
    return salts;
}

void dare_salts_free(DareSalts *salts)
{
    g_tree_unref(salts->by_name);
    g_queue_clear_full(&salts->by_age, g_free);
    g_free(salts);
}

void dare_limit_salts(DareVerifier *verifier, size_t most)
{
    verifier->salts->most = most;
}

bool dare_has_forgotten_salts(const DareVerifier *verifier)
{
    return verifier->salts->has_forgotten;
}

static void remember(DareSalts *salts, const Use *use)
{
    Use *kept = NULL;
    if (salts->most && salts->by_age.length == salts->most) {
        salts->has_forgotten = true;
        kept = g_queue_pop_head(&salts->by_age);
        g_tree_remove(salts->by_name, kept->name);
    } else {
        kept = g_new(Use, 1);
    }
    *kept = *use;
    g_tree_insert(salts->by_name, kept->name, kept);
    g_queue_push_tail(&salts->by_age, kept);
}

/* Without the key, the same recipient entries or a shared key exchange show that it is the same. */
static void write_master_name(Writer *out, const DareChecking *checking, const DareOpening *opening)
{
    const DareExchange *exchange = opening->exchange;
    if (opening->master)
        writer_put(out, opening->master->value);
    else if (exchange->unwrapping)
        writer_put(out, digest_span(&exchange->unwrapping->name));
    else if (exchange->owner)
        writer_printf(out, "exchange %" G_GUINT64_FORMAT, exchange->number);
    else
        writer_printf(out, "envelope %" G_GUINT64_FORMAT, checking->verifier->salts->envelopes);
}

static Use use_of(const DareChecking *checking, const DarePiece *piece, const DareOpening *opening)
{
    Use use = {.envelope = checking->verifier->salts->envelopes,
               .ledger = checking->result->ledger ? checking->result->ledger->number : 0,
               .index = checking->entry ? checking->entry->index : 0};
    Writer rest = writer_on(checking->scratch);
    writer_put(&rest, dare_protection_of(&checking->content, piece)->cipher.salt);
    write_master_name(&rest, checking, opening);
    Digest name = hash_of(HASH_SHA256, piece->sealed.prefix, writer_span(&rest));
    span_copy(use.name, span_head(digest_span(&name), NAME_SIZE));
    span_copy(use.last_block, span_tail(piece->sealed.body, CIPHER_BLOCK));
    return use;
}

/* NULL if it is only a copy, as when a message is sent twice. */
static const Reason *describe_reuse(Arena *arena, const Use *earlier, const Use *use)
{
    static const Reason prefix = REASON(
        "An annotation or cloaked header has the salt prefix of another, or none, so it shares its "
        "key and IV with that one or with the payload",
        .rule = DARE_RULE(10));
    static const Reason other_data = REASON(
        "Other data was encrypted with this salt and master key before, so key and IV repeat");
    if (earlier->envelope == use->envelope)
        return &prefix;
    if (use->ledger && use->ledger == earlier->ledger && use->index != earlier->index)
        return reason_new(arena,
                          "Frame %" G_GUINT64_FORMAT
                          " has this salt and master key too, so key and IV repeat",
                          earlier->index);
    return memcmp(earlier->last_block, use->last_block, CIPHER_BLOCK) ? &other_data : NULL;
}

static void check_piece(DareChecking *checking, const DarePiece *piece, const DareOpening *opening)
{
    DareSalts *salts = checking->verifier->salts;
    Use use = use_of(checking, piece, opening);
    Use *earlier = g_tree_lookup(salts->by_name, use.name);
    if (!earlier) {
        remember(salts, &use);
        return;
    }
    const Reason *reuse = describe_reuse(checking->scratch, earlier, &use);
    if (reuse)
        dare_report(checking, DARE_SALT_REUSE, piece->raw, reuse);
    *earlier = use;
}

/* A copy that was changed on its way is not its writer's fault. */
static bool was_changed(const DareChecking *checking)
{
    const DareCheck *checks = (const void *)checking->checks.data;
    for (size_t i = 0; i < checking->checks.size / sizeof *checks; i++) {
        CheckKind kind = checks[i].kind;
        bool blames_data =
            kind == CHECK_PAYLOAD_DIGEST || kind == CHECK_MAC || kind == CHECK_DECRYPT;
        if (blames_data && checks[i].verdict.status == STATUS_FAILED)
            return true;
    }
    return false;
}

void dare_check_salts(DareChecking *checking, const DareOpening *outer, const DareOpening *inner)
{
    const DareContent *content = &checking->content;
    bool is_as_written = !was_changed(checking);
    checking->verifier->salts->envelopes++;
    for (const DarePiece *piece = content->pieces; piece < content->pieces + content->count;
         piece++) {
        const DareOpening *opening = piece->is_inner ? inner : outer;
        Span salt = dare_protection_of(content, piece)->cipher.salt;
        if (!opening->exchange || !piece->sealed.body.size || dare_salt_is_erased(salt) ||
            dare_salt_is_too_long(salt))
            continue;
        if (salt.size < DARE_SALT_SIZE)
            dare_report(checking, DARE_SHORT_SALT, dare_find(&checking->envelope, DARE_SALT)->raw,
                        NULL);
        if (is_as_written)
            check_piece(checking, piece, opening);
    }
}
