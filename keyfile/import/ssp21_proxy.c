/* The configuration of ssp21-cpp's proxy, which names the .icf files of each session.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "keyfile/import/import.h"

#include <yaml.h>

#include "base/bounds.h"
#include "base/text.h"
#include "base/writer.h"
#include "keyfile/words.h"

#define MAX_FILES 4

typedef struct {
    const char *setting;
    KeyKind kind;
} KeySetting;

static const struct {
    const char *type;
    KeySetting files[MAX_FILES];
} handshakes[] = {
    {"shared_secret", {{"shared_secret_key_path", KEY_SSP21_SHARED_SECRET}}},
    {"preshared_public_key",
     {{"local_private_key_path", KEY_SSP21_PRIVATE},
      {"local_public_key_path", KEY_SSP21_PUBLIC},
      {"remote_public_key_path", KEY_SSP21_PUBLIC}}},
    {"certificate",
     {{"local_private_key_path", KEY_SSP21_PRIVATE},
      {"local_public_key_path", KEY_SSP21_PUBLIC},
      {"local_cert_path", KEY_SSP21_PUBLIC},
      {"authority_cert_path", KEY_SSP21_TRUST_ANCHOR}}},
};

typedef struct {
    KeyImport *import;
    yaml_document_t document;
} Config;

/* NULL if `mapping` is NULL, is none, or lacks the name. */
static const yaml_node_t *member(Config *config, const yaml_node_t *mapping, const char *name)
{
    if (!mapping || mapping->type != YAML_MAPPING_NODE)
        return NULL;
    for (const yaml_node_pair_t *pair = mapping->data.mapping.pairs.start;
         pair < mapping->data.mapping.pairs.top; pair++) {
        const yaml_node_t *key = yaml_document_get_node(&config->document, pair->key);
        if (key->type == YAML_SCALAR_NODE &&
            span_is(span(key->data.scalar.value, key->data.scalar.length), name))
            return yaml_document_get_node(&config->document, pair->value);
    }
    return NULL;
}

/* Empty for anything but a scalar. */
static const char *text_of(const yaml_node_t *node)
{
    return node && node->type == YAML_SCALAR_NODE ? (const char *)node->data.scalar.value : "";
}

static void refuse(KeyImport *import, yaml_mark_t at, const char *cause)
{
    import->line = at.line + 1;
    import->refuse(import, cause);
}

/* As yaml-cpp reads a boolean. */
static bool is_true(const char *text)
{
    static const char *const words[] = {"true", "yes", "y", "on"};
    for (size_t i = 0; i < G_N_ELEMENTS(words); i++)
        if (g_ascii_strcasecmp(text, words[i]) == 0)
            return true;
    return false;
}

/* A master has one address for all its outstations, so keys are filed under the responder's. */
static bool take_address(Config *config, const yaml_node_t *session, Key *key)
{
    const yaml_node_t *link = member(config, session, "link_layer");
    if (!is_true(text_of(member(config, link, "enabled"))))
        return true;
    const char *mode = text_of(member(config, member(config, session, "security"), "mode"));
    const char *end = strcmp(mode, "responder") == 0 ? "local" : "remote";
    const yaml_node_t *address = member(config, member(config, link, "address"), end);
    if (!key_set_option(config->import->arena, key, "address", text_of(address)))
        return true;
    refuse(config->import, (address ? address : link)->start_mark,
           arena_printf(config->import->arena,
                        "link_layer.address.%s is not a link address from 0 to 65535", end));
    return false;
}

static void take_files(Config *config, const yaml_node_t *handshake, const KeySetting *files,
                       Key key)
{
    KeyImport *import = config->import;
    for (size_t i = 0; i < MAX_FILES && files[i].setting; i++) {
        const yaml_node_t *path = member(config, handshake, files[i].setting);
        if (!*text_of(path)) {
            refuse(import, (path ? path : handshake)->start_mark,
                   arena_printf(import->arena, "the handshake lacks %s", files[i].setting));
            continue;
        }
        key.kind = files[i].kind;
        import->line = path->start_mark.line + 1;
        import->add_from_file(import, &key, text_of(path), KEY_FILE_BY_CONTENT);
    }
}

