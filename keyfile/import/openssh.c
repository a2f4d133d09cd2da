/* Ed25519 and RSA keys in OpenSSH's private format (its PROTOCOL.key) and as public key lines.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/text.h"
#include "keyfile/import/pair.h"
#include "keyfile/words.h"

#define PRIVATE_BEGIN "-----BEGIN OPENSSH PRIVATE KEY-----"
#define SEED_SIZE 32

static const char magic[] = "openssh-key-v1";

/* RFC 4251 §5. */
static Span read_string(Reader *reader)
{
    return reader_take(reader, reader_number(reader, 4).value);
}

static Span read_unsigned(Reader *reader)
{
    Reader digits = reader_on(read_string(reader));
    reader_accept(&digits, 0);
    return reader_rest(&digits);
}

static void read_rsa(Reader *reader, bool is_private, RsaKey *key)
{
    if (!is_private) {
        key->e = read_unsigned(reader);
        key->n = read_unsigned(reader);
        return;
    }
    key->n = read_unsigned(reader);
    key->e = read_unsigned(reader);
    key->d = read_unsigned(reader);
    read_string(reader); /* the inverse of q */
    key->p = read_unsigned(reader);
    key->q = read_unsigned(reader);
}

static void import_key(KeyImport *import, Reader *reader, bool is_private)
{
    KeyPair pair = {0};
    Span type = read_string(reader);
    if (span_is(type, "ssh-ed25519")) {
        pair.algorithm = KEY_ALG_ED25519;
        pair.public_key = read_string(reader);
        if (is_private)
            pair.private_key = span_head(read_string(reader), SEED_SIZE);
    } else if (span_is(type, "ssh-rsa")) {
        pair.algorithm = KEY_ALG_RSA;
        read_rsa(reader, is_private, &pair.rsa);
    }
    if (reader->failed)
        import->refuse(import, "the OpenSSH key is damaged");
    else if (pair.algorithm == KEY_ALG_UNSTATED)
        import->refuse(import, "the OpenSSH key is neither ssh-ed25519 nor ssh-rsa");
    else
        import_pair(import, &pair);
}

static void import_private(KeyImport *import, Span text)
{
    Reader file = reader_on(base64_decode(import->arena, span_head(text, span_find(text, 0, '-'))));
    file.failed = !span_equal(reader_take(&file, sizeof magic), SPAN_OF(magic));
    Span cipher = read_string(&file);
    read_string(&file); /* the key derivation */
    read_string(&file); /* its options */
    file.failed |= reader_number(&file, 4).value != 1;
    read_string(&file); /* the public key */
    Reader secret = reader_on(read_string(&file));
    if (!file.failed && !span_is(cipher, "none")) {
        import->refuse(import, "the OpenSSH key is protected by a passphrase; remove that from a "
                               "copy with `ssh-keygen -p -N '' -f COPY`");
        return;
    }
    reader_take(&secret, 8); /* two numbers that show whether a passphrase was right */
    import_key(import, &secret, true);
}

/* "TYPE BASE64 COMMENT", where the bytes start with the type again. Empty for any other line. */
static Span public_key_in(Arena *arena, Span line)
{
    if (!span_starts(line, "ssh-") && !span_starts(line, "ecdsa-") && !span_starts(line, "sk-"))
        return SPAN_EMPTY;
    Span type = span_head(line, span_find(line, 0, ' '));
    Span rest = text_trim(span_from(line, type.size));
    Span bytes = base64_decode(arena, span_head(rest, span_find(rest, 0, ' ')));
    Reader reader = reader_on(bytes);
    return span_equal(read_string(&reader), type) ? bytes : SPAN_EMPTY;
}

bool import_openssh(KeyImport *import)
{
    Span text = text_trim(import->text);
    if (span_starts(text, PRIVATE_BEGIN)) {
        import_private(import, span_from(text, strlen(PRIVATE_BEGIN)));
        return true;
    }
    bool has_key = false;
    for (Reader lines = reader_on(text); reader_left(&lines);) {
        Span line = text_trim(words_next_line(&lines));
        if (!line.size || span_starts(line, "#"))
            continue;
        Reader key = reader_on(public_key_in(import->arena, line));
        if (reader_left(&key)) {
            import_key(import, &key, false);
            has_key = true;
        } else if (has_key) {
            import->refuse(import, "a line is not an OpenSSH public key");
        } else {
            return false;
        }
    }
    return has_key;
}
