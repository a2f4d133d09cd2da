/* sealshark bpsec: its verbs, and the work of make, add-bib and add-bcb.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "base/bounds.h"
#include "base/text.h"
#include "cli/bpsec/accept.h"
#include "cli/bpsec/cose_options.h"
#include "cli/input.h"
#include "cli/key_argument.h"
#include "cli/result.h"
#include "cli/trace/verb.h"

#define CRC_TYPES CHOICES("none", "crc16", "crc32c")

typedef struct {
    const char *source;
    const char *destination;
    const char *report_to;
    uint64_t flags;
    uint64_t time;
    uint64_t sequence;
    uint64_t lifetime;
    unsigned crc;
    unsigned block_crc;
    uint64_t age;
    uint64_t hop_limit;
    TextList blocks;
} MakeSettings;

static const Option make_options[] = {
    {OPTION(TEXT, MakeSettings, source, "source"), "EID", "Who sends it", "ipn:2.1"},
    {OPTION(TEXT, MakeSettings, destination, "destination"), "EID", "Who it is for", "ipn:1.2"},
    {OPTION(TEXT, MakeSettings, report_to, "report-to"), "EID",
     "Who gets status reports; the source if not given"},
    {OPTION(NUMBER, MakeSettings, flags, "flags"), .help = "The bundle processing control flags",
     .preset = "0"},
    {OPTION(NUMBER, MakeSettings, time, "time"), "MS",
     "The creation time, since 2000; now if not given"},
    {OPTION(NUMBER, MakeSettings, sequence, "sequence"),
     .help = "The creation time stamp's sequence number", .preset = "0"},
    {OPTION(NUMBER, MakeSettings, lifetime, "lifetime"), "MS", "How long it is useful", "1000000"},
    {OPTION(CHOICE, MakeSettings, crc, "crc"), .help = "The primary block's CRC",
     .preset = "crc32c", .choices = CRC_TYPES},
    {OPTION(CHOICE, MakeSettings, block_crc, "block-crc"), .help = "The other blocks' CRC",
     .preset = "none", .choices = CRC_TYPES},
    {OPTION(NUMBER, MakeSettings, age, "age"), "MS", "Add a bundle age block"},
    {OPTION(NUMBER, MakeSettings, hop_limit, "hop-limit"), .help = "Add a hop count block",
     .least = 1, .most = UINT8_MAX},
    {OPTION(LIST, MakeSettings, blocks, "block"), "TYPE:FLAGS:HEX", "Add any other block"},
    {0},
};

static bool read_eid(Command *command, const char *option, const char *text, Eid *eid)
{
    return !text || eid_from_text(command->arena, text, eid) ||
           command_misuse(command, "--%s: %s is not an endpoint such as ipn:2.1 or dtn://node/app",
                          option, quoted(command->arena, text));
}

static bool read_block(Command *command, const char *text, BundleBlock *block)
{
    g_auto(GStrv) parts = g_strsplit(text, ":", 3);
    if (g_strv_length(parts) == 3 && text_to_number(parts[0], &block->type) &&
        text_to_number(parts[1], &block->flags))
        block->data = *parts[2] ? hex_decode(command->arena, span_text(parts[2])) : SPAN_EMPTY;
    return block->data.data ||
           command_misuse(command, "--block: %s is not TYPE:FLAGS:HEX, such as 192:0:cafe",
                          quoted(command->arena, text));
}

static bool run_make(Command *command, const void *data)
{
    const MakeSettings *settings = data;
    Arena *arena = command->arena;
    uint64_t now = (uint64_t)g_get_real_time() / 1000 - DTN_EPOCH_MS;
    Bundle bundle = {.primary = {.flags = settings->flags,
                                 .crc_type = settings->crc,
                                 .creation_time = settings->time == UNSET ? now : settings->time,
                                 .sequence = settings->sequence,
                                 .lifetime = settings->lifetime},
                     .blocks = ARENA_ARRAY(arena, BundleBlock, settings->blocks.count + 3)};
    if (settings->flags & BUNDLE_FLAG_FRAGMENT)
        return command_misuse(
            command,
            "--flags: a bundle is secured before it is fragmented; a scenario can write fragments");
    if (!read_eid(command, "source", settings->source, &bundle.primary.source) ||
        !read_eid(command, "destination", settings->destination, &bundle.primary.destination) ||
        !read_eid(command, "report-to",
                  settings->report_to ? settings->report_to : settings->source,
                  &bundle.primary.report_to))
        return false;
    if (settings->age != UNSET)
        bundle.blocks[bundle.count++] =
            (BundleBlock){.type = BLOCK_AGE, .data = age_block_data(arena, settings->age)};
    if (settings->hop_limit != UNSET)
        bundle.blocks[bundle.count++] = (BundleBlock){
            .type = BLOCK_HOP_COUNT, .data = hop_count_block_data(arena, settings->hop_limit)};
    for (size_t i = 0; i < settings->blocks.count; i++)
        if (!read_block(command, settings->blocks.items[i], &bundle.blocks[bundle.count++]))
            return false;
    Span payload = read_payload(command, command_operand(command, 0));
    if (!payload.data)
        return false;
    bundle.blocks[bundle.count++] = (BundleBlock){.type = BLOCK_PAYLOAD, .data = payload};
    for (size_t i = 0; i < bundle.count; i++) {
        bundle.blocks[i].number = i + 1 < bundle.count ? i + 2 : 1;
        bundle.blocks[i].crc_type = settings->block_crc;
    }
    return write_result(command, bundle_write(arena, &bundle), OUTPUT_PUBLIC);
}

typedef struct {
    ContextSettings chosen;
    const char *key;
    const char *kek;
    TextList targets;
    const char *source;
    uint64_t number;
    uint64_t flags;
    unsigned crc;
    bool omit_variant;
    bool omit_scope;
    bool keep_target_crc;
    Span iv;
    bool shared_iv;
} AddSettings;

static const Option add_options[] = {
    {OPTION(TEXT, AddSettings, key, "key"), "KEY",
     "The key; with --kek, a random one if not given"},
    {OPTION(TEXT, AddSettings, kek, "kek"), "KEY", "Send the key wrapped with this one"},
    {OPTION(LIST, AddSettings, targets, "target"), "N",
     "A block's number, 0 for the primary block; the payload if not given", .letter = 't'},
    {OPTION(TEXT, AddSettings, source, "source"), "EID",
     "The security source; the bundle's source if not given"},
    {OPTION(NUMBER, AddSettings, number, "number"),
     .help = "The new block's number; the first free one if not given", .least = 2},
    {OPTION(NUMBER, AddSettings, flags, "block-flags"),
     .help = "Its flags; 0 if not given, or 1 for a BCB over the payload"},
    {OPTION(CHOICE, AddSettings, crc, "crc"), .help = "Its CRC", .preset = "none",
     .choices = CRC_TYPES},
    {OPTION(FLAG, AddSettings, omit_variant, "omit-variant"),
     .help = "Leave out the variant parameter"},
    {OPTION(FLAG, AddSettings, omit_scope, "omit-scope"), .help = "Leave out the scope parameter"},
    {OPTION(FLAG, AddSettings, keep_target_crc, "keep-target-crc"),
     .help = "Do not remove a target's CRC"},
    {0},
};

static const Option iv_options[] = {
    {OPTION(HEX, AddSettings, iv, "iv"), .help = "Use this IV instead of a random one", .least = 1,
     .most = 64},
    {OPTION(FLAG, AddSettings, shared_iv, "shared-iv"),
     .help = "Write one BCB for all targets, which reuses its key and IV"},
    {0},
};

static bool read_targets(Command *command, const TextList *texts, BpsecRequest *request)
{
    uint64_t *targets = ARENA_ARRAY(command->arena, uint64_t, texts->count + 1);
    targets[0] = 1;
    for (size_t i = 0; i < texts->count; i++)
        if (!text_to_number(texts->items[i], &targets[i]))
            return command_misuse(command, "--target: %s is not a block number",
                                  quoted(command->arena, texts->items[i]));
    request->targets = targets;
    request->target_count = MAX(texts->count, 1);
    return true;
}

static bool read_request(Command *command, const AddSettings *settings, uint64_t type,
                         BpsecRequest *request)
{
    *request = terms_request(&settings->chosen.terms, type);
    request->number = settings->number == UNSET ? 0 : settings->number;
    request->crc_type = settings->crc;
    request->omit_variant = settings->omit_variant;
    request->omit_scope = settings->omit_scope;
    request->keep_target_crc = settings->keep_target_crc;
    request->iv = settings->iv;
    if (!read_targets(command, &settings->targets, request) ||
        !read_eid(command, "source", settings->source, &request->source))
        return false;
    if (settings->chosen.context == CHOSEN_COSE)
        return read_cose_request(command, &settings->chosen, settings->key, settings->kek, request);
    if (has_cose_options(&settings->chosen))
        return command_misuse(command, "the options of the COSE context need --context cose");
    if (!settings->key && !settings->kek)
        return command_misuse(command, "--key or --kek is required");
    return read_optional_key(command, type == BLOCK_BIB ? KEY_BPSEC_HMAC : KEY_BPSEC_AES, "key",
                             settings->key, &request->key) &&
           read_optional_key(command, KEY_BPSEC_KEK, "kek", settings->kek, &request->kek);
}

static void draw_key_and_iv(Command *command, BpsecRequest *request)
{
    Explain *steps = report_explain(&command->report);
    if (!request->key.data)
        request->key = random_bytes(&command->random, command->arena, request_key_size(request));
    explain(steps, request->key, "key");
    if (request->type != BLOCK_BCB)
        return;
    if (!request->iv.data)
        request->iv = random_bytes(&command->random, command->arena, BPSEC_IV_SIZE);
    explain(steps, request->iv, "IV");
}

static bool add_block(Command *command, const AddSettings *settings, BpsecRequest request,
                      Span *bundle)
{
    Explain *steps = report_explain(&command->report);
    command_vary_seed(command, *bundle);
    /* The COSE context draws its own, for each target. */
    if (settings->chosen.context != CHOSEN_COSE)
        draw_key_and_iv(command, &request);
    for (size_t i = 0; request.type == BLOCK_BCB && i < request.target_count; i++)
        request.flags |= request.targets[i] == 1 ? BLOCK_FLAG_REPLICATE : 0;
    if (settings->flags != UNSET)
        request.flags = settings->flags;
    const char *fault = bpsec_secure(command->arena, *bundle, &request, steps, bundle);
    return !fault ||
           command_fail(command, "%s: %s", input_name(command_operand(command, 0)), fault);
}

