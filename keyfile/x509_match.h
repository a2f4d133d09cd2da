/* Whether one name of a certificate lies in one subtree of a name constraint (RFC 5280 §4.2.1.10).
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "keyfile/x509.h"

typedef enum {
    MATCH_OTHER_FORM, /* so the subtree says nothing about the name */
    MATCH_OUTSIDE,
    MATCH_INSIDE,
    MATCH_PARTLY,    /* the name has a wildcard that reaches into the subtree */
    MATCH_UNDEFINED, /* they differ, and no standard says what lies inside a name of this form */
    MATCH_INVALID,   /* one of the two is not well formed */
} NameMatch;

/* Each is a GeneralName. */
NameMatch name_match(DerElement name, DerElement base);
