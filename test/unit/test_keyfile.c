/* Key files: spellings, faults, includes, other people's stores and limits.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/vectors.h"

#include <glib/gstdio.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/writer.h"
#include "keyfile/keyfile.h"

#define KEY "00112233445566778899aabbccddeeff"
#define LINE "bpsec aes " KEY "\n"

typedef struct {
    const char *keys; /* as key file lines */
    const char *problems;
} Loaded;

static void put_bytes(const char *name, Span content)
{
    g_remove(name);
    assert_true(g_file_set_contents_full(name, (const char *)content.data, (gssize)content.size,
                                         G_FILE_SET_CONTENTS_NONE, 0600, NULL));
}

static void put(const char *name, const char *text)
{
    put_bytes(name, span_text(text));
}

static void collect(void *problems, const char *problem)
{
    writer_text(problems, arena_printf(scratch(), "%s\n", problem));
}

static const char *lines_of(const KeyStore *store)
{
    Writer keys = writer_on(scratch());
    for (size_t i = 0; i < key_store_count(store); i++)
        collect(&keys, key_line(scratch(), key_store_at(store, i)));
    return writer_string(&keys);
}

static Loaded load_file(const char *name)
{
    Writer problems = writer_on(scratch());
    g_autoptr(KeyStore) store = key_store_new();
    key_file_free(key_file_open(name, store, collect, &problems));
    return (Loaded){lines_of(store), writer_string(&problems)};
}

static Loaded load(const char *text)
{
    put("k", text);
    return load_file("k");
}

static void assert_loaded(Loaded loaded, const char *keys, const char *problems)
{
    assert_string_equal(loaded.problems, problems);
    assert_string_equal(loaded.keys, keys);
}

TEST(every_spelling_gives_the_same_key)
{
    static const char *const spellings[] = {
        "BPSEC AES 00112233445566778899AABBCCDDEEFF",
        "  bpsec\taes\t0x" KEY "\r\n",
        "\xef\xbb\xbf# keys\rbpsec aes \"" KEY "\" # mine\r",
        "bpsec aes 00:11:22:33:44:55:66:77:88:99:aa:bb:cc:dd:ee:ff#mine",
        "bpsec aes 00 11 22 33 44 55 66 77  88 99 aa bb cc dd ee ff",
        "bpsec aes '0x00, 0x11, 0x22, 0x33, 4455667788 99aabbccddeeff'",
        "bpsec\u00a0aes \u201c" KEY "\u201d",
        "bpsec aes base64:ABEiM0RVZneImaq7zN3u/w==",
        "bpsec aes Base64:ABEiM0RVZneImaq7zN3u_w",
        "bpsec aes file:raw key",
        "bpsec aes file:\"hex\"",
        "# caf\xe9\n" LINE LINE,
        "bpsec aes \"0011223344556677\u00a08899aabbccddeeff\"",
        "bpsec aes file:pasted",
        "bpsec aes file:base64",
    };
    put_bytes("raw key", hex(KEY));
    put("hex", "0x" KEY "\r\n");
    put("pasted", "# the lander's\n\"0011223344556677\"\u00a0\n8899aabbccddeeff\n");
    put("base64", "base64:ABEiM0RVZneImaq7zN3u_w\n");
    FOR_EACH_ROW(i, spellings)
    assert_loaded(load(spellings[i]), LINE, "");

    static const char *const charsets[] = {"UTF-16", "UTF-16LE", "UTF-16BE"};
    FOR_EACH_ROW(i, charsets)
    {
        gsize size = 0;
        g_autofree char *text = g_convert(LINE, -1, charsets[i], "UTF-8", NULL, &size, NULL);
        put_bytes("k", span(text, size));
        assert_loaded(load_file("k"), LINE, "");
        put_bytes("k", span_join(scratch(), span_text("# written as UTF-8\n"), span(text, size)));
        assert_loaded(load_file("k"), LINE, "");
    }
    assert_loaded(load("#cl\xe9s de la sous-station"), "", "");
}

