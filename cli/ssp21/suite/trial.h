/* Playing a script to the responder under test.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "cli/conformance/suite.h"

Outcome ssp21_converse(Trial *trial);
