/* Remembers which key and IV each verified BCB used, to notice their reuse.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/bpsec/core/verify/result.h"

typedef struct IvLog IvLog;

IvLog *iv_log_new(void);
void iv_log_free(IvLog *log);
/* From now on it remembers the latest `uses` at least, and twice as many at most. */
void iv_log_limit(IvLog *log, size_t uses);
bool iv_log_has_forgotten(const IvLog *log);

/* Records operations that one BCB gave one IV, and flags the verified ones whose key and IV have
 * served another encryption. A retransmission has the same tags, and is not flagged. */
void iv_log_note(IvLog *log, BpsecOperation *operations, size_t count, uint32_t frame);
