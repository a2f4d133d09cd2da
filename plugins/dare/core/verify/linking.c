/* Checks the payload, chain and tree digests, and says how a chain broke (§4.2).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/checking.h"

#define NUMBER "%" G_GUINT64_FORMAT

typedef struct {
    const char *name;
    DareLink kind;
    DareContainerType type;
    const Rule *presence;      /* by which each frame of that type has one */
    const DareLinkForm *forms; /* in the order in which they are tried */
    Digest (*compute)(const DareLedger *, DareLinkForm, HashKind, uint64_t, Span);
} Link;

static const DareLinkForm chain_forms[] = {DARE_LINKED, DARE_UNLINKED, DARE_NULL_START, DARE_PAIRED,
                                           DARE_LINK_FORMS};
static const DareLinkForm tree_forms[] = {DARE_LINKED, DARE_UNLINKED, DARE_UNLINKED_LATER,
                                          DARE_LINK_FORMS};

static const Link links[] = {
    {"chain", DARE_CHAIN_LINK, DARE_CHAIN, DARE_RULE(27), chain_forms, dare_chain_digest},
    {"tree", DARE_TREE_LINK, DARE_MERKLE, DARE_RULE(33), tree_forms, dare_tree_digest},
};

const DareDigest *dare_digest_algorithm(const DareChecking *checking)
{
    return dare_digest_named(dare_text(dare_find(&checking->envelope, DARE_DIG)));
}

Verdict dare_unknown_digest(const DareChecking *checking, Span name)
{
    return (Verdict){
        STATUS_UNSUPPORTED, NULL,
        reason_advise(dare_lasting(checking),
                      reason_exact(dare_lasting(checking), "The digest algorithm '%s' is unknown",
                                   dare_quote(checking, name)),
                      "have the writer use S512 or S256")};
}

Span dare_payload_digest(DareChecking *checking, const DareDigest *algorithm)
{
    Digest *digest = &checking->payload_digests[algorithm->hash];
    if (!digest->size) {
        *digest = hash_of(algorithm->hash, checking->envelope.payload, SPAN_NONE);
        explain(checking->source->explain, digest_span(digest), "payload digest");
    }
    return digest_span(digest);
}

/* No layer may override a digest: a reader who sees only the trailer relies on that one. */
static bool is_contradicted(DareChecking *checking, CheckKind kind, DareMember member)
{
    const JsonValue *rival = dare_find_rival(checking->scratch, &checking->envelope, member);
    if (rival)
        dare_add_check(checking, kind,
                       (Verdict){STATUS_FAILED, NULL,
                                 reason_exact(dare_lasting(checking),
                                              "%s is declared with two different values, so one "
                                              "was added or changed after it was written",
                                              dare_name(member))},
                       rival->raw);
    return rival != NULL;
}

static Verdict judge_payload(DareChecking *checking, const DareDigest *algorithm, Span declared)
{
    static const Reason changed = REASON("The payload does not match its digest, so one of the two "
                                         "was changed after it was written");
    if (crypto_equal(dare_payload_digest(checking, algorithm), declared))
        return (Verdict){STATUS_VERIFIED, NULL, NULL};
    checking->payload_changed = true;
    return (Verdict){STATUS_FAILED, NULL, &changed};
}

/* The form in which `payload_digest` leads to `declared`, or DARE_LINK_FORMS. */
static DareLinkForm find_form(const DareChecking *checking, const Link *link, HashKind hash,
                              Span payload_digest, Span declared)
{
    for (const DareLinkForm *form = link->forms; *form != DARE_LINK_FORMS; form++) {
        Digest digest = link->compute(checking->source->container->ledger, *form, hash,
                                      checking->entry->index, payload_digest);
        if (crypto_equal(digest_span(&digest), declared))
            return *form;
    }
    return DARE_LINK_FORMS;
}

static const char *note_paired(DareChecking *checking, Span at)
{
    static const Reason paired =
        REASON("As in the draft's text, each chain digest covers this payload and the one before "
               "only, so a signature over it does not vouch for earlier frames");
    DareContainer *container = checking->source->container;
    if (container->is_linked)
        dare_report(checking, DARE_LINK_DROPPED, at, NULL);
    else if (!container->is_paired)
        dare_report(checking, DARE_SPEC_TEXT_CHAIN, at, &paired);
    container->is_paired = true;
    return "paired";
}

/* In frame 0, linked and unlinked cannot be told apart. */
static const char *note_form(DareChecking *checking, DareLinkForm form, Span at)
{
    DareContainer *container = checking->source->container;
    if (form == DARE_NULL_START)
        dare_report(checking, DARE_SPEC_TEXT_CHAIN, at, NULL);
    if (checking->entry->index == 0)
        return NULL;
    if (form == DARE_PAIRED)
        return note_paired(checking, at);
    if (form == DARE_LINKED) {
        container->is_linked = true;
        return "linked";
    }
    if (container->is_linked || container->is_paired)
        dare_report(checking, DARE_LINK_DROPPED, at, NULL);
    else if (!container->is_unlinked)
        dare_report(checking, DARE_UNLINKED_DIGESTS, at, NULL);
    container->is_unlinked = true;
    return "unlinked";
}

