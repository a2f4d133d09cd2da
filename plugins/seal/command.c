/* The pipes to the command, and the thread that acts while tshark waits for a packet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/command.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define TICK_INTERVAL_MS 100
/* A capturing program may hold a packet back for this long, so time counts only after that. */
#define DELIVERY_DELAY_US (500 * G_TIME_SPAN_MILLISECOND)

static struct {
    FILE *report; /* or NULL */
    char **words;
    void (*write_report)(void);
    GThread *thread;      /* or NULL */
    int is_asked_to_stop; /* atomic, as is the next */
    int is_tick_due;

    GRecMutex lock; /* for the engine, the tally, the keys and what follows here */
    bool is_closing;
    bool has_new_packet; /* since the last tick */
    int64_t idle_since;
} command;

bool seal_command_is_open(void)
{
    return command.report;
}

bool seal_command_wants(const char *word)
{
    return command.words && g_strv_contains((const char *const *)command.words, word);
}

void seal_command_send(const char *word, const char *text)
{
    if (!command.report)
        return;
    fprintf(command.report, "%s %s\n", word, text);
    fflush(command.report);
}

void seal_command_record(const char *json)
{
    if (command.report)
        fprintf(command.report, "record %s\n", json);
}

void seal_command_lock(void)
{
    g_rec_mutex_lock(&command.lock);
}

void seal_command_unlock(void)
{
    g_rec_mutex_unlock(&command.lock);
}

static void tick(void)
{
    int64_t now = g_get_monotonic_time();
    if (command.has_new_packet)
        command.idle_since = now;
    command.has_new_packet = false;
    seal_pass_time(MAX(now - command.idle_since - DELIVERY_DELAY_US, 0) * 1000);
    fflush(command.report);
}

/* tshark has no way to end early that lets it draw its taps. */
static void report_and_exit(void)
{
    command.write_report();
    fflush(stdout);
    _Exit(EXIT_SUCCESS);
}

/* With the lock held. */
static void do_what_is_due(void)
{
    if (command.is_closing)
        return;
    if (g_atomic_int_get(&command.is_asked_to_stop))
        report_and_exit();
    if (g_atomic_int_get(&command.is_tick_due)) {
        g_atomic_int_set(&command.is_tick_due, false);
        tick();
    }
}

static SealPoolCallsAgain end_packet(wmem_allocator_t *pool G_GNUC_UNUSED,
                                     wmem_cb_event_t event G_GNUC_UNUSED,
                                     void *context G_GNUC_UNUSED)
{
    seal_command_unlock();
    return false;
}

void seal_command_begin_packet(packet_info *pinfo)
{
    if (!command.report)
        return;
    seal_command_lock();
    /* While packets follow each other closely, the thread may never get the lock. */
    do_what_is_due();
    command.has_new_packet = true;
    wmem_register_callback(pinfo->pool, end_packet, NULL);
}

/* False once the report is closing. */
static bool lock_and_do_what_is_due(void)
{
    seal_command_lock();
    do_what_is_due();
    bool goes_on = !command.is_closing;
    seal_command_unlock();
    return goes_on;
}

static void *keep_time(void *context G_GNUC_UNUSED)
{
    do {
        g_usleep(TICK_INTERVAL_MS * G_TIME_SPAN_MILLISECOND);
        g_atomic_int_set(&command.is_tick_due, true);
    } while (lock_and_do_what_is_due());
    return NULL;
}

static void *await_end_of_input(void *context G_GNUC_UNUSED)
{
    char byte = 0;
    while (read(STDIN_FILENO, &byte, 1) < 0 && errno == EINTR)
        continue;
    g_atomic_int_set(&command.is_asked_to_stop, true);
    lock_and_do_what_is_due();
    return NULL;
}

/* What the user's own options make tshark print must not mix with the report. */
static FILE *take_standard_output(void)
{
    int output = dup(STDOUT_FILENO);
    return output >= 0 && dup2(STDERR_FILENO, STDOUT_FILENO) >= 0 ? fdopen(output, "wb") : NULL;
}

const char *seal_command_open(const char *argument, void (*write_report)(void))
{
    g_auto(GStrv) parts = g_strsplit(argument, ",", 3);
    if (g_strv_length(parts) != 3 || strcmp(parts[0], "stdout") != 0)
        return "the command and the plugins are of different versions";
    const char *capture = parts[2];
    command.report = take_standard_output();
    if (!command.report)
        return g_strerror(errno);
    /* A script may have printed a part of a line. */
    fputs("\nbegin\n", command.report);
    command.words = g_strsplit(parts[1], "+", -1);
    command.write_report = write_report;
    host.is_report_only = seal_command_wants("unshown");
    host.capture_may_have_secrets = seal_load_capture_keys(capture);
    if (strcmp(capture, "-") != 0)
        command.thread = g_thread_new("sealshark", await_end_of_input, NULL);
    else if (seal_command_wants("live"))
        command.thread = g_thread_new("sealshark", keep_time, NULL);
    return NULL;
}

/* The thread must end before the plugin is unloaded. The command closes our input once it has read
 * "end". */
void seal_command_close(void)
{
    if (!command.report)
        return;
    seal_command_lock();
    command.is_closing = true;
    seal_command_send("end", "");
    seal_command_unlock();
    g_clear_pointer(&command.thread, g_thread_join);
    g_clear_pointer(&command.report, fclose);
}
