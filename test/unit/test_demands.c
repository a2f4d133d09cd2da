/* The `require` lines, and the agents' policies as such lines.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/bpsec_bundles.h"

#include <glib/gstdio.h>

#include "keyfile/keyfile.h"

#define KEYS "bpsec hmac " HMAC_KEY " label=ours kid=id\nbpsec aes " AES_KEY " label=other\n"

static void collect(void *lines, const char *line)
{
    writer_printf(lines, "%s\n", line);
}

/* JSON is easier to read here with single quotes. */
static void put_policy(const char *text)
{
    char *json = g_strdelimit(arena_string(scratch(), span_text(text)), "'", '"');
    g_remove("policy");
    assert_true(g_file_set_contents_full("policy", json, -1, G_FILE_SET_CONTENTS_NONE, 0600, NULL));
}

/* The problems of a key file, and then its demands. */
static const char *load_into(KeyStore *store, const char *text)
{
    Writer lines = writer_on(scratch());
    key_file_parse("keys", span_text(text), store, collect, &lines);
    for (const Demand *demand = key_store_demands(store); demand; demand = demand->next)
        writer_printf(&lines, "%s: %s\n", demand->place, demand_line(scratch(), demand));
    return writer_string(&lines);
}

static const char *load(const char *text)
{
    g_autoptr(KeyStore) store = key_store_new();
    return load_into(store, text);
}

/* Empty if the bundle meets the lines. */
static const char *unmet(const char *lines, Span bundle)
{
    g_auto(Observer) observer = observer_without_keys();
    load_into(observer.keys, KEYS);
    assert_null(strstr(load_into(observer.keys, lines), "must be"));
    assert_non_null(key_store_demands(observer.keys));
    const Reason *reason = observe(&observer, bundle).unmet;
    return reason ? arena_printf(scratch(), "%s", reason->cause) : "";
}

static void assert_has(const char *text, const char *part)
{
    if (*part ? !strstr(text, part) : *text != 0)
        fail_msg("\"%s\" where \"%s\" is expected", text, part);
}

/* From ipn:2.1 to ipn:1.2, with a Bundle Age block. */
static Span plain(void)
{
    return plain_bundle(span_text("data"), true);
}

TEST(each_option_narrows_what_is_required)
{
    static const char *const rows[][2] = {
        {"bib", ""},
        {"bcb", "No BCB covers the payload of a bundle from ipn:2.1, but keys:1 says"},
        {"bcb destination=ipn:1.*", "No BCB"},
        {"bcb destination=ipn:0.1.2", "No BCB"},
        {"bcb destination=ipn:2.*", ""},
        {"bcb source=ipn:3.* destination=ipn:1.*", ""},
        {"bcb administrative=no", "No BCB"},
        {"bib target=payload", ""},
        {"bib target=primary", "No BIB covers the primary block"},
        {"bib target=age", "No BIB covers a block of type 7"},
        {"bib target=7", "No BIB covers a block of type 7"},
        {"bib target=hop-count", ""},
        {"bib context=rfc9173", ""},
        {"bib context=cose", "has the security context 1"},
        {"bib key=ours", ""},
        {"bib key=id", ""},
        {"bib key=other",
         "verifies with the key ours, but keys:1 says: bpsec require bib key=other"},
        {"bib key=none", "no key has the label"},
        {"bib key=twin\nbpsec hmac " HMAC_KEY " label=twin", ""},
        {"bib key=twin\nbpsec key " HMAC_KEY " label=twin", ""},
        {"bib key=other security-source=ipn:2.*", "verifies with the key ours"},
        {"bib key=other security-source=ipn:3.*", "has the security source ipn:2.1"},
        {"bib security-source=ipn:3.*", "has the security source ipn:2.1"},
        {"bib security-source=ipn:3.*\nbpsec require bib", "has the security source"},
        {"bib security-source=ipn:3.*\nbpsec require bib key=ours", ""},
        {"bib security-source=ipn:3.*\nbpsec require bib security-source=ipn:2.*", ""},
        {"bib security-source=ipn:3.*\nbpsec require bib key=other", "with the key ours"},
        {"bib security-source=ipn:3.*\nbpsec require bib key=ours source=ipn:9.*", "ipn:2.1"},
        {"bib security-source=ipn:3.*\nbpsec require bib key=ours target=hop-count", "ipn:2.1"},
        {"bcb security-source=ipn:3.*", "No BCB"},
        {"bcb group=g rank=1\nbpsec require bib group=g rank=2", ""},
        {"bcb group=g rank=1\nbpsec require bib group=h rank=2", "No BCB"},
        {"bcb group=g rank=1\nbpsec require bib group=g rank=1", "No BCB"},
        {"bcb group=g rank=1\nbpsec require bib group=g rank=2 source=ipn:3.*", "No BCB"},
        {"bcb group=g rank=1\nbpsec require bib group=g rank=2 security-source=ipn:3.*", "No BCB"},
    };
    Span bundle = secured(plain(), payload_bib());
    FOR_EACH_ROW(i, rows)
    assert_has(unmet(arena_printf(scratch(), "bpsec require %s", rows[i][0]), bundle), rows[i][1]);
}