TEST(options_are_normalised_and_survive_being_written_again)
{
    const char *expected = "bpsec kek " KEY " source=ipn:1.2.* label=\"it's \"\"A\"\" #4\"\n"
                           "ssp21 qkd-key " KEY KEY " id=255 address=10\n"
                           "dare private-key " KEY KEY " alg=ed25519 kid=MAH7-QQI4\n";
    assert_loaded(load("bpsec kek " KEY " LABEL=\"it's \"\"A\"\" #4\" source=IPN:4294967298.*\n"
                       "ssp21 QKD_KEY " KEY " " KEY " address=010 id=0xff\n"
                       "dare private-key " KEY KEY " kid=mah7-qqi4 alg=Ed25519"),
                  expected, "");
    assert_loaded(load(expected), expected, "");
}

TEST(an_option_may_start_with_any_printable_character)
{
    for (int c = '!'; c <= '~'; c++) {
        const char *start =
            c == '"' ? "\"\"" : arena_printf(scratch(), "%c", g_ascii_toupper((char)c));
        static const char *const forms[] = {"label=\"", "kid=\""}, *const ends[] = {"\"", "1\""};
        for (size_t i = 0; i < 4; i++) {
            Loaded first = load(arena_printf(scratch(), "dare kek " KEY " %s%s%s", forms[i / 2],
                                             start, ends[i % 2]));
            assert_string_equal(first.problems, "");
            assert_non_null(strstr(first.keys + strlen("dare kek " KEY " kid"), start));
            assert_loaded(load(first.keys), first.keys, "");
        }
    }
}

TEST(a_bad_line_is_named_without_its_secret_and_the_others_load)
{
    static const struct {
        const char *line;
        const char *problem;
    } rows[] = {
        {"bpsec aes " KEY "01020304", "bpsec aes key is 20 bytes; expected 16, 24 or 32"},
        {"bpsec aes " KEY "0", "the hex has an odd number of digits"},
        {"bpsec aes base64:@@", "the value after base64: is not valid base64"},
        {"bpsec aes", "the value is missing"},
        {"bpsec aes \"" KEY, "a quote is not closed"},
        {"bpsec " KEY, "bpsec has no kind of that name; expected one of hmac, aes, kek, key, "
                       "private-key, public-key, trust-anchor"},
        {KEY " aes",
         "there is no protocol of that name; a line starts with ssp21, bpsec, dare or include"},
        {"bpsec aes " KEY " sorce=ipn:1.1", "bpsec aes has no option \"sorce\""},
        {"bpsec aes " KEY " source=2.1",
         "source= must be an endpoint such as ipn:2.1, ipn:2.* or dtn://node/"},
        {"ssp21 session-key " KEY KEY " address=65536",
         "address= must be a link address from 0 to 65535"},
        {"bpsec aes file:absent", "cannot read absent: No such file or directory"},
        {"bpsec hmac file:.", "cannot read .: it is not a regular file"},
        {"bpsec hmac file:odd", "odd: the hex has an odd number of digits"},
        {"bpsec aes file:" KEY,
         "cannot read a file whose name looks like a key: No such file or directory"},
        {"include " KEY,
         "cannot read a file whose name looks like a key: No such file or directory"},
        {"include k", "including k makes a loop"},
    };
    put("odd", KEY "0\n");
    FOR_EACH_ROW(i, rows)
    assert_loaded(load(arena_printf(scratch(), "#\n%s\n" LINE, rows[i].line)), LINE,
                  arena_printf(scratch(), "k:2: %s\n", rows[i].problem));
    assert_loaded(load_file("absent"), "",
                  "cannot read the key file absent: No such file or directory\n");
}