static bool lacks_predecessor(const DareChecking *checking, const Link *link, HashKind hash)
{
    const DareContainer *container = checking->source->container;
    if (checking->entry->index == 0 || checking->payload_changed ||
        (container->is_unlinked && !container->is_linked))
        return false;
    if (link->type == DARE_CHAIN ? container->lacks_previous : container->guesses_index)
        return true;
    return container->lacks_frames &&
           !link->compute(container->ledger, DARE_LINKED, hash, checking->entry->index, SPAN_EMPTY)
                .size;
}

/* A clause, which ends the reason for a break. */
static const Reason *find_cause(const DareChecking *checking, const Link *link, HashKind hash,
                                Span declared)
{
    static const Reason changed = REASON("its payload was changed");
    static const Reason moved = REASON("it was repeated or moved");
    static const Reason changed_or_earlier =
        REASON("it was changed, or a frame that it depends on");
    static const Reason after_break = REASON("it depends on a frame that was changed or removed");
    static const Reason replaced = REASON(
        "it was replaced, or a frame before it was replaced or removed and the indexes rewritten");
    uint64_t index = checking->entry->index;
    uint64_t expected = checking->expected_index;
    Span original =
        json_binary(checking->scratch, dare_find(&checking->envelope, DARE_PAYLOAD_DIGEST));
    if (checking->payload_changed &&
        find_form(checking, link, hash, original, declared) != DARE_LINK_FORMS)
        return &changed;
    if (index == expected + 1)
        return reason_new(checking->scratch, "frame " NUMBER " was removed", expected);
    if (index > expected)
        return reason_new(checking->scratch, "frames " NUMBER " to " NUMBER " were removed",
                          expected, index - 1);
    if (index < expected)
        return &moved;
    if (checking->payload_changed || index == 0 || !checking->source->container->is_linked)
        return &changed_or_earlier;
    if (checking->source->container->first_break)
        return &after_break;
    return &replaced;
}

static Verdict explain_break(const DareChecking *checking, const Link *link, HashKind hash,
                             Span declared)
{
    static const Reason unlinked = REASON(
        "An earlier frame that this digest depends on is not in the capture or cannot be read",
        .advice = "capture the container from its start");
    if (lacks_predecessor(checking, link, hash))
        return (Verdict){STATUS_NO_KEY, NULL, &unlinked};
    const Reason *cause = find_cause(checking, link, hash, declared);
    const DareEntry *first = checking->source->container->first_break;
    uint64_t index = checking->entry->index;
    Arena *arena = dare_lasting(checking);
    Reason *reason = first ? reason_new(arena,
                                        "The %s, first broken at frame " NUMBER
                                        ", breaks again at frame " NUMBER ": %s",
                                        link->name, first->index, index, cause->cause)
                           : reason_new(arena, "The %s first breaks at frame " NUMBER ": %s",
                                        link->name, index, cause->cause);
    if (index == 0 && link->type == DARE_CHAIN && !checking->payload_changed)
        reason->rule = DARE_RULE(31);
    /* Both are constants, so either lasts. The check's kind tells a chain from a tree. */
    return (Verdict){STATUS_FAILED, NULL,
                     reason_about(reason, cause->format ? cause->format : cause->cause)};
}

/* Later frames link to what this one declares, so one changed payload fails one frame. */
static void remember(DareChecking *checking, const Link *link, Span declared,
                     const DareDigest *algorithm)
{
    declared = span_head(declared, HASH_MAX_SIZE);
    DareLedger *ledger = checking->source->container->ledger;
    if (link->type == DARE_MERKLE) {
        checking->entry->tree_digest = arena_copy(checking->entry->arena, declared);
    } else {
        ledger->chain_digest = dare_declared_digest(declared);
        ledger->chain_end = checking->entry;
        Span payload =
            json_binary(checking->scratch, dare_find(&checking->envelope, DARE_PAYLOAD_DIGEST));
        if (!payload.data && algorithm)
            payload = dare_payload_digest(checking, algorithm);
        ledger->payload_digest = dare_declared_digest(payload);
    }
}

static void check_link(DareChecking *checking, const Link *link, const JsonValue *member,
                       const DareDigest *algorithm)
{
    if (is_contradicted(checking, dare_links[link->kind].check, dare_links[link->kind].member))
        return;
    Span declared = json_binary(checking->scratch, member);
    DareLinkForm form = find_form(checking, link, algorithm->hash,
                                  dare_payload_digest(checking, algorithm), declared);
    if (form == DARE_LINK_FORMS) {
        dare_add_check(checking, dare_links[link->kind].check,
                       explain_break(checking, link, algorithm->hash, declared), member->raw);
    } else {
        dare_cover(checking, link->kind, form == DARE_NULL_START ? DARE_LINKED : form);
        const char *name = note_form(checking, form, member->raw);
        dare_add_check(checking, dare_links[link->kind].check,
                       (Verdict){STATUS_VERIFIED, NULL, NULL}, member->raw)
            ->form = name;
    }
}

