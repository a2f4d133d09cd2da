/* sealshark vectors: a protocol's vectors as one JSON file, as in docs/vectors.schema.json.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <inttypes.h>

#include "base/text.h"
#include "cli/conformance/rule_json.h"
#include "cli/result.h"

/* It changes only if a member goes, or takes another meaning. */
#define FORMAT_VERSION 1

static const char *const side_names[SIDES] = {"sender", "receiver"};

static void write_hex(JsonWriter *json, const char *name, Span bytes)
{
    json_write_string(json, name, hex_encode(json->out.arena, bytes));
}

static void write_keys(JsonWriter *json, const Vector *vector)
{
    json_open(json, "keys", '{');
    for (Side side = 0; side < SIDES; side++) {
        json_open(json, side_names[side], '[');
        for (size_t i = 0; i < vector->keys[side].count; i++)
            json_write_string(json, NULL, vector->keys[side].items[i]);
        json_close(json, ']');
    }
    json_close(json, '}');
}

static void write_conversation(JsonWriter *json, const Suite *suite, const Vector *vector)
{
    json_open(json, "conversation", '[');
    for (size_t i = 0; i < vector->conversation.count; i++) {
        const Message *message = &vector->conversation.messages[i];
        json_open(json, NULL, '{');
        json_write_string(json, "from", side_names[message->from]);
        json_write_uint(json, "time_ms", message->time_ms);
        write_hex(json, "bytes", message->bytes);
        json_write_string(json, "comment",
                          lesson_text(json->out.arena, message->what, &message->lesson));
        if (message->reconnects)
            json_write_boolean(json, "reconnects", true);
        if (message->hop)
            json_write_uint(json, "hop", message->hop);
        if (suite->write_message)
            suite->write_message(json, vector, i);
        json_close(json, '}');
    }
    json_close(json, ']');
}

static Span vector_json(Arena *arena, const Suite *suite, const Vector *vector)
{
    JsonWriter json = json_writer(arena, JSON_TEXT);
    json_open(&json, NULL, '{');
    json_write_string(&json, "id", vector->id);
    json_write_string(&json, "rule", vector->rule->id);
    json_write_string(&json, "result", vector_result_names[vector->result]);
    json_write_string(&json, "comment", vector->comment);
    json_write_string(&json, "visible_to", visibility_names[vector->visibility]);
    if (vector->change)
        json_write_string(&json, "change", vector->change);
    write_keys(&json, vector);
    if (vector->conversation.count) {
        write_conversation(&json, suite, vector);
    } else {
        write_hex(&json, "input", vector->input);
        if (vector->result != VECTOR_INVALID)
            write_hex(&json, "payload", vector->payload);
    }
    if (suite->write_vector)
        suite->write_vector(&json, vector);
    json_close(&json, '}');
    return writer_span(&json.out);
}

static bool run_vectors(Command *command, const void *settings G_GNUC_UNUSED)
{
    Arena *arena = command->arena;
    const Suite *suite = suite_named(command, command_operand(command, 0));
    if (!suite)
        return false;
    VectorSet set = suite_vectors(arena, suite, command->seed);
    Writer out = writer_on(arena);
    writer_printf(&out,
                  "{\"version\":%d,\"protocol\":\"%s\",\"seed\":%" PRIu64
                  ",\"start_time\":%d,\"rules\":[",
                  FORMAT_VERSION, suite->name, set.seed, VECTOR_START_S);
    for (size_t i = 0; i < suite->rules->count; i++)
        write_element(&out, i, rule_json(arena, suite, &suite->rules->rules[i]));
    writer_text(&out, "\n],\"vectors\":[");
    for (size_t i = 0; i < set.count; i++)
        write_element(&out, i, vector_json(arena, suite, set.vectors[i]));
    writer_text(&out, "\n]}\n");
    return write_file(command, command->output, writer_span(&out), OUTPUT_PUBLIC);
}

const Verb vectors_verbs[] = {
    {"vectors",
     "PROTOCOL",
     "Write test vectors as one JSON file",
     "PROTOCOL is ssp21, bpsec or dare. Each vector has the keys of both ends, and breaks at most "
     "one "
     "rule. The manual has the schema, vectors.schema.json. Without --seed, the seed is 1.",
     "sealshark vectors bpsec -o bpsec.json",
     TAKES_OUTPUT | TAKES_SEED,
     {NULL},
     0,
     run_vectors},
    {0},
};
