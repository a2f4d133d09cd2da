/* Connects a target to libFuzzer, and writes its seeds to the folder SEALSHARK_FUZZ_SEEDS. A run
 * ends when it has used the CPU time of `ulimit -S -t`.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/fuzz/fuzz.h"

#include <signal.h>

void fuzz_touch(Span bytes)
{
    volatile bool zero = span_is_zero(bytes);
    (void)zero;
}

void fuzz_add_key(KeyStore *keys, KeyKind kind, KeyAlgorithm algorithm)
{
    key_store_add(keys, &(Key){.kind = kind, .algorithm = algorithm, .value = FUZZ_KEY});
}

void fuzz_check_line(const char *text)
{
    g_assert_true(text && g_utf8_validate(text, -1, NULL) && !strpbrk(text, "\n\r\x1b"));
}

void fuzz_check_verdict(const Verdict *verdict)
{
    if (verdict->status == STATUS_VERIFIED)
        return;
    g_autoptr(Arena) arena = arena_new();
    fuzz_check_line(reason_text(arena, verdict->reason));
    /* A verdict may outlast the memory in which its subject was made. */
    g_assert_true(reason_equal(verdict->reason, reason_copy(arena, verdict->reason)));
}

static void write_seed(Span seed)
{
    static unsigned count;
    g_autofree char *path =
        g_strdup_printf("%s/seed-%u", g_getenv("SEALSHARK_FUZZ_SEEDS"), count++);
    g_assert_nonnull(seed.data);
    g_assert_true(g_file_set_contents_full(path, (const char *)seed.data, (gssize)seed.size,
                                           G_FILE_SET_CONTENTS_NONE, 0644, NULL));
}

/* libFuzzer counts only wall time. This is how it is asked to end after the input in hand. */
static void end_run(G_GNUC_UNUSED int signal_number)
{
    (void)raise(SIGUSR1);
}

int LLVMFuzzerInitialize(G_GNUC_UNUSED int *argc, G_GNUC_UNUSED char ***argv)
{
    g_assert_true(sigaction(SIGXCPU, &(struct sigaction){.sa_handler = end_run}, NULL) == 0);
    g_autoptr(Arena) arena = arena_new();
    if (g_getenv("SEALSHARK_FUZZ_SEEDS"))
        fuzz_seeds(arena, write_seed);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    g_autoptr(Arena) arena = arena_new();
    fuzz_one(arena, span(data, size));
    return 0;
}
