/* Tells apart the networks that use the same addresses.
 *
 * A capture point is an interface and the VLAN on it. Two hosts may well be seen at several: a tag
 * may be there in one direction only, a tap has an interface for each, and a packet may pass two.
 * So a new point makes a new site only if nothing says that it belongs to an old one.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "engine/state.h"

#define NO_SITE UINT16_MAX

/* Where the packets from one of two hosts have been seen. */
typedef struct {
    uint64_t point;
    uint16_t site;
    uint8_t sender;
    bool is_guess; /* the site only lacked a point for this sender */
} SitePoint;

typedef struct Hosts {
    FlowKey key; /* without ports */
    size_t flow_count;
    IdleEntry idle; /* while they have no flow */
    uint16_t site_count;
    unsigned point_count;
    SitePoint *points;
} Hosts;

typedef struct Sites {
    GHashTable *by_key;
    IdleQueue by_age;
} Sites;

/* A packet whose site is sought. */
typedef struct {
    Engine *engine;
    const FlowKey *key;
    Hosts *hosts;
    SitePoint seen;
    FitsFlow fits;
    void *context;
} Question;

void sites_begin(Engine *engine)
{
    engine->sites = g_new(Sites, 1);
    *engine->sites =
        (Sites){.by_key = g_hash_table_new(flow_key_hash, flow_key_equal),
                .by_age = {.idle_seconds = LIMIT_PROTECTED_IDLE_SECONDS, .most = LIMIT_FLOWS}};
}

static Hosts *hosts_of(Engine *engine, const Endpoint *first, const Endpoint *second)
{
    Sites *sites = engine->sites;
    Input ends = {.from = *first, .to = *second};
    ends.from.port = ends.to.port = 0;
    FlowKey key = flow_key_of(FLOW_RECORDS, &ends, NULL, &(unsigned){0});
    Hosts *hosts = g_hash_table_lookup(sites->by_key, &key);
    if (!hosts) {
        hosts = g_new0(Hosts, 1);
        hosts->key = key;
        g_hash_table_insert(sites->by_key, &hosts->key, hosts);
    }
    if (!hosts->flow_count)
        idle_touch(&sites->by_age, &hosts->idle, hosts, engine->clock);
    return hosts;
}

void sites_add_flow(Flow *flow)
{
    flow->hosts = hosts_of(flow->engine, &flow->key.ends[0], &flow->key.ends[1]);
    flow->hosts->flow_count++;
    idle_remove(&flow->hosts->idle);
}

void sites_remove_flow(const Flow *flow)
{
    Hosts *hosts = flow->hosts;
    if (!--hosts->flow_count)
        idle_touch(&flow->engine->sites->by_age, &hosts->idle, hosts, flow->engine->clock);
}

/* Most packets are of a flow at the first site, which is about to be looked up anyway. */
static Question question_about(Engine *engine, const FlowKey *key, const Input *input)
{
    const Flow *flow = flow_find(engine, key);
    bool is_higher = memcmp(input->from.address, input->to.address, sizeof input->to.address) > 0;
    return (Question){engine, key, flow ? flow->hosts : hosts_of(engine, &input->from, &input->to),
                      .seen = {sighting_point(&input->sighting), .sender = is_higher}};
}

static SitePoint *find_point(const Hosts *hosts, uint64_t point, unsigned sender)
{
    for (unsigned i = 0; i < hosts->point_count; i++)
        if (hosts->points[i].point == point && hosts->points[i].sender == sender)
            return &hosts->points[i];
    return NULL;
}

static uint16_t add_point(const Question *question, uint16_t site, bool is_guess)
{
    Hosts *hosts = question->hosts;
    if (hosts->point_count < 2 * LIMIT_SITES) {
        hosts->points = g_renew(SitePoint, hosts->points, hosts->point_count + 1);
        hosts->points[hosts->point_count++] =
            (SitePoint){question->seen.point, site, question->seen.sender, is_guess};
    }
    return site;
}

static uint16_t new_site(Hosts *hosts)
{
    hosts->site_count = MIN(hosts->site_count + 1, LIMIT_SITES);
    return hosts->site_count - 1;
}

static const Flow *flow_at(const Question *question, uint16_t site)
{
    FlowKey key = *question->key;
    key.site = site;
    return flow_find(question->engine, &key);
}

static Fit fit_at(const Question *question, uint16_t site)
{
    const Flow *flow = flow_at(question, site);
    return flow ? question->fits(flow, question->context) : FIT_UNKNOWN;
}

