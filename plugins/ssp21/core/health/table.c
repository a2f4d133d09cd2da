/* The links of a capture: which one a connection belongs to, and when each needs another look.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/core/health/state.h"

#include "engine/idle.h"

typedef struct {
    Health health;
    Arena *arena;
    IdleEntry idle;
    const char *services[SSP21_SIDES]; /* under which it is filed; NULL on a serial line */
    int64_t deadline;                  /* no later than health_deadline() */
    GSequenceIter *timer;              /* or NULL */
} Row;

struct Ssp21HealthTable {
    Engine *engine;
    const Protocol *protocol;
    uint64_t count;
    GHashTable *by_id;
    GHashTable *by_service; /* of GQueue */
    IdleQueue rows[2];      /* by whether they have been up */
    GSequence *timers;
    GHashTable *with_findings; /* the set of rows that may have some still to make */
    uint32_t last_frame;
};

static void free_queue(void *queue)
{
    g_queue_free(queue);
}

static void free_row(void *row)
{
    arena_free(((Row *)row)->arena);
}

Ssp21HealthTable *ssp21_health_new(Engine *engine, const Protocol *protocol)
{
    Ssp21HealthTable *table = g_new(Ssp21HealthTable, 1);
    *table = (Ssp21HealthTable){
        .engine = engine,
        .protocol = protocol,
        .by_id = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, free_row),
        .by_service = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, free_queue),
        .timers = g_sequence_new(NULL),
        .with_findings = g_hash_table_new(NULL, NULL),
    };
    return table;
}

void ssp21_health_free(Ssp21HealthTable *table)
{
    if (!table)
        return;
    g_hash_table_unref(table->with_findings);
    g_sequence_free(table->timers);
    g_hash_table_unref(table->by_service);
    g_hash_table_unref(table->by_id);
    g_free(table);
}

/* One end with its port, and the other without, since a client's port changes. */
static const char *service_name(Arena *arena, uint32_t site, bool is_tcp, const Endpoint *server,
                                const Endpoint *client)
{
    return arena_printf(arena, "%u %d %s %s", site, is_tcp, endpoint_text(arena, server),
                        endpoint_host(arena, client));
}

static const char *service_of(Arena *arena, const Ssp21Observation *seen, bool is_senders)
{
    const Endpoint *ends[] = {&seen->origin.destination, &seen->origin.source};
    return service_name(arena, seen->link->site, seen->is_tcp, ends[is_senders], ends[!is_senders]);
}

/* Two ends may have one name, on one host; then the port that has not changed tells them apart. */
static unsigned side_in(const Health *health, const Ssp21Observation *seen)
{
    const End *ends = health->ends;
    if (strcmp(ends[0].name, ends[1].name) != 0)
        return strcmp(seen->link->names[seen->side], ends[0].name) != 0;
    if (!seen->link->has_ports)
        return seen->side;
    return seen->origin.source.port == ends[1].endpoint.port ||
           seen->origin.destination.port == ends[0].endpoint.port;
}

static bool has_names(const Health *health, const Ssp21Observation *seen)
{
    unsigned side = side_in(health, seen);
    return strcmp(health->ends[side].name, seen->link->names[seen->side]) == 0 &&
           strcmp(health->ends[!side].name, seen->link->names[!seen->side]) == 0;
}

static Row *find_by_service(const Ssp21HealthTable *table, const Ssp21Observation *seen,
                            bool is_senders)
{
    const GQueue *rows = g_hash_table_lookup(
        table->by_service, service_of(engine_scratch(table->engine), seen, is_senders));
    for (const GList *item = rows ? rows->head : NULL; item; item = item->next)
        if (has_names(&((Row *)item->data)->health, seen))
            return item->data;
    return NULL;
}

/* For a new connection: the link of the session that it continues, or one between the same ends
 * that shares a port with it. */
static Row *find_row(const Ssp21HealthTable *table, const Ssp21Observation *seen)
{
    const Ssp21Session *session = seen->result->session;
    Row *row = session ? g_hash_table_lookup(table->by_id, &session->health_id) : NULL;
    if (row && has_names(&row->health, seen))
        return row;
    if (!seen->link->has_ports)
        return NULL;
    row = find_by_service(table, seen, false);
    /* An initiator may use one UDP port for several responders. */
    bool is_request = seen->message->function.value == SSP21_REQUEST_HANDSHAKE_BEGIN;
    return row || (is_request && !seen->is_tcp) ? row : find_by_service(table, seen, true);
}

static void file_under(Ssp21HealthTable *table, const char *service, Row *row)
{
    GQueue *rows = g_hash_table_lookup(table->by_service, service);
    if (!rows) {
        rows = g_queue_new();
        g_hash_table_insert(table->by_service, g_strdup(service), rows);
    }
    g_queue_push_tail(rows, row);
}

static Row *add_row(Ssp21HealthTable *table, const Ssp21Observation *seen)
{
    Arena *arena = arena_new();
    Row *row = ARENA_NEW(arena, Row);
    Health *health = &row->health;
    row->arena = arena;
    *health = (Health){.id = ++table->count,
                       .initiator = seen->side,
                       .has_addresses = seen->link->has_addresses,
                       .first = seen->origin,
                       .first_at = engine_clock(table->engine)};
    for (unsigned side = 0; side < SSP21_SIDES; side++) {
        bool is_sender = side == seen->side;
        health->ends[side].name = arena_string(arena, span_text(seen->link->names[side]));
        health->ends[side].endpoint = is_sender ? seen->origin.source : seen->origin.destination;
        if (seen->link->has_ports) {
            const char *service = service_of(engine_scratch(table->engine), seen, is_sender);
            row->services[side] = arena_string(arena, span_text(service));
            file_under(table, service, row);
        }
    }
    g_hash_table_insert(table->by_id, &health->id, row);
    return row;
}

