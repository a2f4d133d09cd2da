/* Both ends of an SSP21 link.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/ssp21/link.h"

#include <inttypes.h>

#include "crypto/curve.h"

/* The same on every run, so that a seed gives the same bytes. */
#define YEAR_2020_MS UINT64_C(1577836800000)
#define YEAR_2100_MS UINT64_C(4102444800000)

const char *const handshake_mode_names[] = {"shared-secret", "public-keys", "qkd", "certificates",
                                            NULL};
const char *const nonce_mode_names[] = {"strict", "greater-than-last", NULL};
const char *const crypto_mode_names[] = {"hmac", "gcm", NULL};
const char *const role_names[SSP21_ROLES] = {"initiator", "responder"};

const Option link_options[] = {
    {OPTION(CHOICE, LinkTerms, mode, "mode"), .help = "The handshake mode",
     .preset = "shared-secret", .choices = handshake_mode_names},
    {OPTION(CHOICE, LinkTerms, crypto_mode, "crypto"), .help = "HMAC-SHA256-16 or AES-256-GCM",
     .preset = "hmac", .choices = crypto_mode_names},
    {OPTION(CHOICE, LinkTerms, nonce_mode, "nonce-mode"),
     .help = "How nonces must follow each other", .preset = "strict", .choices = nonce_mode_names},
    {OPTION(NUMBER, LinkTerms, max_nonce, "max-nonce"), .help = "The last nonce of a session",
     .preset = "65535", .least = 2, .most = UINT16_MAX},
    {OPTION(NUMBER, LinkTerms, max_duration, "max-duration"), "MS", "The longest session",
     "3600000", .least = 1000, .most = INT32_MAX},
    {OPTION(NUMBER, LinkTerms, time_to_live, "ttl"), "MS",
     "How long a message is valid; 4294967295 is for ever", "10000", .least = 100,
     .most = UINT32_MAX},
    {OPTION(FLAG, LinkTerms, spec_text, "spec-text"),
     .help = "Follow the specification's text where ssp21-cpp differs"},
    {OPTION(FLAG, LinkTerms, bare, "bare"), .help = "Leave out the link frames"},
    {0},
};

void link_init(Link *link, Arena *arena, Random *random, const LinkTerms *terms)
{
    *link = (Link){.terms = terms};
    for (Ssp21Role role = SSP21_INITIATOR; role < SSP21_ROLES; role++) {
        Ssp21Endpoint *end = &link->end[role];
        *end = ssp21_endpoint(arena, role, random);
        end->mode = (Ssp21HandshakeMode)terms->mode;
        end->crypto_mode = (Ssp21CryptoMode)terms->crypto_mode;
        end->nonce_mode = (Ssp21NonceMode)terms->nonce_mode;
        end->max_nonce = (uint16_t)terms->max_nonce;
        end->max_session_duration =
            (uint32_t)(terms->spec_text ? (terms->max_duration + 999) / 1000 : terms->max_duration);
        end->gcm_nonce_first = terms->spec_text;
    }
}

static bool uses_dh(const Link *link)
{
    return ssp21_mode_ephemeral((Ssp21HandshakeMode)link->terms->mode) == SSP21_EPHEMERAL_X25519;
}

static void draw_if_absent(const Ssp21Endpoint *end, Span *key)
{
    if (!key->data)
        *key = random_bytes(end->random, end->arena, SSP21_KEY_SIZE);
}

static Span static_public(const Ssp21Endpoint *end)
{
    return curve_public(end->arena, CURVE_X25519, end->static_private);
}

Span link_issue_chain(const Link *link, Ssp21Role role, Span issuer, uint64_t valid_before)
{
    const Ssp21Endpoint *end = &link->end[role];
    Ssp21CertificateTerms terms = {.spec_text = link->terms->spec_text,
                                   .serial_number = 1 + role,
                                   .valid_after = YEAR_2020_MS,
                                   .valid_before =
                                       valid_before == UNSET ? YEAR_2100_MS : valid_before,
                                   .key_type = ICF_KEY_X25519,
                                   .public_key = static_public(end)};
    Span envelope = ssp21_certificate_write(end->arena, &terms, issuer, NULL);
    return ssp21_chain_write(end->arena, &envelope, 1);
}

