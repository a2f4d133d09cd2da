/* The checks that a receiver makes of a handshake message, in the order of §6.4.3.2.1.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/verify/faults.h"

#define BAD_FORMAT SSP21_ERROR(SSP21_BAD_MESSAGE_FORMAT)

void ssp21_fault_add(Ssp21Fault *first, Ssp21Fault second)
{
    Ssp21Errors errors = first->errors | second.errors;
    if (!first->what)
        *first = second;
    first->errors = errors;
}

/* A parser may refuse an undefined value before anything asks whether it is supported. */
static void check_enumerations(const Ssp21Message *request, Ssp21Fault *fault)
{
    const struct {
        const char *what;
        Ssp21HandshakeError error;
        bool is_defined;
    } fields[] = {
        {"a kind of ephemeral that SSP21 0.1 does not define",
         SSP21_UNSUPPORTED_HANDSHAKE_EPHEMERAL,
         request->handshake_ephemeral.value <= SSP21_EPHEMERAL_NONE},
        {"a hash that SSP21 0.1 does not define", SSP21_UNSUPPORTED_HANDSHAKE_HASH,
         !request->handshake_hash.value},
        {"a KDF that SSP21 0.1 does not define", SSP21_UNSUPPORTED_HANDSHAKE_KDF,
         !request->handshake_kdf.value},
        {"a nonce mode that SSP21 0.1 does not define", SSP21_UNSUPPORTED_NONCE_MODE,
         request->nonce_mode.value < SSP21_NONCE_MODES},
        {"a crypto mode that SSP21 0.1 does not define", SSP21_UNSUPPORTED_SESSION_MODE,
         request->crypto_mode.value < SSP21_CRYPTO_MODES},
        {"a handshake mode that SSP21 0.1 does not define", SSP21_UNSUPPORTED_HANDSHAKE_MODE,
         request->handshake_mode.value < SSP21_HANDSHAKE_MODES},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        if (!fields[i].is_defined)
            ssp21_fault_add(fault,
                            (Ssp21Fault){fields[i].what, SSP21_RULE(18), SSP21_RULE(19),
                                         .errors = SSP21_ERROR(fields[i].error) | BAD_FORMAT});
}

/* The u-coordinates of order 1, 2, 4 or 8 on Curve25519 and its twist: 0, 1 and p - 1, the first
 * two again as p and p + 1, and the two of order 8. Comparing is cheaper than a key agreement. */
static bool has_small_order(Span key)
{
    static const uint8_t of_order_8[][SSP21_KEY_SIZE] = {
        {0xe0, 0xeb, 0x7a, 0x7c, 0x3b, 0x41, 0xb8, 0xae, 0x16, 0x56, 0xe3,
         0xfa, 0xf1, 0x9f, 0xc4, 0x6a, 0xda, 0x09, 0x8d, 0xeb, 0x9c, 0x32,
         0xb1, 0xfd, 0x86, 0x62, 0x05, 0x16, 0x5f, 0x49, 0xb8, 0x00},
        {0x5f, 0x9c, 0x95, 0xbc, 0xa3, 0x50, 0x8c, 0x24, 0xb1, 0xd0, 0xb1,
         0x55, 0x9c, 0x83, 0xef, 0x5b, 0x04, 0x44, 0x5c, 0xc4, 0x58, 0x1c,
         0x8e, 0x86, 0xd8, 0x22, 0x4e, 0xdd, 0xd0, 0x9f, 0x11, 0x57}};
    uint8_t u[SSP21_KEY_SIZE];
    memcpy(u, key.data, sizeof u);
    u[sizeof u - 1] &= 0x7f; /* RFC 7748 §5 */
    bool is_near_0 = u[0] <= 1 && u[sizeof u - 1] == 0;
    bool is_near_p = u[0] >= 0xec && u[0] <= 0xee && u[sizeof u - 1] == 0x7f;
    for (size_t i = 1; i < sizeof u - 1; i++) {
        is_near_0 &= u[i] == 0;
        is_near_p &= u[i] == 0xff;
    }
    return is_near_0 || is_near_p || memcmp(u, of_order_8[0], sizeof u) == 0 ||
           memcmp(u, of_order_8[1], sizeof u) == 0;
}

static void check_ephemeral(const Ssp21Message *message, Ssp21HandshakeMode mode, Ssp21Fault *fault)
{
    bool is_request = message->function.value == SSP21_REQUEST_HANDSHAKE_BEGIN;
    Ssp21Ephemeral kind = ssp21_mode_ephemeral(mode);
    Span data = message->ephemeral.bytes;
    if (is_request && message->handshake_ephemeral.value != kind)
        ssp21_fault_add(fault,
                        (Ssp21Fault){"a kind of ephemeral that its mode does not use",
                                     SSP21_RULE(28), SSP21_RULE(29),
                                     .errors = SSP21_ERROR(SSP21_UNSUPPORTED_HANDSHAKE_EPHEMERAL)});
    /* The responder's procedure for QKD (§6.4.6.2.2) does not look at the ephemeral data. */
    const Rule *size_refusal = mode == SSP21_QKD ? NULL : SSP21_RULE(31);
    if (data.size != (kind == SSP21_EPHEMERAL_NONE ? 0 : SSP21_KEY_SIZE))
        ssp21_fault_add(
            fault, (Ssp21Fault){"ephemeral data of the wrong size for its mode", SSP21_RULE(30),
                                is_request ? size_refusal : SSP21_RULE(35), .errors = BAD_FORMAT});
    else if (kind == SSP21_EPHEMERAL_X25519 && has_small_order(data))
        ssp21_fault_add(
            fault, (Ssp21Fault){"an ephemeral key of small order", SSP21_RULE(36), SSP21_RULE(37),
                                .errors = BAD_FORMAT | SSP21_ERROR(SSP21_AUTHENTICATION_ERROR)});
}

static void check_mode_data(const Ssp21Message *message, Ssp21HandshakeMode mode, Ssp21Fault *fault)
{
    bool is_request = message->function.value == SSP21_REQUEST_HANDSHAKE_BEGIN;
    bool is_empty = !message->mode_data.bytes.size;
    if (mode == SSP21_QKD && is_request) {
        if (is_empty)
            ssp21_fault_add(fault,
                            (Ssp21Fault){"no key id", .refusal = SSP21_RULE(39),
                                         .errors = BAD_FORMAT | SSP21_ERROR(SSP21_KEY_NOT_FOUND)});
    } else if (mode != SSP21_CERTIFICATES && !is_empty) {
        ssp21_fault_add(fault,
                        (Ssp21Fault){"mode data, which its mode does not use",
                                     mode == SSP21_PUBLIC_KEYS ? SSP21_RULE(33) : SSP21_RULE(32),
                                     is_request ? SSP21_RULE(34) : SSP21_RULE(35),
                                     .errors = BAD_FORMAT});
    }
}

Ssp21Fault ssp21_begin_fault(const Ssp21Message *message, Ssp21HandshakeMode mode)
{
    bool is_request = message->function.value == SSP21_REQUEST_HANDSHAKE_BEGIN;
    /* Only the responder is told to compare versions, and it then looks no further. */
    if (message->major.value != SSP21_VERSION_MAJOR)
        return (Ssp21Fault){"a major version other than 0", SSP21_RULE(25),
                            is_request ? SSP21_RULE(26) : NULL,
                            .errors = SSP21_ERROR(SSP21_UNSUPPORTED_VERSION)};

    Ssp21Fault fault = {0};
    size_t ephemeral_size = message->ephemeral.bytes.size;
    if (is_request)
        check_enumerations(message, &fault);
    if (mode < SSP21_HANDSHAKE_MODES) {
        check_ephemeral(message, mode, &fault);
        check_mode_data(message, mode, &fault);
    } else if (ephemeral_size && ephemeral_size != SSP21_KEY_SIZE) {
        ssp21_fault_add(&fault, (Ssp21Fault){"ephemeral data of a size that no mode has",
                                             SSP21_RULE(30), .errors = BAD_FORMAT});
    }
    return fault;
}

const Rule *ssp21_encoding_rule(const Ssp21Message *message, const char *clause)
{
    if (message->function.value >= SSP21_FUNCTIONS)
        return SSP21_RULE(8);
    if (clause == icf_extra_bytes)
        return SSP21_RULE(9);
    if (clause == icf_count_width)
        return SSP21_RULE(11);
    return clause == icf_count_not_shortest ? SSP21_RULE(12) : SSP21_RULE(10);
}
