/* One run of the command: its verb, its options, and how it ends.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/option.h"
#include "cli/report.h"
#include "crypto/random.h"
#include "keyfile/store.h"

typedef enum {
    EXIT_OK,
    EXIT_BAD_INPUT, /* or a check failed */
    EXIT_USAGE,
    EXIT_UNDECIDED,
} ExitStatus;

/* Sets of options that several verbs take. */
typedef enum {
    TAKES_OUTPUT = 1 << 0,
    TAKES_HEX = 1 << 1,
    TAKES_HEX_INPUT = 1 << 2,
    TAKES_KEYS = 1 << 3,
    TAKES_SEED = 1 << 4,
    TAKES_EXPLAIN = 1 << 5,
    TAKES_PASSED_ON = 1 << 6, /* whatever follows "--" */
    TAKES_ENCODING = TAKES_OUTPUT | TAKES_HEX | TAKES_EXPLAIN,
} SharedOptions;

typedef struct Command Command;

#define VERB_TABLES 6

typedef struct {
    const char *name;     /* "bpsec add-bib" */
    const char *operands; /* "FILE [FILE]...": brackets and dots say how many it takes */
    const char *summary;
    const char *details; /* or NULL */
    const char *example; /* runs from the root of the source tree */
    unsigned shared;
    const Option *tables[VERB_TABLES]; /* all into one struct of `settings_size` bytes */
    size_t settings_size;
    /* Returns false after command_fail() or command_misuse(). */
    bool (*run)(Command *command, const void *settings);
} Verb;

struct Command {
    Arena *arena;
    const Verb *verb;
    TextList operands;
    TextList passed_on;

    const char *output;
    bool force;
    bool hex;
    bool hex_input;
    const char *key_file;
    uint64_t seed;
    Report report;

    Random random;
    KeyStore *keys;        /* of --keys, once they are needed */
    TextList output_paths; /* of the outputs that are open */
    TextList input_paths;  /* the files that were read, keys too, which no output may replace */
    ExitStatus status;
};

/* Each table ends with a row that has no name. */
extern const Verb verify_verbs[], watch_verbs[], generate_verbs[], keys_verbs[], keys_embed_verbs[],
    bpsec_verbs[], ssp21_verbs[], ssp21_key_verbs[], ssp21_keylog_verbs[], dare_writing_verbs[],
    dare_reading_verbs[], dare_copying_verbs[], rules_verbs[], vectors_verbs[], test_verbs[],
    help_verbs[];

/* The verbs in the order of the manual; NULL past the last. */
const Verb *verb_at(size_t index);
/* A verb's own options and then the shared ones; NULL past the last. `shared` may be NULL. */
const Option *verb_option_at(const Verb *verb, size_t index, bool *shared);

/* The whole program. `arguments` starts with its name and ends with NULL. */
ExitStatus command_main(char **arguments);

/* Each prints a message, sets the exit status, and returns false. */
bool command_fail(Command *command, const char *format, ...) G_GNUC_PRINTF(2, 3);
bool command_misuse(Command *command, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* With --seed, makes what is drawn next depend on `input` too, so that one seed does not give two
 * inputs the same IV or salt. */
void command_vary_seed(Command *command, Span input);

/* NULL if there are not that many. */
const char *command_operand(const Command *command, size_t index);

/* Whether `path` stands for standard input or output. */
static inline bool is_standard_stream(const char *path)
{
    return !path || strcmp(path, "-") == 0;
}