static Verdict explain_absence(const DareChecking *checking, const Link *link)
{
    Reason *reason = reason_new(dare_lasting(checking),
                                "Earlier frames have a %s digest and frame " NUMBER
                                " has none, so it was inserted or its digest was stripped",
                                link->name, checking->entry->index);
    reason->rule = link->presence;
    return (Verdict){STATUS_FAILED, NULL, reason_about(reason, link->name)};
}

/* The draft names these members (§1.3.1, §4.2.3), but says nowhere how they are calculated. */
static bool check_undefined_digests(DareChecking *checking)
{
    static const Reason undefined =
        REASON("DARE does not define how TreeDigestPartial and TreeDigestFinal are calculated",
               .advice = "have the writer use TreeDigest");
    const JsonValue *member = dare_find(&checking->envelope, DARE_TREE_DIGEST_FINAL);
    if (!member)
        member = dare_find(&checking->envelope, DARE_TREE_DIGEST_PARTIAL);
    if (member)
        dare_add_check(checking, CHECK_TREE_DIGEST, (Verdict){STATUS_UNSUPPORTED, NULL, &undefined},
                       member->raw);
    return member != NULL;
}

/* Nothing protects the container's type, so the digests of earlier frames count as well. */
static void require_digests(DareChecking *checking, const bool *is_present)
{
    const DareEnvelope *frame = &checking->envelope;
    const DareContainer *container = checking->source->container;
    const Rule *broken =
        container->type == DARE_DIGEST && !is_present[DARE_DIGEST] ? DARE_RULE(26) : NULL;
    if (is_present[DARE_CHAIN] && !is_present[DARE_DIGEST])
        dare_report(checking, DARE_NO_PAYLOAD_DIGEST, frame->bytes, NULL);
    for (const Link *link = links; link < links + G_N_ELEMENTS(links); link++) {
        if (is_present[link->type])
            continue;
        if (container->type == link->type || container->declares[link->type])
            broken = link->presence;
        if (container->declares[link->type])
            dare_add_check(checking, dare_links[link->kind].check, explain_absence(checking, link),
                           frame->bytes);
    }
    const Reason missing = REASON(dare_finding_types[DARE_MISSING_DIGEST].summary, .rule = broken);
    if (broken)
        dare_report(checking, DARE_MISSING_DIGEST, frame->bytes, &missing);
}

static void check_links(DareChecking *checking, const DareDigest *algorithm, Verdict unknown,
                        bool has_payload_digest)
{
    DareContainer *container = checking->source->container;
    bool is_present[DARE_CONTAINER_TYPES] = {[DARE_DIGEST] = has_payload_digest};
    for (const Link *link = links; link < links + G_N_ELEMENTS(links); link++) {
        const JsonValue *member = dare_find(&checking->envelope, dare_links[link->kind].member);
        if (!member)
            continue;
        is_present[link->type] = container->declares[link->type] = true;
        if (algorithm)
            check_link(checking, link, member, algorithm);
        else
            dare_add_check(checking, dare_links[link->kind].check, unknown, member->raw);
        checking->evades_digest = !algorithm && container->had_known_digest;
        container->had_known_digest |= algorithm != NULL;
        remember(checking, link, json_binary(checking->scratch, member), algorithm);
        /* The oldest files do not state their type, and a capture may lack frame 0. */
        if (container->type == DARE_LIST && (checking->entry->index == 0 || container->lacks_start))
            container->type = link->type;
    }
    /* They do not stand in for a TreeDigest that earlier frames have. */
    if (!is_present[DARE_MERKLE] && check_undefined_digests(checking))
        is_present[DARE_MERKLE] = !container->declares[DARE_MERKLE];
    bool carries_nothing = !checking->envelope.payload.size && dare_is_meta(&checking->envelope);
    if (!carries_nothing && checking->entry->index > 0)
        require_digests(checking, is_present);
}

void dare_check_digests(DareChecking *checking)
{
    const DareDigest *algorithm = dare_digest_algorithm(checking);
    Verdict unknown =
        algorithm
            ? (Verdict){0}
            : dare_unknown_digest(checking, dare_text(dare_find(&checking->envelope, DARE_DIG)));
    const JsonValue *member = dare_find(&checking->envelope, DARE_PAYLOAD_DIGEST);
    if (member && !is_contradicted(checking, CHECK_PAYLOAD_DIGEST, DARE_PAYLOAD_DIGEST))
        dare_add_check(
            checking, CHECK_PAYLOAD_DIGEST,
            algorithm ? judge_payload(checking, algorithm, json_binary(checking->scratch, member))
                      : unknown,
            member->raw);
    if (checking->entry)
        check_links(checking, algorithm, unknown, member != NULL);
}
