/* The table `seal_keys`, in which keys are typed.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/key_table.h"

#include "base/writer.h"
#include "keyfile/key.h"

#define TABLE_NAME "seal_keys"

typedef struct {
    char *protocol;
    char *kind;
    char *value;
    char *options;
} Row;

static Row *rows;
static unsigned row_count;

UAT_CSTRING_CB_DEF(row, protocol, Row)
UAT_CSTRING_CB_DEF(row, kind, Row)
UAT_CSTRING_CB_DEF(row, value, Row)
UAT_CSTRING_CB_DEF(row, options, Row)

static void *copy_row(void *to, const void *from, G_GNUC_UNUSED size_t size)
{
    const Row *row = from;
    *(Row *)to = (Row){g_strdup(row->protocol), g_strdup(row->kind), g_strdup(row->value),
                       g_strdup(row->options)};
    return to;
}

static void free_row(void *record)
{
    Row *row = record;
    if (row->value)
        wipe(row->value, strlen(row->value));
    g_free(row->protocol);
    g_free(row->kind);
    g_free(row->value);
    g_free(row->options);
}

/* A value that was pasted with line ends in it stays on its line. */
static void write_line(Writer *text, const Row *row)
{
    const char *cells[] = {row->protocol, row->kind, row->value, row->options};
    for (size_t i = 0; i < G_N_ELEMENTS(cells); i++) {
        for (const char *c = cells[i]; c && *c; c++)
            writer_byte(text, *c == '\n' || *c == '\r' ? ' ' : (uint8_t)*c);
        writer_byte(text, i + 1 < G_N_ELEMENTS(cells) ? ' ' : '\n');
    }
}

static void keep_first_cause(void *context, const char *problem)
{
    static const char place[] = TABLE_NAME ":1: ";
    char **cause = context;
    if (!*cause)
        *cause = g_strdup(g_str_has_prefix(problem, place) ? problem + strlen(place) : problem);
}

static SealRowIsValid check_row(void *record, char **cause)
{
    const Row *row = record;
    g_autoptr(Arena) arena = arena_new();
    g_autoptr(KeyStore) store = key_store_new();
    Writer line = writer_on(arena);
    write_line(&line, row);
    *cause = NULL;
    if (row->protocol && key_kinds_of(row->protocol))
        key_file_parse(TABLE_NAME, writer_span(&line), store, keep_first_cause, cause);
    else
        *cause = g_strdup("the protocol must be ssp21, bpsec or dare");
    return *cause == NULL;
}

uat_t *seal_new_key_table(void)
{
    static uat_field_t fields[] = {
        UAT_FLD_CSTRING(row, protocol, "Protocol", "ssp21, bpsec or dare"),
        UAT_FLD_CSTRING(row, kind, "Kind",
                        "ssp21: shared-secret, private-key, public-key, qkd-key, session-key, "
                        "trust-anchor. bpsec: hmac, aes, kek, key, private-key, public-key, "
                        "trust-anchor. dare: master, kek, private-key, public-key"),
        UAT_FLD_CSTRING(row, value, "Value", "Hex, base64:TEXT or file:PATH"),
        UAT_FLD_CSTRING(row, options, "Options",
                        "None, or such as label=lander source=ipn:2.1 address=10"),
        UAT_END_FIELDS,
    };
    return uat_new("Sealshark keys", sizeof(Row), TABLE_NAME, true, &rows, &row_count,
                   UAT_AFFECTS_DISSECTION, NULL, copy_row, check_row, free_row, NULL, NULL, fields);
}

void seal_load_key_table(KeyStore *store, KeyFileReport report)
{
    g_autoptr(Arena) arena = arena_new();
    Writer lines = writer_on(arena);
    for (unsigned i = 0; i < row_count; i++)
        write_line(&lines, &rows[i]);
    if (row_count)
        key_file_parse(TABLE_NAME, writer_span(&lines), store, report, NULL);
}

bool seal_key_table_has_rows(void)
{
    return row_count > 0;
}