static Step step_of(const Ssp21HealthTable *table, Health *health)
{
    return (Step){.engine = table->engine,
                  .protocol = table->protocol,
                  .health = health,
                  .now = engine_clock(table->engine),
                  .origin = engine_origin(table->engine)};
}

/* It changes nothing, since a live capture may go on. */
static void finish(const Ssp21HealthTable *table, const Row *row)
{
    Health copy = row->health;
    Step step = step_of(table, &copy);
    health_finish(&step);
}

static void remove_row(Ssp21HealthTable *table, Row *row)
{
    for (unsigned side = 0; side < SSP21_SIDES && row->services[side]; side++) {
        GQueue *rows = g_hash_table_lookup(table->by_service, row->services[side]);
        g_queue_remove(rows, row);
        if (!rows->length)
            g_hash_table_remove(table->by_service, row->services[side]);
    }
    if (row->timer)
        g_sequence_remove(row->timer);
    idle_remove(&row->idle);
    g_hash_table_remove(table->with_findings, row);
    g_hash_table_remove(table->by_id, &row->health.id);
}

static int compare_deadlines(const void *first, const void *second, void *context G_GNUC_UNUSED)
{
    const Row *a = first;
    const Row *b = second;
    if (a->deadline != b->deadline)
        return a->deadline < b->deadline ? -1 : 1;
    return (a->health.id > b->health.id) - (a->health.id < b->health.id);
}

/* Most messages put the deadline off. The timer is then left to run out, which is cheaper. */
static void set_timer(Ssp21HealthTable *table, Row *row)
{
    int64_t deadline = health_deadline(&row->health);
    if (deadline >= (row->timer ? row->deadline : NEVER))
        return;
    if (row->timer)
        g_sequence_remove(row->timer);
    row->deadline = deadline;
    row->timer = g_sequence_insert_sorted(table->timers, row, compare_deadlines, NULL);
}

uint64_t ssp21_health_note(Ssp21HealthTable *table, uint64_t id, const Ssp21Observation *seen)
{
    Row *row = g_hash_table_lookup(table->by_id, &id);
    row = row ? row : find_row(table, seen);
    row = row ? row : add_row(table, seen);
    Step step = step_of(table, &row->health);
    step.origin = seen->origin;
    step.seen = seen;
    step.side = side_in(&row->health, seen);
    if (seen->result->session)
        seen->result->session->health_id = row->health.id;
    health_take_message(&step);
    idle_touch(&table->rows[row->health.was_up], &row->idle, row, step.now);
    set_timer(table, row);
    return row->health.id;
}

void ssp21_health_note_syn(Ssp21HealthTable *table, const Flow *flow, unsigned side,
                           bool is_accepted)
{
    unsigned server = is_accepted ? side : !side;
    const char *service = service_name(engine_scratch(table->engine), flow_site(flow), true,
                                       flow_end(flow, server), flow_end(flow, !server));
    const GQueue *rows = g_hash_table_lookup(table->by_service, service);
    for (const GList *item = rows ? rows->head : NULL; item; item = item->next) {
        Row *row = item->data;
        unsigned server_side = strcmp(row->services[0], service) != 0;
        Step step = step_of(table, &row->health);
        step.origin = flow_origin(flow, side);
        step.side = is_accepted ? server_side : !server_side;
        silence_take_syn(&step, is_accepted);
        set_timer(table, row);
    }
}

static void run_timers(Ssp21HealthTable *table)
{
    while (!g_sequence_is_empty(table->timers)) {
        Row *row = g_sequence_get(g_sequence_get_begin_iter(table->timers));
        if (row->deadline > engine_clock(table->engine))
            return;
        g_sequence_remove(g_steal_pointer(&row->timer));
        Step step = step_of(table, &row->health);
        health_pass_time(&step);
        if (health_has_findings(&row->health))
            g_hash_table_add(table->with_findings, row);
        set_timer(table, row);
    }
}

static gboolean make_findings(void *row, void *value G_GNUC_UNUSED, void *table)
{
    Step step = step_of(table, &((Row *)row)->health);
    health_make_findings(&step);
    return true;
}

void ssp21_health_expire(Ssp21HealthTable *table)
{
    run_timers(table);
    bool is_tick = engine_frame(table->engine)->number == table->last_frame;
    table->last_frame = engine_frame(table->engine)->number;
    if (is_tick)
        g_hash_table_foreach_remove(table->with_findings, make_findings, table);
    for (size_t i = 0; i < G_N_ELEMENTS(table->rows); i++) {
        while (table->rows[i].by_age.length > LIMIT_SSP21_LINKS) {
            finish(table, idle_oldest(&table->rows[i]));
            remove_row(table, idle_oldest(&table->rows[i]));
        }
    }
}

void ssp21_health_report(const Ssp21HealthTable *table)
{
    for (size_t i = 0; i < G_N_ELEMENTS(table->rows); i++)
        for (const GList *item = table->rows[i].by_age.head; item; item = item->next)
            finish(table, item->data);
}
