/* Reads, checks and opens the messages or frames of a file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/file.h"

#include "plugins/dare/core/wire/recognise.h"

bool dare_file_next(DareFile *file, Arena *scratch, DareItem *item)
{
    if (!file->rest.size)
        return false;
    Span bytes = span_head(file->rest, dare_cut(&(DareCutter){0}, file->rest, true));
    file->rest = span_from(file->rest, bytes.size);
    DareSource source = {.sender = &file->sender,
                         .container = &file->container,
                         .packet = ++file->count,
                         .explain = file->explain};
    item->envelope = dare_envelope_read(scratch, bytes);
    item->result = dare_verify(file->verifier, scratch, &item->envelope, &source);
    item->content = dare_open(scratch, &item->envelope, item->result);
    return true;
}
