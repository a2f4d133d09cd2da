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
typedef struct {
    GHashTable *uses; /* a set */
    GPtrArray *pages;
    size_t left; /* in the last page */
} Generation;

struct IvLog {
    Generation newer;
    Generation older;
    size_t most; /* in one of them */
    bool has_forgotten;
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

static Generation new_generation(void)
{
    return (Generation){g_hash_table_new(hash_use, same_use),
                        g_ptr_array_new_with_free_func(g_free), 0};
}

static void clear_generation(Generation *generation)
{
    g_hash_table_unref(generation->uses);
    g_ptr_array_unref(generation->pages);
}

IvLog *iv_log_new(void)
{
    IvLog *log = g_new(IvLog, 1);
    *log = (IvLog){new_generation(), new_generation(), SIZE_MAX, false};
    return log;
}

void iv_log_free(IvLog *log)
{
    clear_generation(&log->newer);
    clear_generation(&log->older);
    g_free(log);
}

void iv_log_limit(IvLog *log, size_t uses)
{
    log->most = uses;
}

bool iv_log_has_forgotten(const IvLog *log)
{
    return log->has_forgotten;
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

static Use *new_use(Generation *generation, size_t encryptions)
{
    G_STATIC_ASSERT(sizeof(Use) + LIMIT_BPSEC_OPERATIONS * sizeof(Encryption) <= PAGE_BYTES);
    size_t size = sizeof(Use) + encryptions * sizeof(Encryption);
    if (size > generation->left) {
        g_ptr_array_add(generation->pages, g_malloc(PAGE_BYTES));
        generation->left = PAGE_BYTES;
    }
    generation->left -= size;
    return (void *)((char *)g_ptr_array_index(generation->pages, generation->pages->len - 1) +
                    generation->left);
}

static void remember(IvLog *log, const Use *name, const BpsecOperation *operations, size_t count)
{
    if (g_hash_table_size(log->newer.uses) == log->most) {
        log->has_forgotten |= g_hash_table_size(log->older.uses) > 0;
        clear_generation(&log->older);
        log->older = log->newer;
        log->newer = new_generation();
    }
    Use *use = new_use(&log->newer, count);
    *use = *name;
    for (size_t i = 0; i < count; i++)
        if (is_verified(&operations[i]))
            use->encryptions[use->count++] = encryption_of(&operations[i]);
    g_hash_table_add(log->newer.uses, use);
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
        Use *use = g_hash_table_lookup(log->newer.uses, &name);
        use = use ? use : g_hash_table_lookup(log->older.uses, &name);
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
