/* Remembers which key and IV each verified BCB used.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/bpsec/core/verify/iv_log.h"

#include "base/bounds.h"
#include "crypto/hash.h"

#define PAGE_BYTES (256 * KIB)

typedef struct {
    uint64_t target;
    uint64_t tag; /* its first bytes */
} Encryption;

typedef struct {
    uint8_t name[16]; /* a hash of the key and IV, so that no secret is kept */
    uint32_t frame;
    uint16_t count;
    bool is_reused;
    Encryption encryptions[];
} Use;

/* Uses are cut from pages: a malloc that outlives each packet fragments the heap, which slows every
 * allocation of Wireshark's more and more. */
struct IvLog {
    GHashTable *uses; /* a set */
    GPtrArray *pages;
    size_t left; /* in the last page */
};

static unsigned hash_use(const void *use)
{
    unsigned hash = 0;
    memcpy(&hash, ((const Use *)use)->name, sizeof hash);
    return hash;
}

static gboolean same_use(const void *a, const void *b)
{
    return span_equal(SPAN_OF(((const Use *)a)->name), SPAN_OF(((const Use *)b)->name));
}

IvLog *iv_log_new(void)
{
    IvLog *log = g_new(IvLog, 1);
    *log = (IvLog){g_hash_table_new(hash_use, same_use), g_ptr_array_new_with_free_func(g_free), 0};
    return log;
}

void iv_log_free(IvLog *log)
{
    g_hash_table_unref(log->uses);
    g_ptr_array_unref(log->pages);
    g_free(log);
}

static Encryption encryption_of(const BpsecOperation *operation)
{
    Reader tag = reader_on(operation->tag);
    return (Encryption){operation->target.value, reader_number(&tag, sizeof(uint64_t)).value};
}

static bool is_verified(const BpsecOperation *operation)
{
    return operation->outcome.verdict.status == STATUS_VERIFIED;
}

/* The same BCB again: some tag is known, and no target has another tag than it had. */
static bool is_retransmission(const Use *use, const BpsecOperation *operations, size_t count)
{
    bool any_known = false;
    for (size_t i = 0; i < count; i++) {
        Encryption now = encryption_of(&operations[i]);
        for (size_t j = 0; is_verified(&operations[i]) && j < use->count; j++) {
            any_known |= use->encryptions[j].tag == now.tag;
            if (use->encryptions[j].target == now.target && use->encryptions[j].tag != now.tag)
                return false;
        }
    }
    return any_known;
}

static Use *new_use(IvLog *log, size_t encryptions)
{
    G_STATIC_ASSERT(sizeof(Use) + LIMIT_BPSEC_OPERATIONS * sizeof(Encryption) <= PAGE_BYTES);
    size_t size = sizeof(Use) + encryptions * sizeof(Encryption);
    if (size > log->left) {
        g_ptr_array_add(log->pages, g_malloc(PAGE_BYTES));
        log->left = PAGE_BYTES;
    }
    log->left -= size;
    return (void *)((char *)g_ptr_array_index(log->pages, log->pages->len - 1) + log->left);
}

static void remember(IvLog *log, const Use *name, const BpsecOperation *operations, size_t count)
{
    Use *use = new_use(log, count);
    *use = *name;
    for (size_t i = 0; i < count; i++)
        if (is_verified(&operations[i]))
            use->encryptions[use->count++] = encryption_of(&operations[i]);
    g_hash_table_add(log->uses, use);
}

void iv_log_note(IvLog *log, BpsecOperation *operations, size_t count, uint32_t frame)
{
    for (size_t i = 0; i < count; i++) {
        BpsecOperation *operation = &operations[i];
        if (!is_verified(operation))
            continue;
        Use name = {.frame = frame};
        Digest digest = hash_of(HASH_SHA256, operation->content_key, operation->iv);
        memcpy(name.name, digest.bytes, sizeof name.name);
        Use *use = g_hash_table_lookup(log->uses, &name);
        if (!use) {
            remember(log, &name, operations, count);
        } else if (use->is_reused || !is_retransmission(use, operations, count)) {
            use->is_reused = true;
            finding_add(operation->arena, &operation->outcome.findings, BPSEC_IV_REUSE, NO_PLACE,
                        NULL);
            operation->outcome.iv_first_frame = use->frame;
        }
    }
}
