/* How messages and containers are written.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/dare/style.h"

static const char *const encryptions[] = {"auto", "A256CBC", "A256CBC-HS512", "A128CBC-HS256",
                                          NULL};
static const char *const digests[] = {"auto", "S512", "S256", NULL};

const Option dare_style_options[] = {
    {OPTION(CHOICE, DareStyle, encoding, "encoding"), .help = "Of headers and trailers",
     .preset = "json", .choices = CHOICES("json", "json-b", "json-c")},
    {OPTION(CHOICE, DareStyle, generation, "generation"),
     .help = "The names and rules of draft-00, or those since 2020", .preset = "draft",
     .choices = CHOICES("draft", "later")},
    {OPTION(FLAG, DareStyle, spec_text, "spec-text"),
     .help = "Derive keys and start a chain as the draft's text says, unlike the reference"},
    {OPTION(CHOICE, DareStyle, encryption, "encryption"),
     .help = "With a key, auto is A256CBC, which has no MAC", .preset = "auto",
     .choices = encryptions},
    {OPTION(CHOICE, DareStyle, digest, "digest"),
     .help = "auto is S512 where a signature or container needs one", .preset = "auto",
     .choices = digests},
    {OPTION(TEXT, DareStyle, content_type, "content-type"), "TYPE", "The payload's media type"},
    {OPTION(LIST, DareStyle, annotations, "annotation"), .help = "Add an annotation"},
    {0},
};

const Option dare_message_options[] = {
    {OPTION(FLAG, DareStyle, wrapped, "wrapped"),
     .help = "Put the message in a DareMessage or DareEnvelope object"},
    {OPTION(FLAG, DareStyle, streamed, "streamed"),
     .help = "Give a JSON message a binary payload, which can carry a MAC"},
    {0},
};

const Option dare_container_options[] = {
    {OPTION(CHOICE, DareStyle, container, "type"), .help = "The container's type",
     .preset = "chain", .choices = CHOICES("list", "digest", "chain", "tree", "merkle")},
    {OPTION(FLAG, DareStyle, unlinked, "unlinked"),
     .help = "Write the reference's digests, which cannot reveal a removed frame"},
    {OPTION(FLAG, DareStyle, exchange_each_frame, "exchange-each-frame"),
     .help = "Give every frame its own master key and recipients"},
    {0},
};

DareOptions dare_style_to_options(const DareStyle *style, Random *random)
{
    return (DareOptions){
        .encoding = (JsonEncoding)style->encoding,
        .generation = (DareGeneration)style->generation,
        .spec_text = {style->spec_text, style->spec_text, style->spec_text},
        .is_wrapped = style->wrapped,
        .is_streamed = style->streamed,
        .encryption = style->encryption
                          ? dare_encryption_named(span_text(encryptions[style->encryption]))
                          : NULL,
        .digest = style->digest ? dare_digest_named(span_text(digests[style->digest])) : NULL,
        .random = random,
    };
}

DareInput dare_style_to_input(Arena *arena, const DareStyle *style, Span payload)
{
    Span *annotations = ARENA_ARRAY(arena, Span, style->annotations.count);
    for (size_t i = 0; i < style->annotations.count; i++)
        annotations[i] = span_text(style->annotations.items[i]);
    return (DareInput){.payload = payload,
                       .content_type = style->content_type,
                       .annotations = annotations,
                       .annotation_count = style->annotations.count};
}
