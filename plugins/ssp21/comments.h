/* Packet comments on exported messages, which have lost their verdicts.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/seal/seal.h"

void ssp21_register_comments(void);

/* What is exported between these two calls gets the comment. The first returns what the second
 * takes; NULL if nothing is being exported. */
typedef struct Ssp21Comment Ssp21Comment;
Ssp21Comment *ssp21_begin_comment(packet_info *pinfo, const char *text);
void ssp21_end_comment(packet_info *pinfo, Ssp21Comment *comment);