static bool add_security(Command *command, const AddSettings *settings, uint64_t type)
{
    BpsecRequest request;
    if (!read_request(command, settings, type, &request))
        return false;
    bool is_cose = settings->chosen.context == CHOSEN_COSE;
    if (is_cose && request.target_count > 1 && !settings->shared_iv &&
        (request.iv.data || settings->chosen.partial_iv.data))
        return command_misuse(
            command,
            "each --target gets an IV of its own, so --iv and --partial-iv need --shared-iv");
    size_t blocks =
        type == BLOCK_BCB && !settings->shared_iv && !is_cose ? request.target_count : 1;
    if (blocks > 1 && (request.iv.data || request.number))
        return command_misuse(
            command,
            "each --target gets a BCB and IV of its own, so --iv and --number need --shared-iv");
    request.target_count /= blocks;
    Span bundle = read_bundles(command, command_operand(command, 0));
    if (bundle.data)
        note_what_ion_rejects(command->arena, &request, bundle);
    for (size_t i = 0; i < blocks; i++, request.targets++)
        if (!bundle.data || !add_block(command, settings, request, &bundle))
            return false;
    return write_result(command, bundle, OUTPUT_PUBLIC);
}

static bool run_add_bib(Command *command, const void *settings)
{
    return add_security(command, settings, BLOCK_BIB);
}

