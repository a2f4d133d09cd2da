/* sealshark bpsec accept: what a security acceptor does, to a bundle or to its fragments.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/bpsec/accept.h"

#include "base/guess.h"
#include "base/text.h"
#include "cli/file_sort.h"
#include "cli/input.h"
#include "cli/key_argument.h"
#include "cli/records.h"
#include "cli/result.h"
#include "plugins/bpsec/core/encode/encode.h"
#include "plugins/bpsec/core/layers/judge.h"
#include "plugins/bpsec/core/wire/pasted.h"

const Option accept_options[] = {
    {OPTION(FLAG, AcceptSettings, payload, "payload"), .help = "Write only the payload"},
    {OPTION(FLAG, AcceptSettings, strict, "strict"),
     .help = "Refuse a warning too, and a finding that breaks a MUST"},
    {0},
};

static void print_findings(Command *command, const Finding *findings, uint64_t target)
{
    for (const Finding *finding = findings; finding; finding = finding->next)
        fprintf(stderr, "%s\n",
                report_finding(&command->report, command->arena, &bpsec_findings[finding->kind],
                               "block", target));
}

static void print_operation(Command *command, const BpsecOperation *operation)
{
    Explain *steps = report_explain(&command->report);
    bool is_bib = operation->block->block->type == BLOCK_BIB;
    uint64_t target = operation->target.value;
    if (operation->content_key.data)
        explain(steps, operation->content_key, "key of block %" G_GUINT64_FORMAT, target);
    if (operation->input.data)
        explain(steps, operation->input, "%s of block %" G_GUINT64_FORMAT, is_bib ? "IPPT" : "AAD",
                target);
    if (operation->plaintext.data)
        explain(steps, operation->plaintext, "plaintext of block %" G_GUINT64_FORMAT, target);
    fprintf(stderr, "%s\n",
            report_check(&command->report, command->arena, is_bib ? CHECK_BIB : CHECK_BCB, "block",
                         target, &operation->outcome.verdict));
    print_findings(command, operation->outcome.findings, target);
}

static void print_report(Command *command, const BpsecReport *report)
{
    for (size_t i = 0; i < report->block_count; i++) {
        const BpsecBlock *block = &report->blocks[i];
        if (block->fault)
            fprintf(stderr, "block %" G_GUINT64_FORMAT ": %s\n", block->block->number,
                    block->fault);
        for (size_t j = 0; j < block->operation_count; j++)
            print_operation(command, &block->operations[j]);
    }
    print_findings(command, report->findings, 0);
    if (report->unmet) {
        FindingType type = bpsec_findings[FINDING_REQUIRED_MISSING];
        type.summary = reason_text(command->arena, report->unmet);
        fprintf(stderr, "%s\n",
                report_finding(&command->report, command->arena, &type, "block", 1));
    }
}

Span read_bundles(Command *command, const char *path)
{
    Span content = read_encoded(command, path);
    if (!content.data ||
        !check_file_sort(command, path, content, SORT(SORT_BUNDLE), "a BPv7 bundle"))
        return SPAN_NONE;
    Span text = guess_text(command->arena, content);
    if (!pasted_starts_bundle(command->arena, text))
        return content;
    Writer bytes = writer_on(command->arena);
    while (text.size) {
        Span lines = span_head(text, pasted_cut(text));
        Span decoded = pasted_decode(command->arena, lines);
        if (!decoded.data) {
            command_fail(command, "%s has a line that is neither hex nor base64", input_name(path));
            return SPAN_NONE;
        }
        writer_put(&bytes, decoded);
        text = span_from(text, lines.size);
    }
    return writer_span(&bytes);
}

static bool is_fragment(const Bundle *bundle)
{
    return bundle->primary.flags & BUNDLE_FLAG_FRAGMENT;
}

/* Appends to a list of Bundles, in which only fragments may have company. */
static bool read_file_of_bundles(Command *command, const char *path, GArray *bundles)
{
    Span bytes = read_bundles(command, path);
    if (!bytes.data)
        return false;
    bool is_first = true;
    do {
        Bundle bundle;
        bool is_read = bundle_read(command->arena, bytes, &bundle);
        bool may_follow = !bundles->len ||
                          (is_fragment(&g_array_index(bundles, Bundle, 0)) && is_fragment(&bundle));
        if (!is_first && !(is_read && may_follow))
            return command_fail(command, "%s: %zu bytes follow the bundle", input_name(path),
                                bytes.size);
        if (!is_read)
            return command_fail(command, "%s is not a BPv7 bundle", input_name(path));
        if (bundle.fault)
            return command_fail(command, "%s: %s", input_name(path), bundle.fault);
        if (!may_follow)
            return command_fail(command, "%s: only fragments can be given together",
                                input_name(path));
        g_array_append_val(bundles, bundle);
        bytes = span_from(bytes, bundle.raw.size);
        is_first = false;
    } while (bytes.size);
    return true;
}

typedef struct {
    Command *command;
    const char *name;
    bool is_strict;
    bool has_fragments;
    const BpsecReport *report; /* of the bundle, or of the whole that the fragments make */
    bool has_problem;          /* in that */
    bool verify_alone;         /* some fragments do; it is a fault if others do not */
    const char *fault;         /* of the fragments */
} Accepting;

