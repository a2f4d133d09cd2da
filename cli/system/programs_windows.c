/* Programs, pipes and Ctrl-C on Windows.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/system/programs.h"

#ifdef G_OS_WIN32
#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <io.h>
#include <stdlib.h>
#include <windows.h>

#include "base/bounds.h"
#include "base/file.h"

#define APP_PATH L"Software\\Microsoft\\Windows\\CurrentVersion\\App Paths\\Wireshark.exe"
/* Nothing tells when a pipe has bytes or room, so it is asked this often. Its buffer must last for
 * such a pause, which Windows may round up to 16 ms. */
#define PIPE_PAUSE_MS 5
#define PIPE_SIZE (256 * KIB)
/* An exit code from here on is that of an exception. */
#define FIRST_EXCEPTION 0xC0000000U

const char wireshark_places[] = "on PATH or in Wireshark's folder";

static HANDLE family; /* the job of this process and its descendants, which end with it */
static UINT old_code_page;
static char *copy_of_input;

static struct {
    GMutex lock; /* held while they wait */
    void (*handler)(void);
    bool is_fatal;
    int is_waiting; /* atomic */
} signals = {.is_fatal = true};

static void tidy_up(void)
{
    SetConsoleOutputCP(old_code_page);
    if (copy_of_input)
        g_unlink(copy_of_input);
}

static BOOL WINAPI take_console_event(DWORD event)
{
    g_atomic_int_set(&signals.is_waiting, true);
    g_mutex_lock(&signals.lock);
    if (signals.handler)
        signals.handler();
    if (signals.is_fatal) {
        tidy_up();
        ExitProcess(STATUS_CONTROL_C_EXIT);
    }
    g_mutex_unlock(&signals.lock);
    /* When the console closes, the program ends as soon as this returns. */
    if (event != CTRL_C_EVENT && event != CTRL_BREAK_EVENT)
        Sleep(INFINITE);
    return true;
}

static void found_family(void)
{
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {.BasicLimitInformation.LimitFlags =
                                                       JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE};
    HANDLE job = CreateJobObjectW(NULL, NULL);
    if (SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits) &&
        AssignProcessToJobObject(job, GetCurrentProcess()))
        family = job;
}

char **system_begin(char **arguments G_GNUC_UNUSED)
{
    _set_fmode(O_BINARY);
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        _setmode(stream, O_BINARY);
    old_code_page = GetConsoleOutputCP();
    SetConsoleOutputCP(CP_UTF8);
    atexit(tidy_up);
    SetConsoleCtrlHandler(take_console_event, true);
    found_family();
    return g_win32_get_command_line();
}

/* If we are in "bin", this is the folder above. */
char *system_own_folder(void)
{
    return g_win32_get_package_installation_directory_of_module(NULL);
}

bool system_is_root(uint64_t *user G_GNUC_UNUSED)
{
    return false;
}

/* If the copy fails there is no such file, which the child then says. */
const char *system_path_of_input(Arena *arena)
{
    if (copy_of_input)
        return copy_of_input;
    g_autofree char *unique = g_uuid_string_random();
    copy_of_input = g_strdup_printf("%s\\sealshark-%s", g_get_tmp_dir(), unique);
    const char *error = NULL;
    Span bytes = file_read_stream(arena, stdin, LIMIT_KEY_FILE_SIZE, &error);
    int file = bytes.data ? file_create(copy_of_input, true, NULL) : NO_FILE;
    if (file != NO_FILE) {
        bool is_whole = write(file, bytes.data, (unsigned)bytes.size) == (int)bytes.size;
        if (close(file) != 0 || !is_whole)
            g_unlink(copy_of_input);
    }
    return copy_of_input;
}

/* Unlike g_find_program_in_path(), this never takes a program from the current folder, which may
 * hold whatever came with a capture. */
char *wireshark_find_program(const char *name)
{
    wchar_t registered[MAX_PATH] = L"";
    DWORD size = sizeof registered;
    RegGetValueW(HKEY_LOCAL_MACHINE, APP_PATH, L"Path", RRF_RT_REG_SZ, NULL, registered, &size);
    g_autofree char *installed = g_utf16_to_utf8(registered, -1, NULL, NULL, NULL);
    const char *path = g_getenv("PATH");
    const char *programs = g_getenv("ProgramFiles");
    g_autofree char *places =
        g_strdup_printf("%s;%s;%s\\Wireshark", path ? path : "", installed ? installed : "",
                        programs ? programs : "C:\\Program Files");
    g_auto(GStrv) folders = g_strsplit_set(places, ";\"", -1);
    g_autofree char *file = g_strconcat(name, ".exe", NULL);
    for (char **folder = folders; *folder; folder++) {
        g_autofree char *program = g_build_filename(*folder, file, NULL);
        if (g_path_is_absolute(*folder) && g_file_test(program, G_FILE_TEST_IS_REGULAR))
            return g_steal_pointer(&program);
    }
    return NULL;
}

char *wireshark_personal_plugins(char **environment)
{
    const char *settings = g_environ_getenv(environment, "WIRESHARK_CONFIG_DIR");
    if (!settings)
        settings = g_environ_getenv(environment, "WIRESHARK_APPDATA");
    if (settings)
        return g_build_filename(settings, "plugins", NULL);
    return g_build_filename(g_environ_getenv(environment, "APPDATA"), "Wireshark", "plugins", NULL);
}

