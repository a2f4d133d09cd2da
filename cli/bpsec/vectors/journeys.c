/* Breaches that take several bundles to show: fragments, hops and status reports.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/bpsec/vectors/sample.h"

#include "cli/bpsec/forwarding.h"

#define STEP_MS 10
#define FRAGMENT_SIZE 20

static void add_message(Sample *sample, Message message)
{
    Conversation *conversation = &sample->vector->conversation;
    message.time_ms = conversation->count * STEP_MS;
    conversation_add(sample->arena, conversation, message);
}

/* For the message that breaks the vector's rule. */
static Lesson breach(const Sample *sample, const char *duty)
{
    const Vector *vector = sample->vector;
    return (Lesson){.purpose = vector->comment, .rule = vector->rule, .duty = duty};
}

static void send_secured(Sample *sample)
{
    sample_secure(sample);
    add_message(sample,
                (Message){CLIENT, .bytes = sample->secured, .what = "A secured bundle",
                          .lesson = {.purpose = "It leaves its source, and keeps every rule",
                                     .section = "RFC 9172 3"}});
}

static void forward(Sample *sample, Lesson lesson)
{
    Span bytes = sample_bytes(sample);
    lesson.change = describe_change(sample->arena, sample->secured, bytes, "the bundle");
    add_message(sample, (Message){CLIENT, .bytes = bytes, .what = "The bundle after a relay",
                                  .lesson = lesson, .hop = 1});
}

static void send_report(Sample *sample, ReportedEvent event, uint64_t reason_code, uint8_t hop)
{
    StatusReport report = {.reason_code = reason_code, .subject = sample->bundle.primary};
    report.asserts[event] = true;
    Span bytes = report_bundle(sample->arena, &report, sample_eid(sample, "ipn:1.0"),
                               report.subject.creation_time, report.subject.sequence);
    add_message(sample, (Message){SERVER, .bytes = bytes, .what = "A status report",
                                  .lesson = breach(sample, NULL), .hop = hop});
}

static void change_payload(Sample *sample)
{
    BundleBlock *payload = sample_block(sample, PAYLOAD_NUMBER);
    payload->data = sample_changed(sample, payload->data, 0);
}

static void drop_bcb_from_fragment(Sample *sample)
{
    sample_secure(sample);
    add_message(sample,
                (Message){CLIENT, .what = "The first fragment",
                          .bytes = fragment_of(sample->arena, &sample->bundle, 0, FRAGMENT_SIZE),
                          .lesson = {.purpose = "It has the BCB", .section = "RFC 9171 5.8"}});
    sample_remove(sample, sample->number);
    add_message(sample, (Message){CLIENT, .what = "The second fragment",
                                  .bytes = fragment_of(sample->arena, &sample->bundle,
                                                       FRAGMENT_SIZE, SIZE_MAX),
                                  .lesson = breach(sample, "may take the BCB of the first")});
}

static void secure_fragments(Sample *sample)
{
    Bundle whole = sample->bundle;
    for (size_t offset = 0; offset < sample->vector->payload.size; offset += FRAGMENT_SIZE) {
        bundle_read(sample->arena, fragment_of(sample->arena, &whole, offset, FRAGMENT_SIZE),
                    &sample->bundle);
        sample_secure(sample);
        add_message(sample, (Message){CLIENT, .bytes = sample->secured, .what = "A fragment",
                                      .lesson = breach(sample, "may accept or reject it")});
    }
}

static void deliver_changed(Sample *sample)
{
    send_secured(sample);
    change_payload(sample);
    forward(sample, (Lesson){.purpose = "Its payload was changed on the way",
                             .section = sample->vector->rule->section,
                             .duty = "must not deliver it"});
    send_report(sample, REPORTED_DELIVERED, REASON_CODE_NONE, 1);
}

static void strip_and_change(Sample *sample)
{
    send_secured(sample);
    sample_remove(sample, sample->number);
    change_payload(sample);
    forward(sample, breach(sample, "must reject it if its policy requires the BIB"));
}

static void report_falsely(Sample *sample)
{
    send_secured(sample);
    send_report(sample, REPORTED_DELETED, sample->argument, 0);
}

static void narrow_scope(Sample *sample)
{
    send_secured(sample);
    sample_parameter(sample, BIB_SCOPE, BCB_SCOPE)->value = sample_uint(sample, 0);
    sample_write_asb(sample);
    forward(sample, breach(sample, "must reject it"));
}

static void reuse_iv(Sample *sample)
{
    Bundle plain = sample->bundle;
    send_secured(sample);
    sample->bundle = plain;
    sample_primary(sample)->sequence++;
    sample_set_payload(sample, sample->vector->payload.size);
    sample_secure(sample);
    add_message(sample, (Message){CLIENT, .bytes = sample->secured, .what = "The next bundle",
                                  .lesson = breach(sample, "can tell only if it remembers IVs")});
}

static const Recipe recipes[] = {
    {"not-in-fragment", 0, 18, VECTOR_ACCEPTABLE, drop_bcb_from_fragment, 0,
     "The second fragment lacks the BCB, which is marked for replication", VISIBLE_TO_CAPTURE},
    {"on-fragments", 25, 0, VECTOR_ACCEPTABLE, secure_fragments, 0,
     "Each fragment was given a BIB of its own", VISIBLE_TO_CAPTURE},
    {"delivered", 27, 26, VECTOR_INVALID, deliver_changed, 0,
     "The destination reports that it delivered a bundle whose payload was changed",
     VISIBLE_TO_CAPTURE},
    {"stripped", 28, 0, VECTOR_INVALID, strip_and_change, 0,
     "A relay removes the BIB, and changes the payload", VISIBLE_TO_CAPTURE},
    {"reason-13", 30, 0, VECTOR_ACCEPTABLE, report_falsely, REASON_CODE_UNKNOWN_OPERATION,
     "The destination reports an unknown operation, though the context is a default one",
     VISIBLE_TO_CAPTURE},
    {"reason-15", 30, 0, VECTOR_ACCEPTABLE, report_falsely, REASON_CODE_FAILED_OPERATION,
     "The destination reports a failed operation, though the bundle verifies", VISIBLE_TO_CAPTURE},
    {"reason-16", 30, 0, VECTOR_ACCEPTABLE, report_falsely, REASON_CODE_CONFLICTING_OPERATION,
     "The destination reports operations that conflict, though there is only one",
     VISIBLE_TO_CAPTURE},
    {"scope-altered", 44, 0, VECTOR_INVALID, narrow_scope, 0,
     "A relay changes the scope from 7 to 0", VISIBLE_TO_CAPTURE},
    {"iv-reused", 0, 52, VECTOR_INVALID, reuse_iv, 0,
     "A second payload is encrypted with the key and IV of the first", VISIBLE_TO_CAPTURE},
};

void add_journeys(VectorSet *set)
{
    add_recipes(set, recipes, G_N_ELEMENTS(recipes));
}
