/* Reads, checks and opens the messages or frames of a file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/file.h"

#include "plugins/dare/core/verify/checking.h"

bool dare_file_next(DareFile *file, Arena *scratch, DareItem *item)
{
    if (!dare_walk_next(&file->walk, scratch, &item->envelope))
        return false;
    DareSource source = {
        .sender = &file->sender, .container = &file->container, .packet = ++file->count};
    item->result = dare_verify(file->verifier, scratch, &item->envelope, &source);
    item->content = dare_open(scratch, &item->envelope, item->result, DARE_KEEP_CIPHERTEXT);
    return true;
}
