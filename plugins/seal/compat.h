/* Everything that differs between releases of Wireshark. cmake/WiresharkFeatures.cmake defines the
 * SEAL_HAS_ macros; the version is used only for the layout of a private struct.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#define HAVE_PLUGINS 1

#include <gmodule.h>
#include <ws_version.h>

#include <epan/packet.h>
#include <epan/secrets.h>
#include <epan/stats_tree.h>
#include <epan/uat.h>
#include <wiretap/wtap.h>

/* Wireshark is changing from gboolean to bool, one callback after another. These are the results
 * of a heuristic dissector or a file reader, of the check of a table's row, and of a memory pool's
 * callback. */
typedef __typeof__(((heur_dissector_t)NULL)(NULL, NULL, NULL, NULL)) SealBool;
typedef __typeof__(((uat_update_cb_t)NULL)(NULL, NULL)) SealRowIsValid;
typedef __typeof__(((wmem_user_cb_t)NULL)(NULL, WMEM_CB_FREE_EVENT, NULL)) SealPoolCallsAgain;

/* A dissector that throws leaves Wireshark's count of nested calls too high. */
static inline void seal_put_back_depth(packet_info *pinfo, const packet_info *before)
{
#if SEAL_HAS_DISSECTION_DEPTH
    pinfo->dissection_depth = before->dissection_depth;
#else
    (void)pinfo;
    (void)before;
#endif
}

/* Has Wireshark pass on a capture's Decryption Secrets Blocks of one type. Returns false where a
 * plugin cannot ask for that. */
static inline bool seal_receive_secrets(uint32_t type, secrets_block_callback_t receive)
{
#if SEAL_HAS_SECRETS_TYPES
    secrets_register_type(type, receive);
    return true;
#else
    (void)type;
    (void)receive;
    return false;
#endif
}

/* What the callback of a -z option returns. */
#if SEAL_HAS_TAP_RESULT
typedef bool SealTapStarted;
#define SEAL_RETURN_TAP_STARTED(started) return started
#else
typedef void SealTapStarted;
#define SEAL_RETURN_TAP_STARTED(started) (void)(started)
#endif

/* What separates a menu from its item in the name of a statistics tree. */
#ifndef STATS_TREE_MENU_SEPARATOR
#define STATS_TREE_MENU_SEPARATOR "/"
#endif

/* A handle that stands in for `original` in a table. It belongs to no protocol, so it adds no
 * layer, and what it passes on still decodes when our protocol is disabled. */
static inline dissector_handle_t
seal_create_stand_in(dissector_t dissector, dissector_handle_t original, const char *suffix)
{
    /* BPv7 calls a block by its handle's name in 4.2, and by its description later. 4.6 complains
     * at every start if two handles of a Decode As table share one; `suffix` sets ours apart. */
    const char *description = dissector_handle_get_description(original);
    return create_dissector_handle_with_name_and_description(
        dissector, -1, dissector_handle_get_dissector_name(original),
        description ? wmem_strdup_printf(wmem_epan_scope(), "%s%s", description, suffix) : NULL);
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
#if SEAL_HAS_FRAME_DEPENDENCIES
    mark_frame_as_depended_upon(pinfo->fd, frame);
#else
    mark_frame_as_depended_upon(pinfo, frame);
#endif
}

/* The name of a tab in the bytes pane, followed by its size. */
static inline const char *seal_source_name(wmem_allocator_t *pool, const struct data_source *source)
{
#if SEAL_HAS_SOURCE_DESCRIPTION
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
#if SEAL_HAS_MEDIA_CONTENT_INFO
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
#if SEAL_HAS_UNSIGNED_OFFSETS
#define tvb_new_subset_length(tvb, offset, size)                                                   \
    tvb_new_subset_length(tvb, (unsigned)(offset), (unsigned)(size))
#define tvb_new_subset_remaining(tvb, offset) tvb_new_subset_remaining(tvb, (unsigned)(offset))
#endif

/* The text of a bp_eid_t, or NULL. */
#if SEAL_HAS_EID_ADDRESS
#define SEAL_BP_EID_TEXT(eid) ((eid)->uri.type == AT_STRINGZ ? (const char *)(eid)->uri.data : NULL)
#else
#define SEAL_BP_EID_TEXT(eid) ((eid)->uri)
#endif

/* How the names of the fields of BPSec's default security contexts start. */
static inline const char *seal_default_context_fields(void)
{
    bool is_own_protocol = proto_registrar_get_id_byname("bpsec-defaultsc.scope") >= 0;
    return is_own_protocol ? "bpsec-defaultsc." : "bpsec.defaultsc.";
}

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
#define SEAL_WIRESHARK (WIRESHARK_VERSION_MAJOR * 100 + WIRESHARK_VERSION_MINOR)

#if SEAL_HAS_WTAP_MODULE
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
