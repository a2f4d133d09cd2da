/* Puts one vector to the implementation under test.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/trial.h"

#include "cli/key_log.h"

enum {
    STATUS_ACCEPTS = 0,
    STATUS_REJECTS = 1,
    STATUS_SKIPS = 127,
};

static Outcome judge_acceptance(Arena *arena, const Vector *vector, Span output)
{
    if (vector->result == VECTOR_INVALID)
        return (Outcome){TRIAL_FAIL, "accepted it"};
    if (span_equal(output, vector->payload))
        return (Outcome){TRIAL_PASS, NULL};
    return (Outcome){TRIAL_FAIL,
                     arena_printf(arena,
                                  "accepted it, but wrote %zu bytes that are not the payload's %zu",
                                  output.size, vector->payload.size)};
}

static Outcome judge_exit(Arena *arena, const Vector *vector, Peer *peer)
{
    if (peer_open(peer, &vector->keys[SERVER]))
        peer_send(peer, (Message){.bytes = vector->input});
    Span output = peer_await_exit(peer);
    int status = peer_close(peer).status;
    if (status == STATUS_ACCEPTS)
        return judge_acceptance(arena, vector, output);
    if (status != STATUS_REJECTS)
        return (Outcome){TRIAL_FAIL, peer_fault(peer)};
    return vector->result == VECTOR_VALID ? (Outcome){TRIAL_FAIL, "rejected it"}
                                          : (Outcome){TRIAL_PASS, NULL};
}

static Outcome judge_conversation(const Suite *suite, Trial *trial)
{
    Outcome outcome = suite->converse(trial);
    peer_close(trial->peer);
    if (peer_fault(trial->peer) && !peer_has_hung_up(trial->peer))
        return (Outcome){TRIAL_FAIL, peer_fault(trial->peer)};
    return outcome;
}

static const char *describe(Arena *arena, Outcome outcome, const char *last_message)
{
    if (outcome.result == TRIAL_PASS)
        return NULL;
    if (!last_message)
        return arena_printf(arena, "The peer %s", outcome.detail);
    return arena_printf(arena, "The peer %s. It said: %s", outcome.detail, last_message);
}

TrialRecord trial_run(Arena *arena, const Bench *bench, const Vector *vector)
{
    const Suite *suite = bench->suite;
    Trial trial = {.arena = arena,
                   .vector = vector,
                   .peer = peer_new(arena, &bench->peer),
                   .random = bench->device_keys ? random_system() : vector->random,
                   .answer_ms = bench->peer.answer_ms,
                   .device_keys = bench->device_keys,
                   .keys = bench->device_keys ? (TextList){0} : vector_all_keys(arena, vector)};
    Outcome outcome =
        suite->converse ? judge_conversation(suite, &trial) : judge_exit(arena, vector, trial.peer);
    PeerRecord peer = peer_close(trial.peer);
    if (peer.status == STATUS_SKIPS)
        outcome = (Outcome){TRIAL_SKIP, "skipped it"};
    return (TrialRecord){.outcome = {outcome.result, describe(arena, outcome, peer.last_message)},
                         .was_reached = peer.was_reached,
                         .time_ms = peer_time_ms(trial.peer),
                         .conversation = suite->converse ? peer.conversation
                                                         : vector_conversation(arena, vector),
                         .keys = trial.keys};
}

const char *trial_save(Command *command, const Suite *suite, const Vector *vector,
                       const TrialRecord *record, const char *folder)
{
    Arena *arena = command->arena;
    g_autofree char *stem = g_build_filename(folder, vector->id, NULL);
    const char *path = arena_printf(arena, "%s.pcapng", stem);
    g_auto(Output) file = {0};
    g_auto(KeyLog) keys = {0};
    if (!output_open(&file, command, path, OUTPUT_PUBLIC) ||
        !key_log_open(&keys, command, arena_printf(arena, "%s.keys", stem)))
        return NULL;

    g_autoptr(Arena) scratch = arena_new();
    Output no_list = {0};
    Capture capture = {.file = {.output = &file, .scratch = scratch, .now = CAPTURE_START_US},
                       .expectations = &no_list};
    pcapng_begin(&capture.file, arena_printf(scratch, "Vector %s. %s. %s.", vector->id,
                                             vector->comment, record->outcome.detail));
    conversation_write(&record->conversation, suite_channel(suite, 1), &capture);
    for (size_t i = 0; i < record->keys.count; i++)
        key_log_add_line(&keys, scratch, record->keys.items[i]);
    bool is_saved = output_flush(&file) && key_log_finish(&keys) && output_commit(&keys.output) &&
                    output_commit(&file);
    return is_saved ? path : NULL;
}
