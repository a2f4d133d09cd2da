/* CFDP's checksums, and the limit on the parts of files that are held.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/unit/bpsec_bundles.h"

#include "plugins/bpsec/core/verify/files.h"
#include "plugins/bpsec/core/wire/cfdp.h"

TEST(each_checksum_gives_its_published_value)
{
    static const struct {
        const char *file;
        unsigned type;
        uint32_t checksum;
    } rows[] = {
        /* 00010203 + 04050607 + 08090a0b + 0c0d0e00, and the check values of the two CRCs. */
        {"000102030405060708090a0b0c0d0e", 0, 0x181c2015},
        {"313233343536373839", 2, 0xe3069283},
        {"313233343536373839", 3, 0xcbf43926},
    };
    FOR_EACH_ROW(i, rows)
    {
        Span file = hex(rows[i].file);
        assert_int_equal(cfdp_check(rows[i].type, file, rows[i].checksum), CFDP_CHECKSUM_RIGHT);
        assert_int_equal(cfdp_check(rows[i].type, file, rows[i].checksum + 1), CFDP_CHECKSUM_WRONG);
    }
    assert_int_equal(cfdp_check(9, SPAN_EMPTY, 0), CFDP_CHECKSUM_UNKNOWN);
}

static File add(Files *files, const char *pdu)
{
    Bundle bundle = parsed(plain_bundle(hex(pdu), false));
    bundle.primary.destination = eid("ipn:1.65");
    return files_add(files, scratch(), &bundle);
}

static void collect(const char *problem, void *problems)
{
    writer_printf(problems, "%s\n", problem);
}

static const char *problems_of(const Files *files)
{
    Writer problems = writer_on(scratch());
    files_list_problems(files, collect, &problems);
    return writer_string(&problems);
}

/* A file "b" with no checksum, whose content is "hi". */
#define METADATA "24 000a 00 010903 07 0f 00000002 0161 0162"
#define DATA "34 0006 00 010903 00000000 6869"
#define END "24 000a 00 010903 04 00 00000000 00000002"

TEST(a_file_past_the_limit_is_named_and_not_given)
{
    g_autoptr(Files) roomy = files_new(1000);
    add(roomy, METADATA);
    add(roomy, DATA);
    assert_hex(add(roomy, END).content, "6869");
    assert_string_equal(problems_of(roomy), "");

    g_autoptr(Files) tight = files_new(600);
    add(tight, METADATA);
    add(tight, DATA);
    assert_absent(add(tight, END).name);
    assert_non_null(strstr(problems_of(tight), "past the limit"));
}

TEST(parts_that_disagree_or_lie_past_the_end_make_no_file)
{
    static const char *const rows[][2] = {
        {"34 0005 00 010903 00000001 6f", "two of its parts disagree"},
        {"34 0005 00 010903 00000009 6f", "past its end"},
    };
    FOR_EACH_ROW(i, rows)
    {
        g_autoptr(Files) files = files_new(MIB);
        add(files, METADATA);
        add(files, DATA);
        add(files, rows[i][0]);
        assert_absent(add(files, END).content);
        assert_non_null(strstr(problems_of(files), rows[i][1]));
    }
}

TEST(an_empty_file_is_one_and_other_data_stays_a_payload)
{
    g_autoptr(Files) files = files_new(MIB);
    add(files, METADATA);
    File empty = add(files, "24 000a 00 010903 04 00 00000000 00000000");
    assert_true(span_is(empty.name, "b") && empty.content.data && !empty.content.size);
    assert_hex(add(files, "6869").content, "6869");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_checksum_gives_its_published_value),
        cmocka_unit_test(a_file_past_the_limit_is_named_and_not_given),
        cmocka_unit_test(parts_that_disagree_or_lie_past_the_end_make_no_file),
        cmocka_unit_test(an_empty_file_is_one_and_other_data_stays_a_payload),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
