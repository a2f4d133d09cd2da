/* sealshark bpsec accept: what a security acceptor does, to a bundle or to its fragments.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/bpsec/accept.h"

#include "base/bounds.h"
#include "base/text.h"
#include "cli/file_sort.h"
#include "cli/input.h"
#include "cli/key_argument.h"
#include "cli/result.h"
#include "plugins/bpsec/core/encode/encode.h"
#include "plugins/bpsec/core/verify/fragments.h"
#include "plugins/bpsec/core/wire/pasted.h"

const Option accept_options[] = {
    {OPTION(FLAG, AcceptSettings, payload, "payload"), .help = "Write only the payload"},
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
    Span text = text_to_utf8(command->arena, content);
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
    BpsecVerifier *verifier;
    const char *name;
    Span whole; /* that the fragments make */
    bool all_verify_alone;
    bool meets_demands; /* each fragment does */
    const char *fault;
} Accepting;

static void note_incomplete(uint32_t frame G_GNUC_UNUSED, const Reason *detail, void *context)
{
    Accepting *accepting = context;
    Arena *arena = accepting->command->arena;
    accepting->fault = reason_text(arena, reason_copy(arena, detail));
}

static void take_result(Accepting *accepting, const FragmentResult *result)
{
    if (result->unchecked)
        accepting->fault = reason_text(accepting->command->arena, result->unchecked);
    else if (result->findings)
        accepting->fault = bpsec_findings[result->findings->kind].summary;
    else if (result->unverified_frame)
        accepting->fault = "Some fragments verify on their own, but not all";
    else if (result->whole.data && result->blocks_differ)
        accepting->fault = "Two fragments have different copies of one block";
    else if (result->whole.data && accepting->whole.data &&
             !span_equal(accepting->whole, result->whole))
        accepting->fault = "The fragments make more than one bundle";
    if (result->whole.data) {
        accepting->whole = result->whole;
        accepting->meets_demands = result->meets_demands;
    }
}

static bool reassemble(Accepting *accepting, GArray *bundles)
{
    Command *command = accepting->command;
    Arena *arena = command->arena;
    g_autoptr(Fragments) fragments =
        fragments_new(LIMIT_BPSEC_FRAGMENTS, LIMIT_BPSEC_FRAGMENT_BYTES);
    accepting->all_verify_alone = true;
    for (uint32_t i = 0; i < bundles->len && !accepting->fault; i++) {
        Bundle *bundle = &g_array_index(bundles, Bundle, i);
        bool verifies_alone = bpsec_try_alone(accepting->verifier, arena, bundle);
        BpsecReport report = bpsec_verify(accepting->verifier, arena, bundle, i + 1);
        Bundle rest = bpsec_strip(arena, &report);
        Fragment fragment = {.bundle = &rest,
                             .verifies_alone = verifies_alone,
                             .fails_demand = report.unmet != NULL,
                             .wants_whole = true,
                             .frame = i + 1};
        report.unmet = NULL;
        print_report(command, &report);
        accepting->all_verify_alone &= verifies_alone;
        FragmentResult result = fragments_add(fragments, arena, &fragment);
        take_result(accepting, &result);
        if (!bpsec_all_verified(&report))
            accepting->fault = "A fragment has a security block of its own that does not verify";
    }
    g_autoptr(Arena) scratch = arena_new();
    if (!accepting->fault)
        fragments_list_incomplete(fragments, scratch, note_incomplete, accepting);
    return !accepting->fault ||
           command_fail(command, "%s is not accepted. %s", accepting->name, accepting->fault);
}

/* SPAN_NONE after a failure, which it reports. */
static Span accept_bundle(Accepting *accepting, const Bundle *bundle)
{
    Command *command = accepting->command;
    if (!bundle_has_security(bundle) && !accepting->all_verify_alone) {
        command_fail(command, "%s has no BIB or BCB, so nothing vouches for it", accepting->name);
        return SPAN_NONE;
    }
    BpsecReport report = bpsec_verify(accepting->verifier, command->arena, bundle, 1);
    if (accepting->meets_demands)
        report.unmet = NULL;
    print_report(command, &report);
    Span accepted = bpsec_accept(command->arena, &report);
    if (!accepted.data)
        command_fail(command, "%s is not accepted%s", accepting->name,
                     is_fragment(bundle) ? "; it is a fragment, so give the others with it" : "");
    return accepted;
}

bool run_accept(Command *command, const void *settings)
{
    g_autoptr(GArray) bundles = g_array_new(false, false, sizeof(Bundle));
    if (!load_key_option(command))
        return false;
    for (size_t i = 0; i < MAX(command->operands.count, 1); i++)
        if (!read_file_of_bundles(command, command_operand(command, i), bundles))
            return false;
    g_autoptr(BpsecVerifier) verifier = bpsec_verifier_new(command->keys);
    Accepting accepting = {.command = command,
                           .verifier = verifier,
                           .name = command->operands.count > 1
                                       ? "the bundle"
                                       : input_name(command_operand(command, 0))};
    Bundle bundle = g_array_index(bundles, Bundle, 0);
    if (bundles->len > 1 && !reassemble(&accepting, bundles))
        return false;
    if (bundles->len > 1 && !bundle_read(command->arena, accepting.whole, &bundle))
        return command_fail(command, "the fragments of %s make no bundle", accepting.name);

    Span accepted = accept_bundle(&accepting, &bundle);
    if (!accepted.data)
        return false;
    if (!((const AcceptSettings *)settings)->payload)
        return write_result(command, accepted, OUTPUT_SECRET);
    const BundleBlock *payload = bundle_read(command->arena, accepted, &bundle)
                                     ? bundle_find_type(&bundle, BLOCK_PAYLOAD)
                                     : NULL;
    return payload ? write_result(command, payload->data, OUTPUT_SECRET)
                   : command_fail(command, "%s has no payload block", accepting.name);
}
