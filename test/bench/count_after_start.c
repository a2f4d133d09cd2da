/* Preloaded under `callgrind --instr-atstart=no`, it begins the count once tshark has registered
 * its dissectors, which would take callgrind far longer than the packets do. Any other program is
 * counted from its start.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include <dlfcn.h>
#include <valgrind/callgrind.h>

typedef void *(*LoadSettings)(void);

__attribute__((visibility("default"))) void *epan_load_settings(void);

static LoadSettings load_settings;

__attribute__((constructor)) static void begin(void)
{
    load_settings = (LoadSettings)dlsym(RTLD_NEXT, "epan_load_settings");
    if (!load_settings)
        CALLGRIND_START_INSTRUMENTATION;
}

void *epan_load_settings(void)
{
    void *settings = load_settings();
    CALLGRIND_START_INSTRUMENTATION;
    return settings;
}