TEST(the_stores_of_other_implementations_are_read)
{
    put("set", "{\"keys\":[{\"kty\":\"oct\",\"kid\":\"a\",\"k\":\"ABEiM0RVZneImaq7zN3u_w==\"},{"
               "\"kty\":\"oct\"},"
               "{\"kty\":\"oct\",\"alg\":\"A128KW\",\"k\":\"ABEiM0RVZneImaq7zN3u_w\"}]}");
    assert_loaded(load("include set"), "bpsec key " KEY " label=a\nbpsec kek " KEY " cose-alg=-3\n",
                  "set: key 2: a JWK's \"k\" is missing or not base64url\n");
    put_bytes("cose", hex("81a3 0104 024162 2050" KEY));
    assert_loaded(load("include cose"), "bpsec key " KEY " kid=b label=b\n", "");
    assert_loaded(load("bpsec hmac file:cose label=mine"), "bpsec hmac " KEY " kid=b label=mine\n",
                  "");

    put("hex", KEY);
    put("policy",
        "{\"policyRules\":[{\"securitySource\":\"ipn:41.0\",\"securityService\":\"integrity\","
        "\"securityContextParams\":[{\"paramName\":\"keyFile\",\"value\":\"hex\"}]}]}");
    assert_loaded(load("include policy"), "bpsec hmac " KEY " source=ipn:41.0\n", "");
    assert_loaded(load("include hex"), "bpsec key " KEY "\n", "");

    put("ion.hmk", "qwertyuiopasdfgh");
    assert_loaded(load("include ion.hmk"), "bpsec key 71776572747975696f70617364666768\n", "");
    put("ion.hmk", "abcd\n");
    put("ionsecrc", "1\na key bib ion.hmk\n");
    assert_loaded(load("include ionsecrc"), "bpsec key 616263640a label=bib\n", "");
}

TEST(appended_keys_are_added_and_problems_are_not_repeated)
{
    Writer problems = writer_on(scratch());
    g_autoptr(KeyStore) store = key_store_new();
    put("k", "include later\n" LINE);
    g_autoptr(KeyFile) file = key_file_open("k", store, collect, &problems);
    put("k", "include later\n" LINE "bpsec hmac 01\n");
    key_file_refresh(file);
    put("later", "bpsec hmac 02\n");
    key_file_refresh(file);
    assert_string_equal(lines_of(store), LINE "bpsec hmac 01\nbpsec hmac 02\n");
    assert_string_equal(key_store_at(store, 1)->name, "k:3");
    assert_string_equal(writer_string(&problems),
                        "k:1: cannot read later: No such file or directory\n");
}

static const char *run_of(char c, size_t count)
{
    return arena_string(scratch(), repeated((uint8_t)c, count));
}

static Loaded load_sized(const char *name, size_t size, const char *key_file)
{
    put(name, LINE "#");
    assert_int_equal(truncate(name, (off_t)size), 0);
    return load(key_file);
}

TEST(each_limit_holds_just_below_and_just_above)
{
    for (int i = 0; i <= LIMIT_INCLUDE_DEPTH; i++)
        put(arena_printf(scratch(), "%d", i),
            i < LIMIT_INCLUDE_DEPTH ? arena_printf(scratch(), "include %d", i + 1) : LINE);
    assert_loaded(load_file("0"), LINE, "");
    assert_loaded(load("include 0"), "", "7:1: includes are nested deeper than 8\n");

    assert_string_equal(
        load(arena_printf(scratch(), "bpsec hmac %s", run_of('a', 2 * (size_t)LIMIT_KEY_SIZE)))
            .problems,
        "");
    assert_loaded(
        load(arena_printf(scratch(), "bpsec hmac aa%s", run_of('a', 2 * (size_t)LIMIT_KEY_SIZE))),
        "", "k:1: bpsec hmac key is 1025 bytes; expected 1 to 1024\n");
    assert_loaded(load(arena_printf(scratch(), LINE "%s", run_of('#', LIMIT_KEY_LINE_SIZE))), LINE,
                  "");
    assert_loaded(load(arena_printf(scratch(), LINE "#%s", run_of('#', LIMIT_KEY_LINE_SIZE))), LINE,
                  "k:2: the line is longer than 16384 bytes\n");

    assert_string_equal(load_sized("big", LIMIT_KEY_FILE_SIZE, "include big").keys, LINE);
    assert_loaded(load_sized("big", LIMIT_KEY_FILE_SIZE + 1, "include big"), "",
                  "k:1: cannot read big: it is larger than the limit of 64 MiB\n");
    assert_non_null(
        strstr(load_sized("big", LIMIT_KEY_VALUE_FILE_SIZE, "bpsec hmac file:big").problems,
               "is 1048576 bytes"));
    assert_non_null(
        strstr(load_sized("big", LIMIT_KEY_VALUE_FILE_SIZE + 1, "bpsec hmac file:big").problems,
               "limit of 1 MiB"));

    Writer bad = writer_on(scratch());
    for (int i = 0; i < LIMIT_KEY_PROBLEMS; i++)
        writer_text(&bad, "bpsec\n");
    assert_null(strstr(load(writer_string(&bad)).problems, "more than"));
    writer_text(&bad, "bpsec\nbpsec\n" LINE);
    assert_true(g_str_has_suffix(load(writer_string(&bad)).problems,
                                 "k: more than 100 problems; the rest are not reported\n"));
    assert_string_equal(load(writer_string(&bad)).keys, LINE);
}