static void take_bundle(Accepting *accepting, const BpsecRecord *record, const BpsecReport *report)
{
    if (accepting->has_fragments && is_fragment(report->bundle)) {
        BpsecReport own = *report;
        own.unmet = NULL;
        print_report(accepting->command, &own);
        accepting->verify_alone |= record->verifies_alone;
    } else if (!accepting->report) {
        accepting->report = report;
    } else if (!span_equal(accepting->report->bundle->raw, report->bundle->raw)) {
        accepting->fault = "The fragments make more than one bundle";
    }
}

/* A repeated IV weakens secrecy, but the bundle is still the sender's. The example in RFC 9173
 * §A.4 has one. */
static bool is_allowed(const Event *event)
{
    return event->kind == EVENT_FINDING && event->protocol == &bpsec_protocol &&
           (event->finding.kind == BPSEC_IV_SHARED || event->finding.kind == BPSEC_IV_REUSE);
}

static bool is_refused(const Accepting *accepting, const Event *event)
{
    if (accepting->is_strict)
        return event_is_problem(event) || event_fails_if_strict(event);
    return event_is_problem(event) && !is_allowed(event);
}

static const char *fault_of_fragments(Arena *arena, const Event *event)
{
    const FindingEvent *finding = &event->finding;
    bool is_in_fragment = event->depth > 0;
    if (event->kind == EVENT_CHECK || (is_in_fragment && finding->part != BPSEC_PART_FRAGMENT))
        return "A fragment has a security block of its own that does not verify";
    if (finding->kind == BPSEC_FRAGMENT_UNVERIFIED)
        return "Some fragments verify on their own, but not all";
    if (finding->detail)
        return reason_text(arena, reason_copy(arena, finding->detail));
    return event_finding_type(event->protocol, finding->kind)->summary;
}

static void take_event(void *context, const Event *event)
{
    Accepting *accepting = context;
    if (event->kind == EVENT_UNIT && event->unit.parsed)
        take_bundle(accepting, (const void *)event->unit.record.data, event->unit.parsed);
    if (!is_refused(accepting, event))
        return;
    /* The whole is a unit inside its last fragment. */
    bool is_in_whole = event->depth > 1;
    if (!accepting->has_fragments || is_in_whole)
        accepting->has_problem = true;
    else if (!accepting->fault)
        accepting->fault = fault_of_fragments(accepting->command->arena, event);
}

/* SPAN_NONE after a failure, which it reports. */
static Span accept_bundle(const Accepting *accepting)
{
    Command *command = accepting->command;
    const BpsecReport *report = accepting->report;
    if (!bundle_has_security(report->bundle) && !accepting->verify_alone) {
        command_fail(command, "%s has no BIB or BCB, so nothing vouches for it", accepting->name);
        return SPAN_NONE;
    }
    print_report(command, report);
    Span accepted = accepting->has_problem ? SPAN_NONE : bpsec_accept(command->arena, report);
    if (!accepted.data)
        command_fail(command, "%s is not accepted%s", accepting->name,
                     is_fragment(report->bundle) ? "; it is a fragment, so give the others with it"
                                                 : "");
    return accepted;
}

bool run_accept(Command *command, const void *own_settings)
{
    const AcceptSettings *settings = own_settings;
    g_autoptr(GArray) bundles = g_array_new(false, false, sizeof(Bundle));
    if (!load_key_option(command))
        return false;
    for (size_t i = 0; i < MAX(command->operands.count, 1); i++)
        if (!read_file_of_bundles(command, command_operand(command, i), bundles))
            return false;
    Accepting accepting = {.command = command,
                           .name = command->operands.count > 1
                                       ? "the bundle"
                                       : input_name(command_operand(command, 0)),
                           .is_strict = settings->strict,
                           .has_fragments = bundles->len > 1};
    Sink sink = {take_event, &accepting, true};
    g_autoptr(Engine) engine = records_engine(command, sink);
    BpsecCapture *capture = engine_state(engine, &bpsec_protocol);
    capture->is_acceptor = true;
    capture->reassembly = accepting.has_fragments ? REASSEMBLE_ALL : REASSEMBLE_NONE;
    for (uint32_t i = 0; i < bundles->len && !accepting.fault; i++)
        records_judge(engine, &bpsec_bundle_layer, i + 1, g_array_index(bundles, Bundle, i).raw,
                      command->arena);
    engine_report_unfinished(engine, sink);
    if (accepting.fault)
        return command_fail(command, "%s is not accepted. %s", accepting.name, accepting.fault);
    if (!accepting.report)
        return command_fail(command, "the fragments of %s make no bundle", accepting.name);

    Span accepted = accept_bundle(&accepting);
    if (!accepted.data)
        return false;
    if (!settings->payload)
        return write_result(command, accepted, OUTPUT_SECRET);
    Bundle bundle;
    const BundleBlock *payload = bundle_read(command->arena, accepted, &bundle)
                                     ? bundle_find_type(&bundle, BLOCK_PAYLOAD)
                                     : NULL;
    return payload ? write_result(command, payload->data, OUTPUT_SECRET)
                   : command_fail(command, "%s has no payload block", accepting.name);
}
