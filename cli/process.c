/* Other programs, the pipes to them, and interruptions.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/process.h"

#include <errno.h>
#include <unistd.h>

#include "base/bounds.h"

/* A pipe of Windows takes nothing of a write that is larger than its buffer. */
#define LARGEST_TRANSFER (64 * KIB)

static int is_interrupted; /* atomic, which a signal handler may set */

void descriptor_close(int *descriptor)
{
    int error = errno;
    if (*descriptor != NO_FILE)
        close(*descriptor);
    *descriptor = NO_FILE;
    errno = error;
}

static bool may_try_again(void)
{
    return errno == EINTR || errno == EAGAIN;
}

Transfer descriptor_read(int descriptor, uint8_t *buffer, size_t *size, int wait_ms)
{
    unsigned room = (unsigned)MIN(*size, LARGEST_TRANSFER);
    *size = 0;
    if (!descriptors_wait(&descriptor, 1, NO_FILE, wait_ms))
        return TRANSFER_OK;
    int64_t got = descriptor_read_some(descriptor, buffer, room);
    if (got < 0)
        return may_try_again() ? TRANSFER_OK : TRANSFER_FAILED;
    *size = (size_t)got;
    return got ? TRANSFER_OK : TRANSFER_END;
}

Span pipe_take(int *pipe, uint8_t *buffer, size_t room)
{
    size_t size = *pipe == NO_FILE ? 0 : room;
    if (size && descriptor_read(*pipe, buffer, &size, 0) != TRANSFER_OK)
        descriptor_close(pipe);
    return span(buffer, size);
}

Transfer descriptor_write(int descriptor, Span *bytes, int wait_ms)
{
    int64_t written = descriptor_write_some(descriptor, bytes->data,
                                            (unsigned)MIN(bytes->size, LARGEST_TRANSFER));
    if (written > 0)
        *bytes = span_from(*bytes, (size_t)written);
    else if (written == 0 || may_try_again())
        descriptors_wait(NULL, 0, descriptor, wait_ms);
    else
        return TRANSFER_FAILED;
    return TRANSFER_OK;
}

bool descriptor_write_all(int descriptor, Span bytes)
{
    while (bytes.size)
        if (descriptor_write(descriptor, &bytes, WAKE_INTERVAL_MS) != TRANSFER_OK)
            return false;
    return true;
}

bool child_start(Child *child, const char **arguments, char **environment, unsigned flags,
                 GError **error)
{
    Pipe input = {NO_FILE, NO_FILE};
    Pipe output = input;
    Pipe messages = input;
    GPid id = 0;
    bool is_started =
        (flags & CHILD_HAS_OUR_INPUT || pipe_open(&input, error)) && pipe_open(&output, error) &&
        pipe_open(&messages, error) &&
        process_start(arguments, environment,
                      (ChildSetup){input.reading, output.writing, messages.writing, flags}, &id,
                      error);
    descriptor_close(&input.reading);
    descriptor_close(&output.writing);
    descriptor_close(&messages.writing);
    *child = (Child){id, input.writing, output.reading, messages.reading};
    if (!is_started)
        child_close_pipes(child);
    if (child->input != NO_FILE)
        descriptor_never_block(child->input);
    return is_started;
}

void child_close_pipes(Child *child)
{
    descriptor_close(&child->input);
    descriptor_close(&child->output);
    descriptor_close(&child->messages);
}

void process_interrupt(void)
{
    g_atomic_int_set(&is_interrupted, true);
}

void process_catch_signals(void)
{
    signals_note(process_interrupt);
}

bool process_is_interrupted(void)
{
    return g_atomic_int_get(&is_interrupted);
}