static uint16_t fitting_site(const Question *question)
{
    for (uint16_t site = 0; site < question->hosts->site_count; site++)
        if (fit_at(question, site) == FIT_YES)
            return site;
    return NO_SITE;
}

static bool has_sender(const Hosts *hosts, uint16_t site, unsigned sender)
{
    for (unsigned i = 0; i < hosts->point_count; i++)
        if (hosts->points[i].site == site && hosts->points[i].sender == sender)
            return true;
    return false;
}

/* A tag in one direction changes the network, and a tap the interface. Of several taps, interfaces
 * 0 and 1 go together, then 2 and 3. The better the point would do as the other half, the higher.
 */
static unsigned rate_as_half(uint64_t point, uint64_t other)
{
    if ((uint32_t)point != (uint32_t)other)
        return point >> 32 == other >> 32 ? 2 : 0;
    return point >> 33 == other >> 33 ? 3 : 1;
}

static uint16_t site_lacking_sender(const Question *question)
{
    const Hosts *hosts = question->hosts;
    uint16_t found = NO_SITE;
    unsigned best = 0;
    for (unsigned i = 0; i < hosts->point_count; i++) {
        const SitePoint *other = &hosts->points[i];
        unsigned rating = rate_as_half(question->seen.point, other->point);
        if (rating > best && !has_sender(hosts, other->site, question->seen.sender) &&
            fit_at(question, other->site) != FIT_NO) {
            found = other->site;
            best = rating;
        }
    }
    return found;
}

/* Both directions at one point show that the guesses about that site were wrong. */
static uint16_t join_answers(const Question *question, SitePoint *answers)
{
    Hosts *hosts = question->hosts;
    uint16_t site = answers->site;
    answers->is_guess = false;
    for (unsigned i = hosts->point_count; i > 0; i--)
        if (hosts->points[i - 1].site == site && hosts->points[i - 1].is_guess)
            hosts->points[i - 1] = hosts->points[--hosts->point_count];
    return add_point(question, site, false);
}

static uint16_t place_new_point(const Question *question)
{
    SitePoint *answers = find_point(question->hosts, question->seen.point, !question->seen.sender);
    if (answers && !answers->is_guess)
        return join_answers(question, answers);
    uint16_t site = fitting_site(question);
    if (site != NO_SITE)
        return add_point(question, site, false);
    site = site_lacking_sender(question);
    if (site != NO_SITE)
        return add_point(question, site, true);
    site = new_site(question->hosts);
    if (!answers)
        return add_point(question, site, false);
    answers->site = site;
    return join_answers(question, answers);
}

uint16_t site_of(Engine *engine, const FlowKey *key, const Input *input, FitsFlow fits,
                 void *context)
{
    Question question = question_about(engine, key, input);
    question.fits = fits;
    question.context = context;
    const SitePoint *known = find_point(question.hosts, question.seen.point, question.seen.sender);
    if (!known)
        return place_new_point(&question);
    if (question.hosts->site_count == 1 || flow_at(&question, known->site))
        return known->site;
    /* A connection may begin at one point, and go on at another. */
    uint16_t site = fitting_site(&question);
    return site == NO_SITE ? known->site : site;
}

uint16_t site_apart(Engine *engine, const FlowKey *key, const Input *input)
{
    Question question = question_about(engine, key, input);
    Hosts *hosts = question.hosts;
    const SitePoint *known = find_point(hosts, question.seen.point, question.seen.sender);
    if (known && known->site != key->site)
        return known->site;
    uint16_t site = new_site(hosts);
    for (unsigned i = 0; i < hosts->point_count; i++)
        if (hosts->points[i].point == question.seen.point)
            hosts->points[i].site = site;
    return site;
}

static void forget(Sites *sites, Hosts *hosts)
{
    g_hash_table_remove(sites->by_key, &hosts->key);
    idle_remove(&hosts->idle);
    g_free(hosts->points);
    g_free(hosts);
}

void sites_expire(Engine *engine)
{
    for (Hosts *hosts; (hosts = idle_expired(&engine->sites->by_age, engine->clock));)
        forget(engine->sites, hosts);
}

void sites_free(Engine *engine)
{
    for (Hosts *hosts; (hosts = idle_oldest(&engine->sites->by_age));)
        forget(engine->sites, hosts);
    g_hash_table_unref(engine->sites->by_key);
    g_free(engine->sites);
}