static bool run_add_bcb(Command *command, const void *settings)
{
    return add_security(command, settings, BLOCK_BCB);
}

#define ADDS (TAKES_ENCODING | TAKES_KEYS | TAKES_SEED)
#define EXAMPLE_MAKE "echo hello | sealshark bpsec make |\n    "
#define EXAMPLE_KEYS "-k captures/rfc9173.jwks"

const Verb bpsec_verbs[] = {
    {"bpsec make",
     "[FILE]",
     "Make a bundle with FILE as its payload",
     "Extension blocks are numbered from 2: age, hop count, and then each --block.",
     "echo hello | sealshark bpsec make --hop-limit 30 -x",
     TAKES_ENCODING | TAKES_HEX_INPUT,
     {make_options},
     sizeof(MakeSettings),
     run_make},
    {"bpsec add-bib",
     "[FILE]",
     "Add a Block Integrity Block to a bundle",
     NULL,
     EXAMPLE_MAKE "sealshark bpsec add-bib " EXAMPLE_KEYS " --key label:hmac --explain -x",
     ADDS,
     {add_options, bib_options, security_options, cose_options},
     sizeof(AddSettings),
     run_add_bib},
    {"bpsec add-bcb",
     "[FILE]",
     "Encrypt blocks of a bundle",
     "Each target gets a Block Confidentiality Block and a random IV of its own. With --context "
     "cose they share one block, but no IV.",
     EXAMPLE_MAKE "sealshark bpsec add-bcb " EXAMPLE_KEYS " --kek label:kek -x",
     ADDS,
     {add_options, bcb_options, iv_options, security_options, cose_options},
     sizeof(AddSettings),
     run_add_bcb},
    {"bpsec accept",
     "[FILE]...",
     "Verify and decrypt a bundle, and strip its security",
     "Each verdict is printed on standard error, and nothing is written unless all are verified. "
     "The fragments of a bundle, in one file or several, are put together first.",
     "export SEALSHARK_KEYFILE=captures/rfc9173.jwks\n  " EXAMPLE_MAKE
     "sealshark bpsec add-bcb --key label:aes256 | sealshark bpsec accept --payload",
     TAKES_ENCODING | TAKES_KEYS,
     {accept_options},
     sizeof(AcceptSettings),
     run_accept},
    {"bpsec trace",
     "CAPTURE|FOLDER...",
     "Follow each bundle from node to node",
     "Says which hops each bundle took, which node changed or deleted it, and where it was last "
     "seen. The captures may come in any order, and their clocks may differ. The exit status is "
     "that "
     "of verify, and a bundle that was changed fails. Arguments after -- go to tshark.",
     "sealshark bpsec trace -k captures/bpsec-bib.keys captures/bpsec-bib.pcapng",
     TAKES_KEYS | TAKES_PASSED_ON,
     {trace_options, judging_options},
     sizeof(TraceSettings),
     run_trace},
    {0},
};