TEST(a_label_is_cut_past_its_limit)
{
    const char *label = run_of('x', LIMIT_KEY_LABEL_SIZE);
    const char *line = arena_printf(scratch(), "bpsec aes " KEY " label=%s", label);
    assert_string_equal(load(line).keys, arena_printf(scratch(), "%s\n", line));
    assert_string_equal(load(arena_printf(scratch(), "%sy", line)).keys,
                        arena_printf(scratch(), "%s...\n", line));
}

TEST(files_are_watched_up_to_the_limit)
{
    Writer includes = writer_on(scratch());
    for (int i = 1; i <= LIMIT_KEY_PROBLEMS; i++) {
        put(arena_printf(scratch(), "w%d", i), "#\n");
        writer_text(&includes, arena_printf(scratch(), "include w%d\n", i));
    }
    put("k", writer_string(&includes));
    Writer problems = writer_on(scratch());
    g_autoptr(KeyStore) store = key_store_new();
    g_autoptr(KeyFile) file = key_file_open("k", store, collect, &problems);
    for (size_t watched = 0; watched <= 1; watched++) { /* "k" is the first that is watched */
        put(arena_printf(scratch(), "w%zu", LIMIT_KEY_PROBLEMS - watched), LINE);
        key_file_refresh(file);
        assert_int_equal(key_store_count(store), watched);
    }
}

TEST(bytes_in_memory_load_as_a_file_of_that_name_would)
{
    g_autoptr(KeyStore) store = key_store_new();
    Writer problems = writer_on(scratch());
    key_file_parse("absent.keys", span_text(LINE "bpsec aes 00\n"), store, collect, &problems);
    assert_string_equal(lines_of(store), LINE);
    assert_string_equal(writer_string(&problems),
                        "absent.keys:2: bpsec aes key is 1 bytes; expected 16, 24 or 32\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_gives_the_same_key),
        cmocka_unit_test(options_are_normalised_and_survive_being_written_again),
        cmocka_unit_test(an_option_may_start_with_any_printable_character),
        cmocka_unit_test(a_bad_line_is_named_without_its_secret_and_the_others_load),
        cmocka_unit_test(the_stores_of_other_implementations_are_read),
        cmocka_unit_test(appended_keys_are_added_and_problems_are_not_repeated),
        cmocka_unit_test(each_limit_holds_just_below_and_just_above),
        cmocka_unit_test(bytes_in_memory_load_as_a_file_of_that_name_would),
        cmocka_unit_test(a_label_is_cut_past_its_limit),
        cmocka_unit_test(files_are_watched_up_to_the_limit),
    };
    g_autofree char *folder = g_dir_make_tmp("sealshark-XXXXXX", NULL);
    if (!folder || g_chdir(folder) != 0)
        return 1;
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    g_autoptr(GDir) files = g_dir_open(".", 0, NULL);
    for (const char *name; (name = g_dir_read_name(files));)
        g_remove(name);
    g_rmdir(folder);
    return failed;
}
