/* Everything that depends on the version of Wireshark. No other file tests the version.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#define HAVE_PLUGINS 1

#include <gmodule.h>
#include <ws_version.h>

#include <epan/packet.h>
#include <epan/secrets.h>
#include <wiretap/wtap.h>

#define SEAL_WIRESHARK (WIRESHARK_VERSION_MAJOR * 100 + WIRESHARK_VERSION_MINOR)

#if SEAL_WIRESHARK < 400
#error "Sealshark needs Wireshark 4.0 or later"
#endif

/* What a heuristic dissector returns, and what a boolean preference is kept in. */
#if SEAL_WIRESHARK >= 404
typedef bool SealBool;
#else
typedef gboolean SealBool;
#endif

/* What the callbacks of a table's row and of a memory pool return. */
#if SEAL_WIRESHARK >= 402
typedef bool SealRowIsValid;
typedef bool SealPoolCallsAgain;
#else
typedef gboolean SealRowIsValid;
typedef gboolean SealPoolCallsAgain;
#endif

/* Has Wireshark pass on a capture's Decryption Secrets Blocks of one type. Returns false where a
 * plugin cannot ask for that. */
static inline bool seal_receive_secrets(uint32_t type, secrets_block_callback_t receive)
{
#if SEAL_WIRESHARK >= 404
    secrets_register_type(type, receive);
    return true;
#else
    (void)type;
    (void)receive;
    return false;
#endif
}

/* What the callback of a -z option returns. */
#if SEAL_WIRESHARK >= 406
typedef bool SealTapStarted;
#define SEAL_RETURN_TAP_STARTED(started) return started
#else
typedef void SealTapStarted;
#define SEAL_RETURN_TAP_STARTED(started) (void)(started)
#endif

/* Statistics menu paths are separated by "//" since 4.4. */
#if SEAL_WIRESHARK >= 404
#define SEAL_MENU_SEPARATOR "//"
#else
#define SEAL_MENU_SEPARATOR "/"
#endif

/* Whether a plugin can add to the Follow menu, which is a closed list in 4.0. */
#define SEAL_HAS_FOLLOW (SEAL_WIRESHARK >= 404)

/* A handle that stands in for `original` in a table. It belongs to no protocol, so it adds no
 * layer, and what it passes on still decodes when our protocol is disabled. */
static inline dissector_handle_t
seal_create_stand_in(dissector_t dissector, dissector_handle_t original, const char *suffix)
{
#if SEAL_WIRESHARK >= 402
    /* BPv7 names a block by its handle's description, but 4.6 complains at every start if two
     * handles of a Decode As table share one; there, `suffix` sets ours apart. */
    const char *description = dissector_handle_get_description(original);
    return create_dissector_handle_with_name_and_description(
        dissector, -1, NULL,
        description ? wmem_strdup_printf(wmem_epan_scope(), "%s%s", description, suffix) : NULL);
#else
    (void)original;
    (void)suffix;
    return create_dissector_handle(dissector, -1);
#endif
}

/* For a packet with an interface id: whether its file has described more than one so far. No call
 * tells a dissector that. In every series the private `struct epan_session` starts with the
 * provider, and that with the open file. */
static inline bool seal_has_several_interfaces(const packet_info *pinfo)
{
    const struct {
        const struct {
            wtap *file;
        } * provider;
    } *session = (const void *)pinfo->epan;
    if (!session || !session->provider || !session->provider->file)
        return false;
    g_autofree wtapng_iface_descriptions_t *interfaces =
        wtap_file_get_idb_info(session->provider->file);
    return interfaces->interface_data->len > 1;
}

/* Has `frame` saved with this packet when the packets that match a filter are. */
static inline void seal_mark_needed(packet_info *pinfo, uint32_t frame)
{
#if SEAL_WIRESHARK >= 402
    mark_frame_as_depended_upon(pinfo->fd, frame);
#else
    mark_frame_as_depended_upon(pinfo, frame);
#endif
}

/* The name of a tab in the bytes pane, followed by its size. */
static inline const char *seal_source_name(wmem_allocator_t *pool, const struct data_source *source)
{
#if SEAL_WIRESHARK >= 406
    char *name = get_data_source_description(source);
#else
    char *name = get_data_source_name(source);
#endif
    const char *copy = wmem_strdup(pool, name);
    wmem_free(NULL, name);
    return copy;
}

/* What the dissectors of the table `media_type` are told. Several follow the pointer unchecked. */
#ifdef SEAL_CALLS_MEDIA
#if SEAL_WIRESHARK >= 402
#include <epan/dissectors/packet-media-type.h>
typedef media_content_info_t SealMediaInfo;
#define SEAL_MEDIA_CONTAINER MEDIA_CONTAINER_OTHER
#else
#include <epan/dissectors/packet-http.h>
typedef http_message_info_t SealMediaInfo;
#define SEAL_MEDIA_CONTAINER HTTP_OTHERS
#endif
#endif