TEST(other_targets_can_meet_a_demand)
{
    static const uint64_t targets[] = {0, 2};
    BpsecRequest request = payload_bib();
    request.targets = targets;
    request.target_count = G_N_ELEMENTS(targets);
    Span bundle = secured(plain(), request);
    assert_has(unmet("bpsec require bib target=primary\nbpsec require bib target=age", bundle), "");
    assert_has(unmet("bpsec require bib", bundle), "No BIB covers the payload");
}

TEST(administrative_records_are_exempt_only_if_the_line_says_so)
{
    Span record = replaced(plain(), "880700", "880702");
    assert_has(unmet("bpsec require bib administrative=no", record), "");
    assert_has(unmet("bpsec require bib administrative=yes", record), "No BIB");
    assert_has(unmet("bpsec require bib", record), "No BIB");
}

TEST(a_bad_option_is_named_and_demands_nothing)
{
    static const char *const rows[][2] = {
        {"bpsec require bib destination=3", "destination= must be an endpoint"},
        {"bpsec require bib target=x", "target= must be payload"},
        {"bpsec require bcb target=primary", "RFC 9172 forbids"},
        {"bpsec require bib context=x", "context= must be rfc9173"},
        {"bpsec require bib key=", "key= is empty"},
        {"bpsec require bib key=a KEY=b", "KEY= is given twice"},
        {"bpsec require bib administrative=1", "must be yes or no"},
        {"dare require signature key=a", "has no option"},
        {"ssp21 require protection hosts=192.0.2.1,plc",
         "hosts= has no IPv4 or IPv6 address as entry 2"},
        {"ssp21 require protection hosts=", "hosts= lists no address"},
        {"include policy demands=maybe", "demands= must be yes or no"},
    };
    FOR_EACH_ROW(i, rows)
    {
        const char *said = load(rows[i][0]);
        assert_has(said, rows[i][1]);
        assert_string_equal(strchr(said, '\n'), "\n");
    }
}

TEST(protection_is_required_among_the_hosts_or_of_the_only_one)
{
    Span a = hex("c0000201");
    Span b = hex("20010db8000000000000000000000001");
    Span c = hex("c0000203");
    g_autoptr(KeyStore) pair = key_store_new();
    assert_string_equal(load_into(pair, "ssp21 require protection hosts=192.0.2.1,2001:DB8:0::1"),
                        "keys:1: ssp21 require protection hosts=192.0.2.1,2001:db8::1\n");
    assert_non_null(demand_of_protection(key_store_demands(pair), b, a));
    assert_null(demand_of_protection(key_store_demands(pair), a, c));
    g_autoptr(KeyStore) single = key_store_new();
    load_into(single, "ssp21 require protection hosts=192.0.2.1");
    assert_non_null(demand_of_protection(key_store_demands(single), c, a));
    assert_null(demand_of_protection(key_store_demands(single), b, c));
}

