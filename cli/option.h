/* Named settings. One table serves the command line, scenario files, --help and the man page.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

/* With the type of the member that receives the value. */
typedef enum {
    OPTION_FLAG,   /* bool */
    OPTION_NUMBER, /* uint64_t */
    OPTION_CHOICE, /* unsigned: an index into `choices` */
    OPTION_HEX,    /* Span */
    OPTION_TEXT,   /* const char * */
    OPTION_LIST,   /* TextList; the option may be repeated */
} OptionType;

/* A number that was not given and has no preset. */
#define UNSET UINT64_MAX

typedef struct {
    const char **items;
    size_t count;
} TextList;

/* A table of these ends with a row that has no name. */
typedef struct {
    const char *name;
    size_t offset;
    const char *argument; /* "FILE" */
    const char *help;
    const char *preset;
    const char *const *choices; /* ends with NULL */
    uint64_t least;
    uint64_t most;
    OptionType type;
    char letter;
    bool required;
} Option;

/* The start of a row. */
#define OPTION(kind, Struct, member, option_name)                                                  \
    .name = (option_name), .type = OPTION_##kind, .offset = offsetof(Struct, member)
#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Gives every member of `settings` that the table names its preset. */
void options_preset(Arena *arena, const Option *table, void *settings);
/* Ignores case, and takes `_` or a space for `-`. NULL if there is no such option. */
const Option *option_find(const Option *table, const char *name);
/* Returns NULL, or what is wrong with `text`. */
const char *option_set(Arena *arena, const Option *option, void *settings, const char *text);
/* The bytes of its value in `settings`, to compare with another. Not for a list. */
Span option_value(const Option *option, void *settings);
/* "N", or "tcp|udp"; NULL for a flag. */
const char *option_argument(Arena *arena, const Option *option);

bool names_match(const char *a, const char *b);
/* The index of `name` in a list that ends with NULL, or -1. */
int choice_find(const char *const *choices, const char *name);
const char *choices_join(Arena *arena, const char *const *choices, const char *separator);
void text_list_add(Arena *arena, TextList *list, const char *text);
void text_list_add_all(Arena *arena, TextList *list, const TextList *more);
/* A user's text in quotes, fit to be shown in a message. */
const char *quoted(Arena *arena, const char *text);
