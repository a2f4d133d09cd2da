/* Weighs the evidence for a master key, and for a form of key derivation.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/exchange.h"

enum {
    MISSES_ALLOWED = 1, /* so that one damaged piece does not hide what the others prove */
    FORM_MARGIN = 16,   /* bits by which an unexpected form must lead */
};

/* One master key in one form, put to the pieces of one layer. */
typedef struct {
    DareChecking *checking;
    bool is_inner;
    DareProtection protection;
} Trial;

static Trial trial_of(DareChecking *checking, bool is_inner, const Key *master, DareKeyForm form)
{
    Trial trial = {checking, is_inner,
                   is_inner ? checking->content.inner : checking->content.outer};
    trial.protection.cipher.master = master->value;
    trial.protection.cipher.form = form;
    return trial;
}

static Trial in_other_form(Trial trial)
{
    DareKeyForm *form = &trial.protection.cipher.form;
    *form = *form == DARE_KEYS_REFERENCE ? DARE_KEYS_SPEC_TEXT : DARE_KEYS_REFERENCE;
    return trial;
}

static void weigh_piece(const Trial *trial, const DarePiece *piece, unsigned enough,
                        DareEvidence *evidence)
{
    Arena *scratch = trial->checking->scratch;
    g_auto(DareKeys) keys = dare_derive_keys(&trial->protection.cipher, piece->sealed.prefix);
    size_t padding = cbc_padding(SPAN_OF(keys.key), keys.iv, piece->sealed.body);
    evidence->bits += 8 * (unsigned)padding;
    if (evidence->bits >= enough)
        return;
    bool has_mac = keys.algorithm->mac_key_size && piece->sealed.tag.size;
    if (!padding || (has_mac && !dare_mac_fits(&keys, &piece->sealed)))
        evidence->misses++;
    else if (has_mac || (piece->kind == DARE_PIECE_CLOAKED &&
                         dare_parse_object(
                             scratch, dare_decrypt(scratch, &trial->protection, &piece->sealed))))
        evidence->bits += DARE_PROOF;
}

/* Stops at `enough` bits. The payload comes last: it is the dearest, and a cloaked header may give
 * it another salt. */
static DareEvidence weigh_pieces(const Trial *trial, unsigned enough)
{
    const DareContent *content = &trial->checking->content;
    DareEvidence evidence = {0};
    for (size_t i = 1;
         i <= content->count && evidence.bits < enough && evidence.misses <= MISSES_ALLOWED; i++) {
        const DarePiece *piece = &content->pieces[i % content->count];
        if ((piece->is_inner || !trial->is_inner) && piece->sealed.body.data &&
            !dare_piece_is_blank(piece, &trial->checking->envelope))
            weigh_piece(trial, piece, enough, &evidence);
    }
    return evidence;
}

static bool is_refuted(DareEvidence evidence)
{
    return evidence.misses && evidence.bits < DARE_PROOF;
}

/* One byte of padding is too little to tell the forms apart. But a wrong key gives random bytes, so
 * each ASCII character that ends the payload is one more bit. */
static unsigned score(const Trial *trial, DareEvidence evidence)
{
    const DareChecking *checking = trial->checking;
    if (is_refuted(evidence))
        return 0;
    if (evidence.bits >= DARE_PROOF)
        return evidence.bits;
    g_autoptr(Arena) arena = arena_new();
    Span clear = dare_decrypt(arena, &trial->protection, &checking->content.pieces[0].sealed);
    Span end = span_tail(clear, (size_t)2 * CIPHER_BLOCK);
    unsigned characters = 0;
    for (size_t i = end.size; i > 0 && end.data[i - 1] < 0x80; i--)
        characters++;
    return evidence.bits + characters;
}

/* `evidence` is for the trial's own form. Returns whether the other wins, and then gives its. */
static bool other_form_wins(const Trial *trial, DareEvidence *evidence)
{
    Trial other = in_other_form(*trial);
    DareEvidence rival = weigh_pieces(&other, DARE_PROOF);
    if (is_refuted(rival) || !rival.bits)
        return false;
    /* The usual form needs no lead over one that does not fit at all. */
    bool is_usual = other.protection.cipher.form == DARE_KEYS_REFERENCE;
    if (!(is_usual && is_refuted(*evidence)) &&
        score(&other, rival) < score(trial, *evidence) + FORM_MARGIN)
        return false;
    *evidence = rival;
    return true;
}

/* Whether the other form fits too, and the trial's own has no clear lead. */
static bool has_rival_form(const Trial *trial, DareEvidence evidence)
{
    Trial other = in_other_form(*trial);
    DareEvidence rival = weigh_pieces(&other, DARE_PROOF);
    return rival.bits && !is_refuted(rival) &&
           score(trial, evidence) < score(&other, rival) + FORM_MARGIN;
}

static bool has_kek_form(const DareExchange *exchange)
{
    return exchange->unwrapping && exchange->unwrapping->found.has_form;
}

static DareKeyForm expected_form(const DareChecking *checking, const DareExchange *exchange)
{
    if (exchange->has_key_form)
        return exchange->key_form;
    if (!has_kek_form(exchange))
        return checking->source->sender->key_form;
    bool follows_text = exchange->unwrapping->found.form == DARE_KEK_SPEC_TEXT;
    return follows_text ? DARE_KEYS_SPEC_TEXT : DARE_KEYS_REFERENCE;
}

DareEvidence dare_weigh_master(DareChecking *checking, const DareExchange *exchange, bool is_inner,
                               const Key *master)
{
    Trial trial = trial_of(checking, is_inner, master, expected_form(checking, exchange));
    if (dare_witness_fits(checking, &trial.protection.cipher))
        return (DareEvidence){DARE_PROOF, 0};
    DareEvidence evidence = weigh_pieces(&trial, DARE_PROOF);
    if (is_refuted(evidence))
        other_form_wins(&trial, &evidence);
    return evidence;
}

DareFormChoice dare_choose_key_form(DareChecking *checking, DareExchange *exchange, bool is_inner,
                                    const Key *master)
{
    if (exchange->has_key_form)
        return (DareFormChoice){.form = exchange->key_form};
    DareSender *sender = checking->source->sender;
    Trial trial = trial_of(checking, is_inner, master, expected_form(checking, exchange));
    const unsigned enough = 2 * FORM_MARGIN;
    DareEvidence evidence = weigh_pieces(&trial, enough);
    if (evidence.bits < enough && other_form_wins(&trial, &evidence))
        trial = in_other_form(trial);
    DareFormChoice choice = {.form = trial.protection.cipher.form};
    bool fits = evidence.bits && !is_refuted(evidence);
    bool is_expected = sender->has_key_form || has_kek_form(exchange);
    choice.is_guess =
        fits && !is_expected && evidence.bits < enough && has_rival_form(&trial, evidence);
    if (fits && !choice.is_guess) {
        sender->has_key_form = true;
        sender->key_form = choice.form;
    }
    exchange->has_key_form = evidence.bits >= enough;
    exchange->key_form = choice.form;
    return choice;
}
