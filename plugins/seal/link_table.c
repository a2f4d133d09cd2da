/* Statistics → SSP21 Links, which is `-z seal,links`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/link_table.h"
#include "plugins/seal/log.h"

#include <epan/stat_tap_ui.h>
#include <epan/tap.h>

#define TITLE "SSP21 Links"
/* A link need not have a packet with a check or a finding, so the table listens to all. */
#define TAP_NAME "frame"

static bool is_listening;

static void set_cell(const stat_tap_table *table, unsigned row, unsigned column, const char *text)
{
    stat_tap_table_item_type *cell = stat_tap_get_field_data(table, row, column);
    g_free(unconst(cell->value.string_value));
    cell->value.string_value = g_strdup(text);
}

static void add_row(stat_tap_table *table)
{
    stat_tap_table_item_type cells[LINK_CELLS];
    for (size_t i = 0; i < LINK_CELLS; i++)
        cells[i] = (stat_tap_table_item_type){.type = TABLE_ITEM_STRING};
    stat_tap_init_table_row(table, table->num_elements, LINK_CELLS, cells);
}

/* Rows cannot be taken out, so those of an earlier capture are left blank. */
static void fill_table(void *ui)
{
    stat_tap_table *table = stat_tap_find_table(ui, TITLE);
    if (!table)
        return;
    const LinkList *list = log_links();
    unsigned count = list ? list->links->len : 0;
    g_autoptr(Arena) arena = arena_new();
    while (table->num_elements < count + (list && list->is_partial))
        add_row(table);
    for (unsigned row = 0; row < table->num_elements; row++) {
        LinkRow own = row < count ? link_row(arena, list->links->pdata[row]) : (LinkRow){0};
        if (row == count && list && list->is_partial)
            own.cells[CELL_INITIATOR] = "(more links than the table holds)";
        for (unsigned column = 0; column < LINK_CELLS; column++)
            set_cell(table, row, column, own.cells[column] ? own.cells[column] : "");
    }
}

static tap_packet_status ask_to_fill(void *context G_GNUC_UNUSED, packet_info *pinfo G_GNUC_UNUSED,
                                     epan_dissect_t *edt G_GNUC_UNUSED,
                                     const void *data G_GNUC_UNUSED,
                                     tap_flags_t flags G_GNUC_UNUSED)
{
    return TAP_PACKET_REDRAW;
}

/* A link's row is whole only after the last packet, and Wireshark does not tell a table when it is
 * about to be drawn. But it draws the newest listener first, so one is added here, after its own.
 */
static tap_packet_status listen_for_drawing(void *context, packet_info *pinfo, epan_dissect_t *edt,
                                            const void *data, tap_flags_t flags)
{
    if (!is_listening) {
        g_autoptr(GString) error =
            register_tap_listener(TAP_NAME, ((stat_data_t *)context)->stat_tap_data, NULL,
                                  TL_IS_DISSECTOR_HELPER, NULL, ask_to_fill, fill_table, NULL);
        is_listening = !error;
    }
    return ask_to_fill(context, pinfo, edt, data, flags);
}

static void open_table(stat_tap_table_ui *ui)
{
    if (is_listening)
        remove_tap_listener(ui);
    is_listening = false;
    if (!stat_tap_find_table(ui, TITLE))
        stat_tap_add_table(ui, stat_tap_init_table(TITLE, LINK_CELLS, 0, NULL));
}

static void free_cell(stat_tap_table *table G_GNUC_UNUSED, unsigned row G_GNUC_UNUSED,
                      unsigned column G_GNUC_UNUSED, stat_tap_table_item_type *cell)
{
    g_free(unconst(cell->value.string_value));
    cell->value.string_value = NULL;
}

void seal_register_link_table(void)
{
    static stat_tap_table_item columns[LINK_CELLS];
    static stat_tap_table_ui ui = {.group = REGISTER_PACKET_STAT_GROUP_UNSORTED,
                                   .title = TITLE,
                                   .tap_name = TAP_NAME,
                                   .cli_string = "seal,links",
                                   .stat_tap_init_cb = open_table,
                                   .packet_func = listen_for_drawing,
                                   .stat_tap_free_table_item_cb = free_cell,
                                   .nfields = LINK_CELLS,
                                   .fields = columns};
    for (size_t i = 0; i < LINK_CELLS; i++)
        columns[i] =
            (stat_tap_table_item){TABLE_ITEM_STRING, TAP_ALIGN_LEFT, link_cell_titles[i], "%s"};
    register_stat_tap_table_ui(&ui);
}
