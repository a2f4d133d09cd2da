/* sealshark dare: unpack, redact and convert.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "base/text.h"
#include "cli/dare/folder.h"
#include "cli/dare/pass.h"
#include "cli/dare/source.h"
#include "cli/input.h"
#include "plugins/dare/core/encode/convert.h"
#include "plugins/dare/core/encode/redact.h"
#include "plugins/dare/core/wire/recognise.h"

typedef struct {
    DareJudging judging;
    const char *folder;
    TextList frames;
    unsigned encoding;
} Settings;

static const Option unpack_options[] = {
    {OPTION(TEXT, Settings, folder, "into"), "FOLDER", "Where to put the files", .preset = ".",
     .letter = 'C'},
    {0},
};

static const Option redact_options[] = {
    {OPTION(LIST, Settings, frames, "frame"), "N", "Leave out the frame with this index",
     .required = true},
    {0},
};

static const Option convert_options[] = {
    {OPTION(CHOICE, Settings, encoding, "encoding"), .help = "The new encoding",
     .choices = CHOICES("json", "json-b", "json-c"), .required = true},
    {0},
};

typedef struct {
    Result spool;
    Writer files;      /* an array of FolderFile */
    GHashTable *names; /* of those */
    bool *is_found;    /* for each operand */
} Unpacking;

/* An operand names a file, or a folder with all that is in it. */
static bool is_chosen(const Command *command, Unpacking *unpacking, Span name)
{
    bool chosen = command->operands.count == 1;
    for (size_t i = 1; i < command->operands.count; i++) {
        const char *wanted = command_operand(command, i);
        Span rest = span_from(name, strlen(wanted));
        if (span_starts(name, wanted) &&
            (!rest.size || span_starts(rest, "/") || g_str_has_suffix(wanted, "/")))
            chosen = unpacking->is_found[i] = true;
    }
    return chosen;
}

static bool unpack_item(DarePass *pass)
{
    Command *command = pass->command;
    Unpacking *unpacking = pass->context;
    const DareItem *item = &pass->item;
    Span name = dare_file_name(&item->envelope);
    if (!is_chosen(command, unpacking, name))
        return true;
    Span clear =
        dare_trusted_payload(pass, unpacking->files.size ? STATUS_NO_KEY : STATUS_UNAUTHENTICATED);
    if (!clear.data || (!name.data && !clear.size))
        return clear.data;
    /* No signature is asked of an empty frame, but here its name alone makes a file. */
    if (!clear.size)
        dare_want_signature(pass, stderr);
    const char *fault = name.data ? NULL : "it has no file name";
    FolderFile file = {arena_string(command->arena, name), (size_t)unpacking->spool.output.size,
                       clear.size};
    if (!fault && !folder_name_is_safe(name))
        fault = arena_printf(pass->scratch, "its name, %s, is not a plain path inside a folder",
                             quoted(pass->scratch, file.name));
    if (!fault && !g_hash_table_add(unpacking->names, unconst(file.name)))
        fault = arena_printf(pass->scratch, "an earlier frame is named %s too",
                             quoted(pass->scratch, file.name));
    if (fault)
        return command_fail(command,
                            "%s %" PRIu64 " cannot be unpacked: %s; use dare extract --frame",
                            pass->unit, pass->number, fault);
    writer_put(&unpacking->files, span(&file, sizeof file));
    result_add(&unpacking->spool, clear);
    return true;
}

static bool write_files(Command *command, const char *folder, Unpacking *unpacking)
{
    for (size_t i = 1; i < command->operands.count; i++)
        if (!unpacking->is_found[i])
            return command_fail(command, "no frame is named %s",
                                quoted(command->arena, command_operand(command, i)));
    if (!output_flush(&unpacking->spool.output))
        return false;
    g_autoptr(GError) error = NULL;
    g_autoptr(GMappedFile) map =
        g_mapped_file_new_from_fd(fileno(unpacking->spool.output.stream), FALSE, &error);
    if (!map)
        return command_fail(command, "cannot read the payloads back: %s", error->message);
    return folder_write(command, folder, (const void *)unpacking->files.data,
                        unpacking->files.size / sizeof(FolderFile),
                        span(g_mapped_file_get_contents(map), g_mapped_file_get_length(map)));
}

static bool run_unpack(Command *command, const void *data)
{
    const Settings *settings = data;
    g_autoptr(GHashTable) names = g_hash_table_new(g_str_hash, g_str_equal);
    Unpacking unpacking = {.files = writer_on(command->arena),
                           .names = names,
                           .is_found = ARENA_ARRAY(command->arena, bool, command->operands.count)};
    DarePass pass = {.command = command, .judging = settings->judging, .context = &unpacking};
    bool done = result_open(&unpacking.spool, command, NULL, OUTPUT_SECRET) &&
                dare_visit_each(&pass, unpack_item) &&
                write_files(command, settings->folder, &unpacking);
    result_discard(&unpacking.spool);
    return done;
}

typedef struct {
    Result result;
    DareRedaction redaction;
    GHashTable *chosen; /* the indexes that are still to come */
    Writer notes;       /* to be printed once the copy is made */
} Redacting;

