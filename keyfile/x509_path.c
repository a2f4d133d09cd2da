/* Whether a path of certificates is sound.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/x509_path.h"

#define UNLIMITED UINT64_MAX

static bool is_self_issued(const Certificate *certificate)
{
    return span_equal(certificate->subject, certificate->issuer);
}

/* Each is applied, or cannot make a path unsound while any policy will do. */
static bool is_understood(ExtensionId id)
{
    switch (id) {
    case EXTENSION_SUBJECT_KEY_ID:
    case EXTENSION_KEY_USAGE:
    case EXTENSION_ALTERNATIVE_NAME:
    case EXTENSION_ISSUER_ALTERNATIVE_NAME:
    case EXTENSION_BASIC_CONSTRAINTS:
    case EXTENSION_NAME_CONSTRAINTS:
    case EXTENSION_CRL_DISTRIBUTION:
    case EXTENSION_POLICIES:
    case EXTENSION_POLICY_MAPPINGS:
    case EXTENSION_AUTHORITY_KEY_ID:
    case EXTENSION_POLICY_CONSTRAINTS:
    case EXTENSION_EXTENDED_KEY_USAGE:
    case EXTENSION_INHIBIT_ANY_POLICY:
        return true;
    default:
        return false;
    }
}

/* `below` counts the certificates between it and the bundle. */
static PathVerdict check_extensions(const Certificate *certificate, size_t below)
{
    Reader extensions = reader_on(certificate->extensions);
    for (Extension extension; certificate_next_extension(&extensions, &extension);)
        if (extension.is_critical && !is_understood(extension.id))
            return (PathVerdict){STATUS_UNSUPPORTED,
                                 "a certificate has a critical extension that is not known"};
    Reader fields;
    certificate_enter_extension(certificate, EXTENSION_POLICY_CONSTRAINTS, &fields);
    if (der_read_count(&fields, DER_CONTEXT, UNLIMITED) <= below || fields.failed)
        return (PathVerdict){STATUS_UNSUPPORTED,
                             "a certificate requires an explicit policy, and policies are not "
                             "evaluated"};
    return PATH_SOUND;
}

/* `below` counts the authorities under it that are not self-issued. */
static PathVerdict check_authority(const Certificate *issuer, bool is_anchor, size_t below)
{
    Reader fields;
    certificate_enter_extension(issuer, EXTENSION_BASIC_CONSTRAINTS, &fields);
    Span flag = der_read(&fields, DER_BOOLEAN);
    uint64_t most_below = der_read_count(&fields, DER_INTEGER, UNLIMITED);
    bool is_authority = (flag.size && !span_is_zero(flag)) || (is_anchor && issuer->is_version_1);
    if (!is_authority || fields.failed)
        return (PathVerdict){STATUS_FAILED, "an issuer is no certificate authority"};
    if (!issuer->may_certify)
        return (PathVerdict){STATUS_FAILED,
                             "an issuer's key usage does not allow signing certificates"};
    if (below > most_below)
        return (PathVerdict){STATUS_FAILED, "an issuer allows fewer authorities below it"};
    return PATH_SOUND;
}

/* RFC 5280 §6.1.3 (b): the names of a self-issued authority are exempt. */
static PathVerdict check_all_names(const Certificate *const *path, size_t count)
{
    size_t budget = LIMIT_NAME_COMPARISONS;
    PathVerdict verdict = PATH_SOUND;
    for (size_t above = 1; above < count; above++)
        for (size_t i = 0; i < above; i++)
            if (i == 0 || !is_self_issued(path[i]))
                verdict =
                    path_worse(verdict, certificate_check_names(path[i], path[above], &budget));
    return verdict;
}

PathVerdict certificate_check_path(const Certificate *const *path, size_t count)
{
    if (span_equal(path[0]->der, path[count - 1]->der))
        return PATH_SOUND;
    PathVerdict verdict = PATH_SOUND;
    bool are_signed = true;
    size_t authorities = 0;
    for (size_t i = 0; i + 1 < count; i++) {
        authorities += i > 0 && !is_self_issued(path[i]);
        PathVerdict signature = certificate_check_signature(path[i], path[i + 1]);
        are_signed &= signature.status == STATUS_VERIFIED;
        verdict = path_worse(verdict, check_authority(path[i + 1], i + 2 == count, authorities));
        verdict = path_worse(verdict, signature);
        verdict = path_worse(verdict, check_extensions(path[i], i));
    }
    /* Comparing names may take long, so a stranger must not be able to ask for it. */
    return are_signed ? path_worse(verdict, check_all_names(path, count)) : verdict;
}
