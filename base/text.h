/* Bytes as text and back. A decoder gives SPAN_NONE for text that is not in its alphabet.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/arena.h"

char *hex_encode(Arena *arena, Span bytes);
/* Takes either case, `0x` prefixes, and colons, commas, dashes or white space between bytes. */
Span hex_decode(Arena *arena, Span text);

/* The URL alphabet, without padding. */
char *base64url_encode(Arena *arena, Span bytes);
/* Takes either alphabet, with or without padding, and skips white space. */
Span base64_decode(Arena *arena, Span text);

/* RFC 4648 base32 without padding. The decoder skips dashes and white space. */
char *base32_encode(Arena *arena, Span bytes);
Span base32_decode(Arena *arena, Span text);

/* A decimal number, or a hexadecimal one after `0x`. */
bool text_to_number(const char *text, uint64_t *value);

/* Untrusted bytes as one line of valid UTF-8. Control and direction characters and invalid bytes
 * become \xNN, and text past `limit` bytes becomes "...". */
char *text_printable(Arena *arena, Span bytes, size_t limit);

/* `text` with each of the ASCII `characters` as \xNN. */
const char *text_escape(Arena *arena, const char *text, const char *characters);

/* Printable text that stays one cell of CSV even if its writer escapes nothing, and that no
 * spreadsheet takes for a formula: a double quote becomes \xNN, as does a sign at the start or
 * after a semicolon.  */
const char *text_inert(Arena *arena, const char *text);
/* A quick test: if true, text_inert() has nothing to change. */
bool text_is_plain(const char *text);

/* An untrusted name as a file name that is harmless on any platform. It keeps letters and digits of
 * any script, and the extension; it is empty if nothing is left. */
char *text_file_name(Arena *arena, Span name);
/* Whether Windows refuses a name, or takes it for anything but a file of that name. It is UTF-8,
 * and has no slash or backslash. */
bool text_is_special_on_windows(const char *name);

Span text_trim(Span text);