void link_provision(Link *link)
{
    Ssp21Endpoint *ends = link->end;
    if (!uses_dh(link)) {
        draw_if_absent(&ends[SSP21_INITIATOR], &ends[SSP21_INITIATOR].secret);
        ends[SSP21_RESPONDER].secret = ends[SSP21_INITIATOR].secret;
        return;
    }
    for (Ssp21Role role = SSP21_INITIATOR; role < SSP21_ROLES; role++) {
        draw_if_absent(&ends[role], &ends[role].static_private);
        ends[ssp21_peer(role)].peer_static = static_public(&ends[role]);
        if (link->terms->mode == SSP21_CERTIFICATES && !ends[role].chain.data) {
            draw_if_absent(&ends[role], &link->authority[role]);
            ends[role].chain = link_issue_chain(link, role, link->authority[role], UNSET);
        }
    }
}

const char *link_handshake(Link *link, Handshake *handshake)
{
    Ssp21Endpoint *initiator = &link->end[SSP21_INITIATOR];
    Ssp21Endpoint *responder = &link->end[SSP21_RESPONDER];
    handshake->request = ssp21_endpoint_request(initiator);
    if (!handshake->request.data)
        return initiator->fault;
    handshake->reply = ssp21_endpoint_reply(responder, handshake->request);
    if (!handshake->reply.data)
        return responder->fault;
    return ssp21_endpoint_finish(initiator, handshake->reply) ? NULL : initiator->fault;
}

void link_static_keys(const Link *link, KeySink sink, void *context)
{
    const Ssp21Endpoint *end = &link->end[SSP21_INITIATOR];
    const char *address =
        link->terms->bare ? NULL
                          : arena_printf(end->arena, "address=%u", link->address[SSP21_RESPONDER]);
    if (link->terms->mode == SSP21_SHARED_SECRET)
        sink(context, (Key){.kind = KEY_SSP21_SHARED_SECRET, .value = end->secret}, "secret",
             address);
    if (uses_dh(link))
        sink(context, (Key){.kind = KEY_SSP21_PRIVATE, .value = end->static_private},
             role_names[SSP21_INITIATOR], NULL);
    if (link->terms->mode == SSP21_PUBLIC_KEYS)
        sink(context, (Key){.kind = KEY_SSP21_PUBLIC, .value = end->peer_static},
             role_names[SSP21_RESPONDER], address);
    for (Ssp21Role role = SSP21_INITIATOR; role < SSP21_ROLES; role++)
        if (link->authority[role].data)
            sink(context,
                 (Key){.kind = KEY_SSP21_TRUST_ANCHOR,
                       .value = curve_public(end->arena, CURVE_ED25519, link->authority[role])},
                 role == SSP21_INITIATOR ? "master authority" : "outstation authority", address);
}

void link_handshake_keys(const Link *link, KeySink sink, void *context)
{
    const Ssp21Endpoint *end = &link->end[SSP21_INITIATOR];
    if (link->terms->mode == SSP21_QKD)
        sink(context, (Key){.kind = KEY_SSP21_QKD, .value = end->secret}, "qkd",
             arena_printf(end->arena, "id=%" PRIu64, end->key_id));
    if (uses_dh(link))
        sink(context, (Key){.kind = KEY_SSP21_PRIVATE, .value = end->ephemeral}, "ephemeral", NULL);
}

Span terms_frame(Arena *arena, const LinkTerms *terms, uint16_t destination, uint16_t source,
                 Span message)
{
    Ssp21LinkForm form = {.little_endian = terms->spec_text,
                          .length_counts_frame = terms->spec_text};
    return terms->bare ? message : ssp21_frame_write(arena, form, destination, source, message);
}

Span link_frame(const Link *link, Ssp21Role from, Span message)
{
    return terms_frame(link->end[from].arena, link->terms, link->address[ssp21_peer(from)],
                       link->address[from], message);
}

uint32_t link_valid_until(const Link *link, uint64_t elapsed_ms)
{
    return (uint32_t)MIN(elapsed_ms + link->terms->time_to_live, SSP21_NO_EXPIRY);
}