static void take_session(Config *config, const yaml_node_t *session)
{
    const yaml_node_t *handshake = member(config, member(config, session, "security"), "handshake");
    const yaml_node_t *type = member(config, handshake, "type");
    Key key = {.kind = KEY_SSP21_SHARED_SECRET};
    /* With an id that is no fit label, the key is named by its line. */
    const char *id = text_of(member(config, session, "id"));
    if (*id)
        key_set_option(config->import->arena, &key, "label", id);

    for (size_t i = 0; i < G_N_ELEMENTS(handshakes); i++) {
        if (strcmp(text_of(type), handshakes[i].type) != 0)
            continue;
        if (take_address(config, session, &key))
            take_files(config, handshake, handshakes[i].files, key);
        return;
    }
    refuse(
        config->import, (type ? type : session)->start_mark,
        strcmp(text_of(type), "qkd") == 0
            ? "the proxy gets QKD keys from a serial port, not a file; give them as ssp21 qkd-key"
            : "security.handshake.type is not shared_secret, preshared_public_key, certificate "
              "or qkd");
}

static void take_sessions(Config *config)
{
    const yaml_node_t *sessions =
        member(config, yaml_document_get_root_node(&config->document), "sessions");
    if (!sessions || sessions->type != YAML_SEQUENCE_NODE) {
        refuse(config->import, sessions ? sessions->start_mark : config->document.start_mark,
               "sessions is not a list");
        return;
    }
    for (const yaml_node_item_t *item = sessions->data.sequence.items.start;
         item < sessions->data.sequence.items.top; item++)
        take_session(config, yaml_document_get_node(&config->document, *item));
}

static bool is_reference(const yaml_event_t *event)
{
    return event->type == YAML_ALIAS_EVENT ||
           (event->type == YAML_SCALAR_EVENT && event->data.scalar.anchor) ||
           (event->type == YAML_SEQUENCE_START_EVENT && event->data.sequence_start.anchor) ||
           (event->type == YAML_MAPPING_START_EVENT && event->data.mapping_start.anchor);
}

/* NULL, or the limit that the text passes at `*at`. Deep nesting, anchors and aliases take
 * quadratic time, so this is asked before libyaml builds a document. */
static const char *find_excess(Span text, yaml_mark_t *at)
{
    yaml_parser_t parser;
    yaml_event_t event;
    int depth = 0;
    int references = 0;
    const char *excess = NULL;
    if (!yaml_parser_initialize(&parser))
        return NULL;
    yaml_parser_set_input_string(&parser, text.data, text.size);
    for (bool has_ended = false; !has_ended && !excess && yaml_parser_parse(&parser, &event);) {
        depth += event.type == YAML_SEQUENCE_START_EVENT || event.type == YAML_MAPPING_START_EVENT;
        depth -= event.type == YAML_SEQUENCE_END_EVENT || event.type == YAML_MAPPING_END_EVENT;
        references += is_reference(&event);
        if (depth > LIMIT_NESTING)
            excess = "the YAML is nested deeper than " G_STRINGIFY(LIMIT_NESTING);
        if (references > LIMIT_YAML_REFERENCES)
            excess =
                "the YAML has more than " G_STRINGIFY(LIMIT_YAML_REFERENCES) " anchors and aliases";
        has_ended = event.type == YAML_STREAM_END_EVENT;
        *at = event.start_mark;
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    return excess;
}

static void read_config(KeyImport *import, Span text)
{
    Config config = {.import = import};
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser)) {
        import->refuse(import, "there is not enough memory to read it");
        return;
    }
    yaml_parser_set_input_string(&parser, text.data, text.size);
    if (yaml_parser_load(&parser, &config.document)) {
        take_sessions(&config);
        yaml_document_delete(&config.document);
    } else {
        refuse(import, parser.problem_mark,
               arena_printf(import->arena, "the YAML is damaged: %s",
                            parser.problem ? parser.problem : "it cannot be read"));
    }
    yaml_parser_delete(&parser);
}

/* The proxy takes tabs on a line that is blank or a comment, and libyaml does not. */
static Span without_empty_lines(Arena *arena, Span text)
{
    Writer out = writer_on(arena);
    for (Reader reader = reader_on(text); reader_left(&reader);) {
        Span line = words_next_line(&reader);
        Span content = text_trim(line);
        if (content.size && !span_starts(content, "#"))
            writer_put(&out, line);
        writer_byte(&out, '\n');
    }
    return writer_span(&out);
}

static bool lists_sessions(Span text)
{
    for (Reader reader = reader_on(text); reader_left(&reader);)
        if (span_starts(text_trim(words_next_line(&reader)), "sessions:"))
            return true;
    return false;
}

bool import_ssp21_proxy(KeyImport *import)
{
    if (import->wanted || !lists_sessions(import->text))
        return false;
    if (import->text.size > LIMIT_KEY_VALUE_FILE_SIZE) {
        import->refuse(import, "the proxy's configuration is larger than 1 MiB");
        return true;
    }
    Span text = without_empty_lines(import->arena, import->text);
    yaml_mark_t at = {0};
    const char *excess = find_excess(text, &at);
    if (excess)
        refuse(import, at, excess);
    else
        read_config(import, text);
    return true;
}
