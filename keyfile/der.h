/* Reads DER (X.690), as far as keys and certificates need it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "base/span.h"

enum {
    DER_BOOLEAN = 0x01,
    DER_INTEGER = 0x02,
    DER_BIT_STRING = 0x03,
    DER_OCTET_STRING = 0x04,
    DER_OID = 0x06,
    DER_UTF8_STRING = 0x0c,
    DER_PRINTABLE_STRING = 0x13,
    DER_TELETEX_STRING = 0x14,
    DER_IA5_STRING = 0x16,
    DER_UNIVERSAL_STRING = 0x1c,
    DER_BMP_STRING = 0x1e,
    DER_SEQUENCE = 0x30,
    DER_SET = 0x31,
    /* Add the number in brackets to these. */
    DER_CONTEXT = 0x80,
    DER_CONTEXT_CONSTRUCTED = 0xa0,
};

/* The content of an object identifier, from a string literal that may hold zeros. */
#define DER_OID_OF(literal) span(literal, sizeof(literal) - 1)

typedef struct {
    uint8_t tag;
    Span content; /* SPAN_NONE if the element is cut off, which fails the reader */
    Span raw;
} DerElement;

DerElement der_next(Reader *reader);
/* The content of the next element; SPAN_NONE, with nothing read, unless it has that tag. */
Span der_read(Reader *reader, uint8_t tag);
/* A reader of that content, which has failed if there is none. */
Reader der_enter(Reader *reader, uint8_t tag);
/* The bytes of a bit string that has no unused bits, or SPAN_NONE. */
Span der_read_bits(Reader *reader);
/* An integer that is not negative, with that tag; `absent` if the next element has another. */
uint64_t der_read_count(Reader *reader, uint8_t tag, uint64_t absent);
