/* sealshark dare: open, verify, list and extract.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "base/text.h"
#include "cli/dare/source.h"
#include "cli/input.h"
#include "cli/key_argument.h"
#include "cli/result.h"
#include "plugins/dare/core/verify/file.h"
#include "plugins/dare/core/wire/frame.h"

#define LONGEST_NAME 80

typedef struct {
    bool unknown_signers;
    bool must_be_signed;
    uint64_t frame;
} Settings;

static const Option judging_options[] = {
    {OPTION(FLAG, Settings, unknown_signers, "unknown-signers"),
     .help = "Do not count a signature whose key is missing as a failure"},
    {OPTION(FLAG, Settings, must_be_signed, "signed"),
     .help = "Fail on a message or payload without a signature that verifies"},
    {0},
};

static const Option extract_options[] = {
    {OPTION(NUMBER, Settings, frame, "frame"), .help = "Only the frame with this index"},
    {0},
};

/* A pass over the messages or frames of one file. */
typedef struct {
    Command *command;
    const Settings *settings;
    Arena *scratch;
    DareItem item;
    const char *unit; /* "frame" or "message" */
    uint64_t number;  /* its index, or its place in the file if it has none */
    Result *result;
    bool wants_one; /* faults elsewhere in the file do not count */
    bool is_stray;  /* the item is a message that follows a container's frames */
    uint64_t faulty;
    uint64_t taken;
    uint64_t unchecked; /* messages, and frames with a payload, in which no check verified */
} Pass;

static bool visit_each(Pass *pass, bool (*visit)(Pass *pass))
{
    Command *command = pass->command;
    g_auto(DareBytes) source = {0};
    if (!load_key_option(command) ||
        !dare_bytes_read(&source, command, command_operand(command, 0)))
        return false;
    g_autoptr(Arena) scratch = arena_new();
    g_autoptr(DareVerifier) verifier = dare_verifier_new(command->arena, command->keys);
    DareFile file = dare_file(verifier, source.bytes);
    file.explain = report_explain(&command->report);
    pass->scratch = scratch;
    bool go_on = true;
    for (; go_on && dare_file_next(&file, scratch, &pass->item); arena_clear(scratch)) {
        const DareEntry *entry = pass->item.result->entry;
        pass->is_stray = !entry && file.container.ledger;
        pass->unit = entry && (file.container.ledger || dare_starts_frame(source.bytes))
                         ? "frame"
                         : "message";
        pass->number = entry ? entry->index : file.count - 1;
        go_on = visit(pass);
    }
    pass->scratch = NULL;
    if (go_on && file.container.stray && !pass->wants_one)
        return command_fail(
            command, "%s: a message follows the container's last frame, and is no part of it",
            input_name(command_operand(command, 0)));
    return go_on;
}

static bool is_fault(const Pass *pass, const DareCheck *check)
{
    Status status = check->verdict.status;
    return status < STATUS_NO_KEY || (status == STATUS_NO_KEY && check->kind == CHECK_SIGNATURE &&
                                      !pass->settings->unknown_signers);
}

static bool carries_data(const DareItem *item)
{
    return !item->result->entry || item->envelope.payload.size;
}

/* Prints each finding and each check that is at best `shown`. False if the item has a fault. */
static bool judge(Pass *pass, FILE *to, Status shown)
{
    Report *report = &pass->command->report;
    const DareResult *result = pass->item.result;
    bool sound = true;
    for (size_t i = 0; i < result->check_count; i++) {
        const DareCheck *check = &result->checks[i];
        const char *line = report_check(report, pass->scratch, check->kind, pass->unit,
                                        pass->number, &check->verdict);
        if (to && check->verdict.status <= shown)
            fprintf(to, "%s\n", line);
        sound &= !is_fault(pass, check);
    }
    for (const Finding *finding = result->findings; finding; finding = finding->next) {
        FindingType type = dare_finding_types[finding->kind];
        if (finding->detail)
            type.summary = arena_printf(pass->scratch, "%s (%s)", type.summary, finding->detail);
        const char *line = report_finding(report, pass->scratch, &type, pass->unit, pass->number);
        if (to)
            fprintf(to, "%s\n", line);
        sound &= type.severity != SEVERITY_ERROR && finding->kind != FINDING_UNCHECKED;
    }
    if (pass->settings->must_be_signed && carries_data(&pass->item) &&
        !dare_has_verified(result, CHECK_SIGNATURE)) {
        static const FindingType type = {"unsigned", SEVERITY_ERROR,
                                         "It has no signature that verifies", NULL};
        const char *line = report_finding(report, pass->scratch, &type, pass->unit, pass->number);
        if (to)
            fprintf(to, "%s\n", line);
        sound = false;
    }
    pass->faulty += !sound;
    return sound;
}

static bool conclude(const Pass *pass)
{
    return !pass->faulty || command_fail(pass->command, "%s: %" PRIu64 " %s%s cannot be trusted",
                                         input_name(command_operand(pass->command, 0)),
                                         pass->faulty, pass->unit, pass->faulty == 1 ? "" : "s");
}

static bool verify_item(Pass *pass)
{
    pass->unchecked +=
        carries_data(&pass->item) && !dare_has_verified(pass->item.result, CHECK_KINDS);
    bool as_json = pass->command->report.as_json;
    judge(pass, as_json ? NULL : stdout, STATUS_VERIFIED);
    if (!as_json && !pass->item.result->check_count && !pass->item.result->findings)
        printf("%s %" PRIu64 ": nothing protects it\n", pass->unit, pass->number);
    return true;
}