/* Offsets and sizes are int in the calls that add items, and after 4.6 unsigned in these two. */
#if SEAL_WIRESHARK > 406
#define tvb_new_subset_length(tvb, offset, size)                                                   \
    tvb_new_subset_length(tvb, (unsigned)(offset), (unsigned)(size))
#define tvb_new_subset_remaining(tvb, offset) tvb_new_subset_remaining(tvb, (unsigned)(offset))
#endif

/* The text of a bp_eid_t, or NULL. */
#if SEAL_WIRESHARK >= 402
#define SEAL_BP_EID_TEXT(eid) ((eid)->uri.type == AT_STRINGZ ? (const char *)(eid)->uri.data : NULL)
#else
#define SEAL_BP_EID_TEXT(eid) ((eid)->uri)
#endif

/* The protocol that owns the fields of BPSec's default security contexts. */
#if SEAL_WIRESHARK >= 406
#define SEAL_DEFAULT_CONTEXT_FIELDS "bpsec-defaultsc."
#else
#define SEAL_DEFAULT_CONTEXT_FIELDS "bpsec.defaultsc."
#endif

/* What Wireshark looks for in a plugin. The kinds are WS_PLUGIN_DESC_* of wsutil/plugins.h, which
 * 4.0 does not install. On Windows, WS_DLL_PUBLIC imports unless WS_BUILD_DLL is defined, and then
 * Wireshark's own variables are not imported; GLib's macro always exports. */
#define SEAL_PLUGIN_DISSECTOR 1U
#define SEAL_PLUGIN_FILE_TYPE 2U
#define SEAL_PLUGIN_SYMBOLS(kind)                                                                  \
    G_MODULE_EXPORT const char plugin_version[] = SEALSHARK_VERSION;                               \
    G_MODULE_EXPORT const int plugin_want_major = WIRESHARK_VERSION_MAJOR;                         \
    G_MODULE_EXPORT const int plugin_want_minor = WIRESHARK_VERSION_MINOR;                         \
    G_MODULE_EXPORT uint32_t plugin_describe(void);                                                \
    uint32_t plugin_describe(void)                                                                 \
    {                                                                                              \
        return kind;                                                                               \
    }                                                                                              \
    G_MODULE_EXPORT void plugin_register(void)

/* File readers. Before 4.6 the headers that they need are not installed, so the start of
 * `struct wtap` is declared here for each stable series. */
#ifdef SEAL_FILE_READER
#if SEAL_WIRESHARK >= 406
#include <wiretap/file_wrappers.h>
#include <wiretap/wtap_module.h>

#define SEAL_RECORD_PARAMETERS wtap_rec *rec
#define SEAL_RECORD_BUFFER (&rec->data)

static inline void seal_begin_record(wtap_rec *rec, int encapsulation)
{
    wtap_setup_packet_rec(rec, encapsulation);
}
#elif SEAL_WIRESHARK == 400 || SEAL_WIRESHARK == 402 || SEAL_WIRESHARK == 404
#define SEAL_RECORD_PARAMETERS wtap_rec *rec, Buffer *buffer
#define SEAL_RECORD_BUFFER buffer

struct wtap {
    FILE_T fh;
    FILE_T random_fh;
    SealBool ispipe;
    int file_type_subtype;
    unsigned snapshot_length;
    void *unused_arrays[SEAL_WIRESHARK >= 404 ? 3 : 2];
    unsigned unused_index;
    void *unused_blocks[SEAL_WIRESHARK >= 402 ? 3 : 2];
    char *pathname;
    void *priv;
    void *wslua_data;
    SealBool (*subtype_read)(wtap *, wtap_rec *, Buffer *, int *, char **, int64_t *);
    SealBool (*subtype_seek_read)(wtap *, int64_t, wtap_rec *, Buffer *, int *, char **);
    void (*subtype_sequential_close)(wtap *);
    void (*subtype_close)(wtap *);
    int file_encap;
    int file_tsprec;
};

WS_DLL_PUBLIC int file_read(void *buffer, unsigned count, FILE_T file);
WS_DLL_PUBLIC int64_t file_seek(FILE_T file, int64_t offset, int whence, int *error);
WS_DLL_PUBLIC int file_error(FILE_T file, char **detail);
WS_DLL_PUBLIC SealBool wtap_read_bytes(FILE_T file, void *buffer, unsigned count, int *error,
                                       char **detail);
WS_DLL_PUBLIC void wtap_add_generated_idb(wtap *wth);

static inline void seal_begin_record(wtap_rec *rec, int encapsulation)
{
    rec->rec_type = REC_TYPE_PACKET;
    rec->rec_header.packet_header.pkt_encap = encapsulation;
}
#else
#error "the layout of struct wtap is not known for this version of Wireshark"
#endif
#endif
