/* A scratch folder for targets whose input names files. CMakeLists.txt has the linker's part.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "test/fuzz/sandbox.h"

#include <glib/gstdio.h>
#include <stdlib.h>

#include "base/text.h"

/* GIO calls the first two as well, and the linker lets no library refer to a hidden symbol. */
#pragma GCC visibility push(default)
gboolean is_never_absolute(const char *path) __asm__("__wrap_g_path_is_absolute");
char *path_inside(const char *parent, ...) __asm__("__wrap_g_build_filename");
#pragma GCC visibility pop
Span read_inside(Arena *arena, const char *path, size_t limit,
                 const char **error) __asm__("__wrap_file_read_path");
Span read_anywhere(Arena *arena, const char *path, size_t limit,
                   const char **error) __asm__("__real_file_read_path");

static char *folder;

static void remove_folder(void)
{
    g_autoptr(GDir) listing = g_dir_open(folder, 0, NULL);
    for (const char *name; (name = g_dir_read_name(listing));) {
        g_autofree char *path = g_strdup_printf("%s/%s", folder, name);
        g_remove(path);
    }
    g_rmdir(folder);
}

const char *sandbox_write(Arena *arena, const char *name, Span content)
{
    if (!folder) {
        folder = g_dir_make_tmp("sealshark-fuzz-XXXXXX", NULL);
        g_assert_true(folder && atexit(remove_folder) == 0);
    }
    const char *path = arena_printf(arena, "%s/%s", folder, name);
    g_remove(path);
    g_assert_true(g_file_set_contents_full(path, (const char *)content.data, (gssize)content.size,
                                           G_FILE_SET_CONTENTS_NONE, 0600, NULL));
    return path;
}

gboolean is_never_absolute(G_GNUC_UNUSED const char *path)
{
    return false;
}

char *path_inside(const char *parent, ...)
{
    va_list arguments;
    va_start(arguments, parent);
    const char *name = va_arg(arguments, const char *);
    va_end(arguments);
    g_autoptr(Arena) arena = arena_new();
    return g_strdup_printf("%s/%s", folder, text_file_name(arena, span_text(name)));
}

Span read_inside(Arena *arena, const char *path, size_t limit, const char **error)
{
    g_assert_true(folder && g_str_has_prefix(path, folder) &&
                  strrchr(path, '/') == path + strlen(folder));
    return read_anywhere(arena, path, limit, error);
}