#define ION_RULE(id, filter, key)                                                                  \
    "a {'policyrule': {'filter': {'rule_id': " id ", 'role': 'a', 'tgt': 1, " filter "},\n"        \
    "# a comment\n"                                                                                \
    "   'spec': {'svc': 'bib-integrity', 'sc_id': 1, 'sc_parms': [{'key_name': '" key "'}]}}}\n"

TEST(ion_takes_the_most_exact_rule_and_then_the_last)
{
    static const char *const rows[][2] = {
        {ION_RULE("1", "'src': 'ipn:2.*'", "other"), "the key ours, but policy:1 says"},
        {ION_RULE("1", "'src': 'ipn:2.1'", "ours") ION_RULE("2", "'src': 'ipn:2.~'", "other"), ""},
        {ION_RULE("1", "'src': 'ipn:2.*'", "other") ION_RULE("2", "'dest': 'ipn:1.*'", "ours"), ""},
        {ION_RULE("1", "'src': 'ipn:2.*'", "ours") ION_RULE("2", "'dest': 'ipn:1.*'", "other"),
         "policy:4 says"},
        {ION_RULE("1", "'src': 'ipn:2.*'", "ours")
             ION_RULE("2", "'src': 'ipn:2.1'", "other") "d {'policyrule': {'rule_id': '2'}}",
         ""},
    };
    FOR_EACH_ROW(i, rows)
    {
        put_policy(rows[i][0]);
        assert_has(unmet("include policy", secured(plain(), payload_bib())), rows[i][1]);
    }
}

TEST(a_rule_that_cannot_be_used_is_named_with_its_line)
{
    put_policy(
        "l {'policyrule'}\r\n"
        "a {'event_set': {'name': 'a'}}\r\n"
        "a {'policyrule': {'filter': {'role': 's', 'tgt': 1}\r\n"
        "a {'policyrule': {'filter': {'role': 'x', 'tgt': 1}, 'spec': {'svc': 'bib'}}}\r\n"
        "a {'policyrule': {'filter': {'role': 's'}, 'spec': {'svc': 'bib'}}}\r\n"
        "a {'policyrule': {'filter': {'role': 's', 'tgt': 1}, 'spec': {'svc': 'bab'}}}\r\n"
        "a bibrule ipn:1.* ipn:2.* 1 suite key\r\n"
        "a {'policyrule': {'filter': {'role': 's', 'tgt': 7, 'src': '*'}, 'spec': {'svc': 'bcb', "
        "'sc_id': 'BCB_AES_GCM', 'sc_parms': [{'id': 'aad_scope', 'value': '5'}]}}}\r\n");
    assert_string_equal(
        load("include policy"),
        "policy:3: the rule cannot be used: its JSON is damaged\n"
        "policy:4: the rule cannot be used: its \"role\" is missing, or is not s, v or a\n"
        "policy:5: the rule cannot be used: it has no \"tgt\"\n"
        "policy:7: the rule cannot be used: it has the syntax of older releases; write it as a "
        "policyrule\n"
        "policy:6: the rule cannot be used: its service is missing, or is neither integrity nor "
        "confidentiality\n"
        "policy:8: bpsec require bcb target=age scope=5 context=rfc9173 group=policy:source-bcb-7 "
        "rank=2001\n");
}