static bool redact_item(DarePass *pass)
{
    Redacting *redacting = pass->context;
    /* New digests would hide the damage. */
    if (!dare_judge(pass, NULL, STATUS_FAILED))
        return command_fail(
            pass->command, "%s %" PRIu64 " cannot be trusted, so there is no copy; see dare verify",
            pass->unit, pass->number);
    bool leaves_out = g_hash_table_remove(redacting->chosen, &pass->number);
    DareRedacted redacted =
        dare_redact(&redacting->redaction, pass->scratch, &pass->item, leaves_out);
    if (redacted.fault)
        return command_fail(pass->command, "%s %" PRIu64 ": %s", pass->unit, pass->number,
                            redacted.fault);
    if (!redacted.frame.data && !leaves_out)
        writer_printf(&redacting->notes,
                      "frame %" PRIu64
                      ": left out, since it is a meta frame that describes the old container\n",
                      pass->number);
    if (redacted.ended_signatures)
        writer_printf(&redacting->notes, "frame %" PRIu64 ": %zu signature%s ended, since %s\n",
                      pass->number, redacted.ended_signatures,
                      redacted.ended_signatures == 1 ? "" : "s",
                      leaves_out ? "the frame is left out"
                                 : "the signed digest covers a frame that is left out");
    result_add(&redacting->result, redacted.frame);
    return true;
}

static bool all_were_found(Command *command, const Redacting *redacting, const uint64_t *indexes,
                           size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (g_hash_table_contains(redacting->chosen, &indexes[i]))
            return command_fail(command, "--frame: there is no frame %" PRIu64, indexes[i]);
    return true;
}

static bool run_redact(Command *command, const void *data)
{
    const TextList *frames = &((const Settings *)data)->frames;
    g_autoptr(GHashTable) chosen = g_hash_table_new(g_int64_hash, g_int64_equal);
    uint64_t *indexes = ARENA_ARRAY(command->arena, uint64_t, frames->count);
    for (size_t i = 0; i < frames->count; i++) {
        if (!text_to_number(frames->items[i], &indexes[i]))
            return command_misuse(command, "--frame: %s is not a number",
                                  quoted(command->arena, frames->items[i]));
        g_hash_table_add(chosen, &indexes[i]);
    }
    Redacting redacting = {
        .redaction.lasting = command->arena, .chosen = chosen, .notes = writer_on(command->arena)};
    DarePass pass = {.command = command, .judging.unknown_signers = true, .context = &redacting};
    bool done = result_open(&redacting.result, command, command->output, OUTPUT_NEW) &&
                dare_visit_each(&pass, redact_item) &&
                all_were_found(command, &redacting, indexes, frames->count) &&
                result_commit(&redacting.result);
    result_discard(&redacting.result);
    if (done)
        fputs(writer_string(&redacting.notes), stderr);
    return done;
}

static bool run_convert(Command *command, const void *data)
{
    const Settings *settings = data;
    const char *path = command_operand(command, 0);
    g_auto(DareBytes) source = {0};
    if (!dare_bytes_read(&source, command, path))
        return false;
    Writer out = writer_on(command->arena);
    for (Span rest = source.bytes; rest.size;) {
        Span bytes = span_head(rest, dare_cut(&(DareCutter){0}, rest, true));
        rest = span_from(rest, bytes.size);
        DareEnvelope message = dare_envelope_read(command->arena, bytes);
        const char *fault = dare_message_convert(command->arena, &message,
                                                 (JsonEncoding)settings->encoding, &bytes);
        if (fault)
            return command_fail(command, "cannot convert %s: %s", input_name(path), fault);
        writer_put(&out, bytes);
    }
    return write_result(command, writer_span(&out), OUTPUT_PUBLIC);
}

const Verb dare_copying_verbs[] = {
    {"dare unpack",
     "CONTAINER [NAME]...",
     "Write an archive's files, or those with these names",
     "A NAME may be a folder's. Nothing is written if one of those frames fails a check, names a "
     "place outside the folder, or would replace a file.",
     "sealshark dare pack captures | sealshark dare unpack - dare-chain.keys --into unpacked",
     TAKES_KEYS,
     {unpack_options, dare_judging_options},
     sizeof(Settings),
     run_unpack},
    {"dare redact",
     "[FILE]",
     "Copy a container without some of its frames",
     "Later frames are renumbered and get new digests. It needs no key, and says which signatures "
     "end.",
     "sealshark dare create LICENSE README.md | sealshark dare redact --frame 1 -o redacted.dcon",
     TAKES_OUTPUT | TAKES_HEX | TAKES_KEYS,
     {redact_options},
     sizeof(Settings),
     run_redact},
    {"dare convert",
     "[FILE]",
     "Write a message in JSON, JSON-B or JSON-C",
     "It needs no key and checks nothing; digests, MACs and signatures verify as they did.",
     "echo hello | sealshark dare seal --plain | sealshark dare convert --encoding json-b --hex",
     TAKES_OUTPUT | TAKES_HEX,
     {convert_options},
     sizeof(Settings),
     run_convert},
    {0},
};
