/* What the verbs that judge captures share.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/verify/judging.h"

#include <stdio.h>

#include "cli/key_argument.h"
#include "cli/process.h"
#include "plugins/bpsec/core/findings.h"
#include "plugins/dare/core/findings.h"
#include "plugins/ssp21/core/findings.h"

const Option judging_options[] = {
    {OPTION(LIST, Judging, allowed, "allow"), "NAME",
     "Accept a finding, or a status other than failed"},
    {OPTION(FLAG, Judging, strict, "strict"),
     .help = "Fail on a warning too, and on a finding that breaks a MUST"},
    {OPTION(FLAG, Judging, embedded_keys, "embedded-keys"),
     .help = "Trust the keys that a capture brings, which whoever made it chose"},
    {OPTION(FLAG, Judging, no_profile, "no-profile"),
     .help = "Ignore your Wireshark settings, and the keys in them"},
    {0},
};

static bool has_tag(const FindingType *types, size_t count, const char *name)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(types[i].tag, name) == 0)
            return true;
    return false;
}

static bool may_be_allowed(const char *name)
{
    for (Status status = 0; status < STATUSES; status++)
        if (strcmp(status_names[status], name) == 0)
            return status != STATUS_FAILED;
    return has_tag(ssp21_finding_types, SSP21_FINDINGS, name) ||
           has_tag(bpsec_findings, BPSEC_FINDINGS, name) ||
           has_tag(dare_finding_types, DARE_FINDING_KINDS, name);
}

bool judging_check(Command *command, const Judging *judging)
{
    for (size_t i = 0; i < judging->allowed.count; i++)
        if (!may_be_allowed(judging->allowed.items[i]))
            return command_misuse(command,
                                  "--allow: %s is neither a finding nor a status other than failed",
                                  quoted(command->arena, judging->allowed.items[i]));
    return true;
}

Tshark judging_tshark(Command *command, const Judging *judging, const TextList *options)
{
    Tshark tshark = tshark_find(command->arena, key_option_for_child(command), options);
    if (judging->no_profile)
        tshark_ignore_profile(&tshark, command->arena);
    return tshark;
}

void judging_apply_to_entry(const Judging *judging, TallyEntry *entry)
{
    for (size_t i = 0; i < judging->allowed.count; i++)
        tally_entry_allow(entry, judging->allowed.items[i]);
    if (judging->embedded_keys)
        tally_entry_allow(entry, TALLY_EMBEDDED_KEY);
    if (judging->strict)
        tally_entry_strict(entry);
}

void judging_apply(const Judging *judging, Tally *tally)
{
    for (unsigned i = 0; i < tally->entries->len; i++)
        judging_apply_to_entry(judging, tally->entries->pdata[i]);
    if (judging->strict)
        tally_strict(tally);
    tally_sort(tally);
}

bool judging_end(Command *command, TallyResult result)
{
    static const ExitStatus statuses[TALLY_RESULTS] = {
        [TALLY_OK] = EXIT_OK, [TALLY_UNDECIDED] = EXIT_UNDECIDED, [TALLY_FAILED] = EXIT_BAD_INPUT};
    /* What has gone wrong before is an interruption, or an error in writing a file. */
    bool is_lost = command->status != EXIT_OK && !process_is_interrupted();
    if (fflush(stdout) != 0 || ferror(stdout)) {
        command_fail(command, "cannot write the report to standard output");
        is_lost = true;
    }
    if (is_lost && result == TALLY_FAILED) {
        command_fail(command, "the result would have been: failed");
        result = TALLY_UNDECIDED;
    }
    if (command->status != EXIT_OK)
        result = MAX(result, TALLY_UNDECIDED);
    command->status = statuses[result];
    return command->status == EXIT_OK;
}
