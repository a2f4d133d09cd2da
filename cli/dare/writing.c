/* What the DARE verbs that write share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/writing.h"

#include "cli/key_argument.h"

static bool read_keys(Command *command, KeyKind kind, const char *option, const TextList *texts,
                      const Key **keys)
{
    for (size_t i = 0; i < texts->count; i++) {
        keys[i] = read_key(command, kind, option, texts->items[i]);
        if (!keys[i])
            return false;
    }
    return true;
}

bool dare_read_options(Command *command, const DareWriting *settings, DareOptions *options)
{
    *options = dare_style_to_options(&settings->style, &command->random);
    options->explain = report_explain(&command->report);
    options->salt = settings->salt;
    options->recipient_count = settings->recipients.count + settings->keks.count;
    options->signer_count = settings->signers.count;
    const Key **recipients = ARENA_ARRAY(command->arena, const Key *, options->recipient_count);
    const Key **signers = ARENA_ARRAY(command->arena, const Key *, options->signer_count);
    options->recipients = recipients;
    options->signers = signers;
    return read_keys(command, KEY_DARE_PUBLIC, "recipient", &settings->recipients, recipients) &&
           read_keys(command, KEY_DARE_KEK, "kek", &settings->keks,
                     recipients + settings->recipients.count) &&
           read_keys(command, KEY_DARE_PRIVATE, "signer", &settings->signers, signers) &&
           read_optional_key(command, KEY_DARE_MASTER, "master", settings->master,
                             &options->master) &&
           read_optional_key(command, KEY_DARE_PRIVATE, "ephemeral", settings->ephemeral,
                             &options->ephemeral);
}

DareInput dare_input_of(Arena *arena, const DareWriting *settings, Span payload)
{
    DareInput input = dare_style_to_input(arena, &settings->style, payload);
    input.cloaked = settings->cloaked ? span_text(settings->cloaked) : SPAN_NONE;
    input.signed_header = settings->signed_header ? span_text(settings->signed_header) : SPAN_NONE;
    return input;
}
