/* sealshark dare: open, verify, list and extract.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "base/text.h"
#include "cli/dare/pass.h"
#include "cli/input.h"
#include "cli/key_argument.h"

#define LONGEST_CELL 4096

typedef struct {
    DareJudging judging;
    uint64_t frame;
    bool quick;
} Settings;

typedef struct {
    Result result;
    uint64_t taken;
} Taking;

static const Option extract_options[] = {
    {OPTION(NUMBER, Settings, frame, "frame"), .help = "Only the frame with this index"},
    {OPTION(FLAG, Settings, quick, "quick"),
     .help = "With --frame, read only the frames that lead to it"},
    {0},
};

static bool verify_item(DarePass *pass)
{
    uint64_t *unchecked = pass->context; /* items with data in which no check verified */
    *unchecked +=
        dare_carries_data(&pass->item) && !dare_has_verified(pass->item.result, CHECK_KINDS);
    bool as_json = pass->command->report.as_json;
    dare_judge(pass, as_json ? NULL : stdout, STATUS_VERIFIED);
    bool has_envelope = pass->item.envelope.bytes.size;
    if (!as_json && has_envelope && !pass->item.result->check_count && !pass->item.result->findings)
        printf("%s %" PRIu64 ": nothing protects it\n", pass->unit, pass->number);
    return true;
}

static bool run_verify(Command *command, const void *data)
{
    const Settings *settings = data;
    uint64_t unchecked = 0;
    DarePass pass = {.command = command,
                     .judging = settings->judging,
                     .context = &unchecked,
                     .judges_payloads = true};
    if (!dare_visit_each(&pass, verify_item))
        return false;
    if (unchecked)
        fprintf(stderr,
                "sealshark: %s: no check failed, but none verified in %" PRIu64
                " %s%s; --signed makes that a failure\n",
                input_name(command_operand(command, 0)), unchecked, pass.unit,
                unchecked == 1 ? "" : "s");
    return true;
}

static const char *cell(Arena *arena, Span text)
{
    return text.size ? text_printable(arena, text, LONGEST_CELL) : "-";
}

static bool list_item(DarePass *pass)
{
    const DareItem *item = &pass->item;
    uint64_t *rows = pass->context;
    if (!(*rows)++)
        puts("index\toffset\tsize\tstatus\ttype\tname");
    Status worst = dare_worst_status(item->result);
    bool sound = dare_judge(pass, NULL, STATUS_VERIFIED);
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
    uint64_t rows = 0;
    DarePass pass = {.command = command, .judging.unknown_signers = true, .context = &rows};
    return dare_visit_each(&pass, list_item);
}

static bool take_payload(DarePass *pass)
{
    Taking *taking = pass->context;
    if (pass->wants_one && (pass->wanted != pass->number || taking->taken || pass->is_stray))
        return true;
    /* Of a container's many frames, each would say that its decryption is unauthenticated. */
    Span clear = dare_trusted_payload(pass, taking->taken ? STATUS_NO_KEY : STATUS_UNAUTHENTICATED);
    if (!clear.data)
        return false;
    if (dare_is_meta(&pass->item.envelope))
        fprintf(stderr, "frame %" PRIu64 ": skipped, since it is a meta frame and has no payload\n",
                pass->number);
    result_add(&taking->result, clear);
    taking->taken++;
    return true;
}

static bool write_payloads(DarePass *pass)
{
    Command *command = pass->command;
    Taking taking = {0};
    pass->context = &taking;
    note_input(command, command_operand(command, 0));
    bool done =
        load_key_option(command) &&
        result_open(&taking.result, command, command->output, OUTPUT_SECRET | OUTPUT_IN_PLACE) &&
        dare_visit_each(pass, take_payload) &&
        (taking.taken ? result_commit(&taking.result)
                      : command_fail(command, "--frame: there is no frame %" PRIu64, pass->wanted));
    result_discard(&taking.result);
    pass->context = NULL;
    return done;
}

static bool run_open(Command *command, const void *data)
{
    const Settings *settings = data;
    return write_payloads(&(DarePass){.command = command, .judging = settings->judging});
}

static bool run_extract(Command *command, const void *data)
{
    const Settings *settings = data;
    if (settings->quick && settings->frame == UNSET)
        return command_misuse(command, "--quick needs --frame");
    return write_payloads(&(DarePass){.command = command,
                                      .judging = settings->judging,
                                      .wants_one = settings->frame != UNSET,
                                      .is_quick = settings->quick,
                                      .wanted = settings->frame});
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
     {dare_judging_options},
     sizeof(Settings),
     run_open},
    {"dare verify",
     "[FILE]",
     "Print every check of a message or container",
     "Digests need no key.",
     EXAMPLE_CONTAINER "sealshark dare verify",
     TAKES_EXPLAIN | TAKES_KEYS,
     {dare_judging_options},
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
     {extract_options, dare_judging_options},
     sizeof(Settings),
     run_extract},
    {0},
};
