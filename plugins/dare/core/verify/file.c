/* Reads, checks and opens the messages or frames of a file.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/dare/core/verify/file.h"

#include "plugins/dare/core/verify/checking.h"
#include "plugins/dare/core/wire/recognise.h"

/* JSON that is damaged is read as messages and debris instead. True if `envelope` is set, to an
 * item that stands for what lies past a limit. */
static bool begin_nest(DareFile *file, Arena *scratch, DareEnvelope *envelope)
{
    DareNest nest;
    dare_nest_begin(&nest, scratch, file->bytes);
    while (dare_nest_next(&nest, scratch).data)
        continue;
    bool is_limit = false;
    const Reason *doubt = dare_nest_doubt(&nest, &is_limit);
    if (doubt && !is_limit)
        return false;
    file->nest = ARENA_NEW(file->verifier->lasting, DareNest);
    dare_nest_begin(file->nest, file->verifier->lasting, file->bytes);
    if (!doubt)
        return false;
    *envelope = (DareEnvelope){.unit = DARE_UNIT_MESSAGE, .bytes = file->bytes};
    dare_envelope_report(scratch, envelope, DARE_OVER_LIMIT, file->bytes, doubt);
    return true;
}

static bool read_next(DareFile *file, Arena *scratch, DareEnvelope *envelope)
{
    if (!file->count && dare_is_nest(scratch, file->bytes) && begin_nest(file, scratch, envelope))
        return true;
    if (file->nest) {
        Span nested = dare_nest_next(file->nest, scratch);
        if (nested.data)
            *envelope = dare_nest_read(file->nest, scratch, nested);
        return nested.data;
    }
    if (!file->rest.size)
        return false;
    Span bytes = span_head(file->rest, dare_cut(&(DareCutter){0}, file->rest, true));
    file->rest = span_from(file->rest, bytes.size);
    *envelope = dare_envelope_read(scratch, bytes);
    return true;
}

bool dare_file_next(DareFile *file, Arena *scratch, DareItem *item)
{
    if (!read_next(file, scratch, &item->envelope))
        return false;
    DareSource source = {.sender = &file->sender,
                         .container = &file->container,
                         .packet = ++file->count,
                         .explain = file->explain};
    item->result = dare_verify(file->verifier, scratch, &item->envelope, &source);
    item->content = dare_open(scratch, &item->envelope, item->result, DARE_KEEP_CIPHERTEXT);
    return true;
}