static bool run_verify(Command *command, const void *settings)
{
    Pass pass = {.command = command, .settings = settings};
    if (!visit_each(&pass, verify_item) || !conclude(&pass))
        return false;
    if (pass.unchecked)
        fprintf(stderr,
                "sealshark: %s: no check failed, but none verified in %" PRIu64
                " %s%s; --signed makes that a failure\n",
                input_name(command_operand(command, 0)), pass.unchecked, pass.unit,
                pass.unchecked == 1 ? "" : "s");
    return true;
}

static const char *cell(Arena *arena, Span text)
{
    return text.size ? text_printable(arena, text, LONGEST_NAME) : "-";
}

static bool list_item(Pass *pass)
{
    const DareItem *item = &pass->item;
    if (!pass->taken++)
        puts("index\toffset\tsize\tstatus\ttype\tname");
    Status worst = dare_worst_status(item->result);
    bool sound = judge(pass, NULL, STATUS_VERIFIED);
    Span clear = item->result->is_readable ? dare_clear_payload(&item->content) : SPAN_NONE;
    printf("%" PRIu64 "\t%" PRIu64 "\t%zu\t%s\t%s\t%s\n", pass->number,
           item->result->entry ? item->result->entry->position : 0,
           clear.data ? clear.size : item->envelope.payload.size,
           !sound && worst > STATUS_NO_KEY ? "damaged"
           : worst == STATUSES             ? "-"
                                           : status_names[worst],
           cell(pass->scratch, dare_content_type(&item->envelope)),
           cell(pass->scratch, dare_file_name(&item->envelope)));
    return true;
}

static bool run_list(Command *command, const void *settings G_GNUC_UNUSED)
{
    Pass pass = {.command = command, .settings = &(Settings){.unknown_signers = true}};
    return visit_each(&pass, list_item) && conclude(&pass);
}

static bool take_payload(Pass *pass)
{
    const DareItem *item = &pass->item;
    /* Of a container's many frames, each would say that its decryption is unauthenticated. */
    if (!judge(pass, stderr, pass->taken ? STATUS_NO_KEY : STATUS_UNAUTHENTICATED))
        return conclude(pass);
    Span clear = item->result->is_readable ? dare_clear_payload(&item->content) : SPAN_NONE;
    if (!clear.data)
        return command_fail(pass->command, "%s %" PRIu64 " cannot be decrypted", pass->unit,
                            pass->number);
    if (dare_is_meta(&item->envelope))
        fprintf(stderr, "frame %" PRIu64 ": skipped, since it is a meta frame and has no payload\n",
                pass->number);
    result_add(pass->result, clear);
    pass->taken++;
    return true;
}

static bool extract_item(Pass *pass)
{
    uint64_t wanted = pass->settings->frame;
    pass->wants_one = wanted != UNSET;
    return (pass->wants_one && (wanted != pass->number || pass->taken || pass->is_stray)) ||
           take_payload(pass);
}

static bool write_payloads(Command *command, const Settings *settings, bool (*visit)(Pass *pass))
{
    g_auto(Result) result = {0};
    Pass pass = {.command = command, .settings = settings, .result = &result};
    note_input(command, command_operand(command, 0));
    if (!load_key_option(command) ||
        !result_open(&result, command, command->output, OUTPUT_SECRET | OUTPUT_IN_PLACE) ||
        !visit_each(&pass, visit))
        return false;
    return pass.taken
               ? result_commit(&result)
               : command_fail(command, "--frame: there is no frame %" PRIu64, settings->frame);
}

static bool run_open(Command *command, const void *settings)
{
    return write_payloads(command, settings, take_payload);
}

static bool run_extract(Command *command, const void *settings)
{
    return write_payloads(command, settings, extract_item);
}

#define EXAMPLE_CONTAINER "sealshark dare create LICENSE README.md | "

const Verb dare_reading_verbs[] = {
    {"dare open",
     "[FILE]",
     "Check and decrypt a message, and give its payload",
     "Nothing is written if a check fails. Without --signed, it need not be signed.",
     "export SEALSHARK_KEYFILE=captures/dare-signed.keys\n  echo hello | sealshark dare seal -r "
     "label:mail-recipient | sealshark dare open",
     TAKES_ENCODING | TAKES_KEYS,
     {judging_options},
     sizeof(Settings),
     run_open},
    {"dare verify",
     "[FILE]",
     "Print every check of a message or container",
     "Digests need no key.",
     EXAMPLE_CONTAINER "sealshark dare verify",
     TAKES_EXPLAIN | TAKES_KEYS,
     {judging_options},
     sizeof(Settings),
     run_verify},
    {"dare list",
     "[FILE]",
     "List a container's frames",
     NULL,
     EXAMPLE_CONTAINER "sealshark dare list",
     TAKES_KEYS,
     {NULL},
     0,
     run_list},
    {"dare extract",
     "[FILE]",
     "Give the payloads of a container, or of one frame",
     "Nothing is written if one of those frames fails a check.",
     EXAMPLE_CONTAINER "sealshark dare extract --frame 2",
     TAKES_ENCODING | TAKES_KEYS,
     {extract_options, judging_options},
     sizeof(Settings),
     run_extract},
    {0},
};
