/* Adds checks, findings and reasons to the result that is being made.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/checking.h"

#include "base/reason.h"

DareCheck *dare_add_check(DareChecking *checking, CheckKind kind, Verdict verdict, Span at)
{
    DareCheck *check = (void *)writer_extend(&checking->checks, sizeof *check);
    *check = (DareCheck){
        .kind = kind, .verdict = verdict, .place = place_of(checking->envelope.bytes, at)};
    return check;
}

void dare_report(DareChecking *checking, DareFindingKind kind, Span at, const Reason *detail)
{
    finding_add(dare_lasting(checking), &checking->result->findings, kind,
                place_of(checking->envelope.bytes, at), detail);
}

const char *dare_quote(const DareChecking *checking, Span text)
{
    return reason_quote(checking->scratch, text);
}

const char *dare_wanted_line(const DareChecking *checking, KeyKind kind, KeyAlgorithm algorithm,
                             const char *selector)
{
    Key wanted = {.kind = kind,
                  .algorithm = kind == KEY_DARE_KEK ? KEY_ALG_UNSTATED : algorithm,
                  .selectors = {selector}};
    return key_advised_line(checking->scratch, &wanted, NULL);
}
