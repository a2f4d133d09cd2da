/* Given the random values of ssp21-cpp's captures, the encoder writes the same bytes.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/ssp21_rig.h"

#include "base/file.h"
#include "keyfile/keyfile.h"
#include "plugins/ssp21/core/wire/frame.h"

static const char *reference_path(const char *name, const char *extension)
{
    const char *folder = g_getenv("SEALSHARK_INTEROP_DIR");
    return arena_printf(scratch(), "%s/ssp21/%s.%s", folder ? folder : ".", name, extension);
}

static Span reference_file(const char *name, const char *extension)
{
    const char *error;
    Span bytes = file_read_path(scratch(), reference_path(name, extension), MIB, &error);
    if (!bytes.data) {
        print_message("%s is not here\n", reference_path(name, extension));
        skip();
    }
    return bytes;
}

/* In these captures no frame is split, so they can be picked out of the file's bytes. */
static bool next_message(Span *rest, Ssp21Message *message)
{
    Ssp21Frame frame;
    size_t size;
    *rest = span_from(*rest, ssp21_frame_find(*rest));
    if (!rest->data || ssp21_frame_read(*rest, &frame, &size) != SSP21_FRAME_GOOD)
        return false;
    Span again = ssp21_frame_write(scratch(), frame.form, (uint16_t)frame.destination.value,
                                   (uint16_t)frame.source.value, frame.payload);
    assert_true(span_equal(again, span_head(*rest, size)));
    *rest = span_from(*rest, size);
    return !ssp21_message_read(frame.payload, message);
}

static void refuse_problem(void *context G_GNUC_UNUSED, const char *problem)
{
    fail_msg("%s", problem);
}

/* A key file has the secret, or both static and then both ephemeral keys. */
static void set_up(Rig *rig, const Ssp21Message begin[SSP21_ROLES])
{
    const Ssp21Message *request = &begin[MASTER];
    bool uses_dh = request->handshake_ephemeral.value == SSP21_EPHEMERAL_X25519;
    for (size_t role = 0; role < SSP21_ROLES; role++) {
        Ssp21Endpoint *end = &rig->ends[role];
        Reader key_id = reader_on(request->mode_data.bytes);
        end->key_id = reader_number(&key_id, SSP21_KEY_ID_SIZE).value;
        end->nonce_mode = (Ssp21NonceMode)request->nonce_mode.value;
        end->max_nonce = (uint16_t)request->max_nonce.value;
        end->max_session_duration = (uint32_t)request->max_session_duration.value;
        end->secret = key_store_at(rig->store, 0)->value;
        end->chain = begin[role].mode_data.bytes;
        end->next_ephemeral =
            begin[role].ephemeral.bytes.size ? begin[role].ephemeral.bytes : SPAN_NONE;
        if (uses_dh) {
            end->static_private = key_store_at(rig->store, role)->value;
            end->peer_static = x25519_public(key_store_at(rig->store, !role)->value);
            end->next_ephemeral = key_store_at(rig->store, 2 + role)->value;
        }
    }
}

static bool reseals(Ssp21Endpoint *end, const Ssp21Message *message)
{
    Span clear = ssp21_open((Ssp21Cipher)end->crypto_mode, SPAN_OF(end->keys.of_sender[end->role]),
                            message, arena_bytes(scratch(), message->raw.size));
    return clear.data &&
           span_equal(ssp21_endpoint_seal(end, (uint32_t)message->valid_until_ms.value, clear),
                      message->raw);
}

TEST(both_ends_of_every_mode_write_the_reference_bytes)
{
    static const char *const names[] = {"ss_gcm_tcp",   "psk_hmac_tcp", "psk_gcm_tcp",
                                        "qkd_hmac_tcp", "cert_gcm_tcp", "chain_hmac_tcp"};
    FOR_EACH_ROW(i, names)
    {
        Span rest = reference_file(names[i], "pcap");
        Ssp21Message begin[SSP21_ROLES] = {0};
        assert_true(next_message(&rest, &begin[MASTER]) && next_message(&rest, &begin[OUTSTATION]));
        Rig *rig = new_rig((Ssp21HandshakeMode)begin[MASTER].handshake_mode.value,
                           (Ssp21CryptoMode)begin[MASTER].crypto_mode.value);
        key_file_free(
            key_file_open(reference_path(names[i], "keys"), rig->store, refuse_problem, NULL));
        set_up(rig, begin);
        assert_true(span_equal(shake_unseen(rig), begin[OUTSTATION].raw));
        assert_true(span_equal(rig->ends[MASTER].request, begin[MASTER].raw));
        for (Ssp21Message message; next_message(&rest, &message);)
            assert_true(reseals(&rig->ends[MASTER], &message) ||
                        reseals(&rig->ends[OUTSTATION], &message));
        assert_true(rig->ends[MASTER].nonce > 2 && rig->ends[OUTSTATION].nonce > 2);
    }
}

static Span icf_payload(const char *name)
{
    IcfFileType type;
    Span payload;
    assert_true(icf_file_read(reference_file(name, "icf"), &type, &payload));
    return payload;
}

TEST(a_certificate_is_issued_as_icftool_issues_it)
{
    IcfChain chain;
    Span file = reference_file("icf/initiator.cert", "icf");
    assert_null(icf_chain_read(icf_payload("icf/initiator.cert"), &chain));
    Ssp21CertificateTerms terms = terms_for(icf_payload("icf/initiator.priv"), 0);
    terms.valid_after = chain.certificates[0].valid_after.value;
    terms.valid_before = chain.certificates[0].valid_before.value;
    Span issued = chain_of_one(terms, span_head(icf_payload("icf/root.priv"), CURVE25519_KEY_SIZE));
    assert_true(span_equal(icf_file_write(scratch(), ICF_FILE_CHAIN, issued), file));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_ends_of_every_mode_write_the_reference_bytes),
        cmocka_unit_test(a_certificate_is_issued_as_icftool_issues_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
