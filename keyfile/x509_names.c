/* Whether the names of a certificate keep to an authority's name constraints (RFC 5280 §4.2.1.10).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/x509_match.h"
#include "keyfile/x509_path.h"

#define OID_EMAIL_ADDRESS "\x2a\x86\x48\x86\xf7\x0d\x01\x09\x01"
#define MATCH(match) (1U << (match))

static const PathVerdict unreadable = {
    STATUS_FAILED, "a name constraint, or a name that it applies to, is not well formed"};

typedef struct {
    Span permitted;
    Span excluded;
    size_t *budget;
    PathVerdict verdict;
} Constraints;

static bool is_general_name(DerElement name)
{
    static const uint8_t tags[] = {NAME_OTHER, NAME_EMAIL,     NAME_DNS,
                                   NAME_X400,  NAME_DIRECTORY, NAME_EDI_PARTY,
                                   NAME_URI,   NAME_IP,        NAME_REGISTERED};
    return name.content.data && span_find(SPAN_OF(tags), 0, name.tag) < sizeof tags;
}

static void note(Constraints *constraints, PathVerdict verdict)
{
    constraints->verdict = path_worse(constraints->verdict, verdict);
}

/* The set of ways in which the name matches the subtrees. */
static unsigned match_subtrees(Constraints *constraints, DerElement name, Span list)
{
    unsigned matches = 0;
    for (Reader subtrees = reader_on(list); reader_left(&subtrees); --*constraints->budget) {
        if (!*constraints->budget) {
            note(constraints, (PathVerdict){STATUS_UNSUPPORTED,
                                            "there are too many names and name constraints"});
            return matches | MATCH(MATCH_UNDEFINED);
        }
        Reader fields = der_enter(&subtrees, DER_SEQUENCE);
        DerElement base = der_next(&fields);
        if (!is_general_name(base))
            return MATCH(MATCH_INVALID);
        NameMatch match = name_match(name, base);
        /* The profile has no use for a subtree's minimum and maximum. */
        bool has_depth = der_read_count(&fields, DER_CONTEXT, 0) || reader_left(&fields);
        matches |= MATCH(has_depth && match == MATCH_INSIDE ? MATCH_UNDEFINED : match);
    }
    return matches;
}

static void check_name(Constraints *constraints, DerElement name)
{
    static const PathVerdict undefined = {
        STATUS_UNSUPPORTED, "an issuer constrains a form of name for which no matching is defined"};
    unsigned excluded = match_subtrees(constraints, name, constraints->excluded);
    unsigned permitted = match_subtrees(constraints, name, constraints->permitted);
    if (!is_general_name(name) || (excluded | permitted) & MATCH(MATCH_INVALID))
        note(constraints, unreadable);
    if (excluded & (MATCH(MATCH_INSIDE) | MATCH(MATCH_PARTLY)))
        note(constraints,
             (PathVerdict){STATUS_FAILED, "a certificate has a name that an issuer's name "
                                          "constraints exclude"});
    if (excluded & MATCH(MATCH_UNDEFINED))
        note(constraints, undefined);
    if (permitted & MATCH(MATCH_INSIDE) || !(permitted & ~MATCH(MATCH_OTHER_FORM)))
        return;
    note(constraints,
         permitted & MATCH(MATCH_UNDEFINED)
             ? undefined
             : (PathVerdict){STATUS_FAILED, "a certificate has a name that an issuer's "
                                            "name constraints do not permit"});
}

/* An empty subject is no name. A mail address in a subject is one of its own. */
static void check_subject(Constraints *constraints, Span subject)
{
    Reader wrapper = reader_on(subject);
    Reader names = der_enter(&wrapper, DER_SEQUENCE);
    if (reader_left(&names))
        check_name(constraints, (DerElement){.tag = NAME_DIRECTORY, .content = subject});
    while (reader_left(&names)) {
        for (Reader attributes = reader_on(der_next(&names).content); reader_left(&attributes);) {
            Reader fields = reader_on(der_next(&attributes).content);
            if (span_is(der_read(&fields, DER_OID), OID_EMAIL_ADDRESS))
                check_name(constraints,
                           (DerElement){.tag = NAME_EMAIL, .content = der_next(&fields).content});
        }
    }
}

PathVerdict certificate_check_names(const Certificate *certificate, const Certificate *authority,
                                    size_t *budget)
{
    Reader fields;
    if (!certificate_enter_extension(authority, EXTENSION_NAME_CONSTRAINTS, &fields))
        return PATH_SOUND;
    Constraints constraints = {.verdict = PATH_SOUND};
    constraints.budget = budget;
    constraints.permitted = der_read(&fields, DER_CONTEXT_CONSTRUCTED);
    constraints.excluded = der_read(&fields, DER_CONTEXT_CONSTRUCTED + 1);
    bool has_empty_list =
        constraints.permitted.data ? !constraints.permitted.size : !constraints.excluded.size;
    if (fields.failed || reader_left(&fields) || has_empty_list)
        return unreadable;
    check_subject(&constraints, certificate->subject);
    Reader names;
    certificate_enter_extension(certificate, EXTENSION_ALTERNATIVE_NAME, &names);
    while (reader_left(&names))
        check_name(&constraints, der_next(&names));
    return names.failed ? unreadable : constraints.verdict;
}
