/* Test vectors.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/vector.h"

const char *const vector_result_names[VECTOR_RESULTS] = {"valid", "invalid", "acceptable"};
const char *const visibility_names[VISIBILITIES] = {"both", "peer", "capture"};

Vector *vector_new(VectorSet *set, const Rule *rule, VectorResult result, const char *name,
                   const char *comment)
{
    Vector *vector = ARENA_NEW(set->arena, Vector);
    const char *id = arena_printf(set->arena, "%s-%s", rule->id, name);
    *vector = (Vector){.id = id,
                       .rule = rule,
                       .result = result,
                       .comment = comment,
                       .random = random_seeded(set->seed, id)};
    set->vectors = arena_extend(set->arena, set->vectors, set->count, sizeof(Vector *));
    set->vectors[set->count++] = vector;
    return vector;
}

void vector_add_key(VectorSet *set, Vector *vector, Side side, const Key *key, const char *option)
{
    const char *line = key_line(set->arena, key);
    text_list_add(set->arena, &vector->keys[side],
                  option ? arena_printf(set->arena, "%s %s", line, option) : line);
}

void vector_share_key(VectorSet *set, Vector *vector, const Key *key, const char *option)
{
    for (Side side = 0; side < SIDES; side++)
        vector_add_key(set, vector, side, key, option);
}

static bool has_line(const TextList *lines, const char *line)
{
    for (size_t i = 0; i < lines->count; i++)
        if (strcmp(lines->items[i], line) == 0)
            return true;
    return false;
}

TextList vector_all_keys(Arena *arena, const Vector *vector)
{
    TextList lines = {0};
    text_list_add_all(arena, &lines, &vector->keys[SERVER]);
    for (size_t i = 0; i < vector->keys[CLIENT].count; i++)
        if (!has_line(&lines, vector->keys[CLIENT].items[i]))
            text_list_add(arena, &lines, vector->keys[CLIENT].items[i]);
    return lines;
}

Conversation vector_conversation(Arena *arena, const Vector *vector)
{
    static const char *const duties[VECTOR_RESULTS] = {"must accept it", "must reject it",
                                                       "may accept or reject it"};
    if (vector->conversation.count)
        return vector->conversation;
    Lesson lesson = {
        .purpose = vector->comment, .change = vector->change, .duty = duties[vector->result]};
    if (vector->result == VECTOR_VALID)
        lesson.section = vector->rule->section;
    else
        lesson.rule = vector->rule;
    Conversation conversation = {0};
    conversation_add(arena, &conversation,
                     (Message){.bytes = vector->input,
                               .what = arena_printf(arena, "Vector %s", vector->id),
                               .lesson = lesson});
    return conversation;
}
