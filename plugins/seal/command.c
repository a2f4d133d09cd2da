/* The pipes to the command, and the thread that acts while tshark waits for a packet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/seal/command.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/text.h"
#include "keyfile/embedded.h"

#define TICK_INTERVAL_MS 100
/* A capturing program may hold a packet back for this long, so time counts only after that. */
#define DELIVERY_DELAY_US (500 * G_TIME_SPAN_MILLISECOND)

static struct {
    FILE *report; /* or NULL */
    int control;
    char **words;
    void (*write_report)(void);
    GThread *thread;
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

/* tshark has no way to end while it waits in a read, and none that lets it draw its taps. */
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

static void lock_and_do_what_is_due(void)
{
    seal_command_lock();
    do_what_is_due();
    seal_command_unlock();
}

static void *attend(void *context G_GNUC_UNUSED)
{
    int wait_ms = seal_command_wants("live") ? TICK_INTERVAL_MS : -1;
    GPollFD control = {.fd = command.control, .events = G_IO_IN};
    for (int ready; (ready = g_poll(&control, 1, wait_ms)) <= 0;) {
        g_atomic_int_set(&command.is_tick_due, ready == 0);
        lock_and_do_what_is_due();
    }
    g_atomic_int_set(&command.is_asked_to_stop, true);
    lock_and_do_what_is_due();
    return NULL;
}

static bool read_descriptor(const char *text, int *descriptor)
{
    uint64_t number = 0;
    bool is_valid = text_to_number(text, &number) && number <= INT_MAX;
    *descriptor = (int)number;
    return is_valid;
}

const char *seal_command_open(const char *argument, void (*write_report)(void))
{
    g_auto(GStrv) parts = g_strsplit(argument, ",", 4);
    int report = 0;
    if (g_strv_length(parts) != 4 || !read_descriptor(parts[0], &report) ||
        !read_descriptor(parts[1], &command.control))
        return "the command and the plugins are of different versions";
    command.report = fdopen(report, "w");
    if (!command.report)
        return g_strerror(errno);
    command.words = g_strsplit(parts[2], "+", -1);
    command.write_report = write_report;
    host.is_report_only = seal_command_wants("unshown");
    host.capture_may_have_secrets = embedded_may_have_other_secrets(parts[3]);
    seal_load_capture_keys(parts[3]);
    command.thread = g_thread_new("sealshark", attend, NULL);
    return NULL;
}

/* The thread must end before the plugin is unloaded. It does once the command has read "end". */
void seal_command_close(void)
{
    if (!command.report)
        return;
    seal_command_lock();
    command.is_closing = true;
    seal_command_send("end", "");
    seal_command_unlock();
    g_thread_join(command.thread);
    g_clear_pointer(&command.report, fclose);
}