bool pipe_open(Pipe *pipe, GError **error)
{
    int ends[2];
    bool is_open = _pipe(ends, PIPE_SIZE, O_BINARY | O_NOINHERIT) == 0;
    *pipe = is_open ? (Pipe){ends[0], ends[1]} : (Pipe){NO_FILE, NO_FILE};
    if (!is_open)
        g_set_error_literal(error, G_FILE_ERROR, G_FILE_ERROR_FAILED, g_strerror(errno));
    return is_open;
}

void descriptor_never_block(int descriptor)
{
    DWORD mode = PIPE_NOWAIT;
    SetNamedPipeHandleState((HANDLE)_get_osfhandle(descriptor), &mode, NULL, NULL);
}

/* Asking fails for a pipe that has ended, and for a file. */
static bool is_readable(int descriptor)
{
    DWORD size = 0;
    return descriptor != NO_FILE &&
           (!PeekNamedPipe((HANDLE)_get_osfhandle(descriptor), NULL, 0, NULL, &size, NULL) || size);
}

bool descriptors_wait(const int *readable, size_t count, int writable, int wait_ms)
{
    int64_t until = g_get_monotonic_time() + wait_ms * G_TIME_SPAN_MILLISECOND;
    for (;;) {
        for (size_t i = 0; i < count; i++)
            if (is_readable(readable[i]))
                return true;
        if (g_get_monotonic_time() >= until)
            return false;
        Sleep(PIPE_PAUSE_MS);
        if (writable != NO_FILE)
            return true;
    }
}

/* GLib passes on only descriptors that can be inherited, as copies can. A child also inherits that
 * we ignore Ctrl-C. */
bool process_start(const char **arguments, char **environment, ChildSetup setup, GPid *child,
                   GError **error)
{
    static GMutex lock;
    g_mutex_lock(&lock);
    int streams[] = {dup(setup.input == NO_FILE ? STDIN_FILENO : setup.input), dup(setup.output),
                     dup(setup.messages)};
    SetConsoleCtrlHandler(NULL, !(setup.flags & CHILD_WILL_BE_ASKED));
    bool is_started = g_spawn_async_with_fds(
        NULL, unconst(arguments), environment, G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD,
        NULL, NULL, child, streams[0], streams[1], streams[2], error);
    SetConsoleCtrlHandler(NULL, false);
    for (size_t i = 0; i < G_N_ELEMENTS(streams); i++)
        close(streams[i]);
    g_mutex_unlock(&lock);
    return is_started;
}

void process_ask_to_end(GPid child G_GNUC_UNUSED)
{
}

void process_kill(GPid child)
{
    TerminateProcess(child, STATUS_CONTROL_C_EXIT);
}

bool process_has_ended(GPid child, int *status)
{
    DWORD code = 0;
    if (WaitForSingleObject(child, 0) == WAIT_TIMEOUT)
        return false;
    *status = GetExitCodeProcess(child, &code) && code <= INT_MAX ? (int)code : -1;
    return true;
}

const char *process_wait(Arena *arena, GPid child, bool *was_killed)
{
    DWORD code = MAXDWORD;
    WaitForSingleObject(child, INFINITE);
    GetExitCodeProcess(child, &code);
    g_spawn_close_pid(child);
    *was_killed = code >= FIRST_EXCEPTION && code != MAXDWORD;
    if (*was_killed)
        return arena_printf(arena, "was ended by the exception 0x%lX", code);
    return code ? arena_printf(arena, "ended with status %ld", (long)code) : NULL;
}

bool process_adopt_orphans(void)
{
    return family;
}

/* Each that dies may have started another meanwhile. */
void process_kill_orphans(void)
{
    for (bool has_killed = true; has_killed;) {
        union {
            JOBOBJECT_BASIC_PROCESS_ID_LIST list;
            char room[4 * KIB];
        } members = {0};
        QueryInformationJobObject(family, JobObjectBasicProcessIdList, &members, sizeof members,
                                  NULL);
        const ULONG_PTR *ids = members.list.ProcessIdList;
        has_killed = false;
        for (DWORD i = 0; i < members.list.NumberOfProcessIdsInList; i++) {
            if (ids[i] == GetCurrentProcessId())
                continue;
            HANDLE orphan = OpenProcess(PROCESS_TERMINATE | SYNCHRONIZE, false, (DWORD)ids[i]);
            if (!orphan)
                continue;
            if (TerminateProcess(orphan, STATUS_CONTROL_C_EXIT))
                has_killed |= WaitForSingleObject(orphan, INFINITE) == WAIT_OBJECT_0;
            CloseHandle(orphan);
        }
    }
}

static void set_handler(void (*handler)(void), bool is_fatal)
{
    g_mutex_lock(&signals.lock);
    signals.handler = handler;
    signals.is_fatal = is_fatal;
    g_mutex_unlock(&signals.lock);
}

void signals_note(void (*note)(void))
{
    set_handler(note, false);
}

void signals_end_after(void (*clean_up)(void))
{
    set_handler(clean_up, true);
}

void signals_hold(void)
{
    g_mutex_lock(&signals.lock);
}

void signals_release(void)
{
    g_mutex_unlock(&signals.lock);
}

bool signals_are_waiting(void)
{
    return g_atomic_int_get(&signals.is_waiting);
}
#endif