TEST(every_rule_of_bsl_counts)
{
    put_policy("{'policyrule_set': [\n"
               " {'policyrule': {'filter': {'role': 's', 'tgt': 1, 'src': '*:**', 'dest': "
               "'ipn:0.3.*|dtn:**'},\n"
               "   'spec': {'svc': 'bcb', 'sc_id': 3, 'sc_parms': {'key_id': 'k', 'aad_scope': "
               "{'0': 1, '-2': 1}}}}},\n"
               " {'policyrule': {'filter': {'role': 'a', 'tgt': 1, 'src': 'ipn:0.[1-5].*'},\n"
               "   'spec': {'svc': 'bib', 'sc_id': 1}}}]}");
    assert_string_equal(
        load("include policy"),
        "policy:4: the rule cannot be used: it has \"ipn:0.[1-5].*\", but source= must be an "
        "endpoint such as ipn:2.1, ipn:2.* or dtn://node/\n"
        "policy:2: bpsec require bcb destination=ipn:3.* target=payload scope=5 context=cose "
        "key=k\n"
        "policy:2: bpsec require bcb destination=dtn:* target=payload scope=5 context=cose "
        "key=k\n");
    assert_string_equal(load("include policy demands=no"), "");
}

TEST(a_store_of_keys_gives_demands_only_if_the_line_asks)
{
    assert_true(g_file_set_contents("key", HMAC_KEY, -1, NULL));
    put_policy("{'policyRules': [\n{'securityRole': 'acceptor', 'securitySource': 'ipn:2.1', "
               "'bundleSource': ['ipn:*.*'], 'bundleFinalDestination': ['ipn:1.*'], "
               "'securityTargetBlockTypes': [1], 'securityService': 'integrity', "
               "'securityContextParams': [{'paramName': 'keyFile', 'value': 'key'}]}]}");
    assert_string_equal(load("include policy"), "");
    assert_string_equal(
        load("include policy\ninclude policy demands=yes"),
        "policy:2: bpsec require bib source=ipn:* destination=ipn:1.* target=payload "
        "security-source=ipn:2.1 context=rfc9173 key=key group=policy:acceptor "
        "rank=201\n");
    assert_has(unmet("include policy demands=yes", secured(plain(), payload_bib())), "");
    assert_has(unmet("include policy demands=yes", plain()), "No BIB");

    put_policy("a key k key\n" ION_RULE("1", "'src': 'ipn:2.*'", "k"));
    assert_string_equal(load("include policy"), "");
    assert_has(load("include policy demands=yes"), "policy:2: bpsec require bib");
    assert_has(load("include key demands=yes"), "demands=yes is for a policy");
    g_remove("key");
}

static const char *load_with_sources(unsigned count)
{
    Writer text = writer_on(scratch());
    writer_text(&text, "{'policyrule_set': [{'policyrule': {'spec': {'svc': 'bib'}, "
                       "'filter': {'role': 's', 'tgt': 1, 'src': 'ipn:1.0");
    for (unsigned i = 1; i < count; i++)
        writer_printf(&text, "|ipn:1.%u", i);
    writer_text(&text, "'}}}]}");
    put_policy(writer_string(&text));
    return load("include policy");
}

TEST(the_demands_of_a_policy_are_limited)
{
    assert_null(strstr(load_with_sources(LIMIT_DEMANDS), "cannot be used"));
    assert_has(load_with_sources(LIMIT_DEMANDS + 1), "the policy makes more than");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_option_narrows_what_is_required),
        cmocka_unit_test(other_targets_can_meet_a_demand),
        cmocka_unit_test(administrative_records_are_exempt_only_if_the_line_says_so),
        cmocka_unit_test(a_bad_option_is_named_and_demands_nothing),
        cmocka_unit_test(protection_is_required_among_the_hosts_or_of_the_only_one),
        cmocka_unit_test(ion_takes_the_most_exact_rule_and_then_the_last),
        cmocka_unit_test(a_rule_that_cannot_be_used_is_named_with_its_line),
        cmocka_unit_test(every_rule_of_bsl_counts),
        cmocka_unit_test(a_store_of_keys_gives_demands_only_if_the_line_asks),
        cmocka_unit_test(the_demands_of_a_policy_are_limited),
    };
    g_autofree char *folder = g_dir_make_tmp("sealshark-XXXXXX", NULL);
    if (!folder || g_chdir(folder) != 0)
        return 1;
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    g_remove("policy");
    g_rmdir(folder);
    return failures;
}
