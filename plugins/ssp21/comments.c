/* Wireshark's exporter gives each message the options that its frame has when the taps run. A frame
 * may hold several messages, and Wireshark 4.0 has dropped its options by then. So a tap of our
 * own, whose entries lie around the exporter's in the queue, puts a comment there and takes it
 * away.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "plugins/ssp21/comments.h"

#include <epan/tap.h>
#include <wiretap/wtap.h>

#define TAP_NAME "ssp21_comment"

struct Ssp21Comment {
    const char *text;
    bool is_in_place;
    wtap_block_t frames_own; /* while it is; may be NULL */
};

static struct {
    int tap;
    bool is_listening;
} comments;

static tap_packet_status swap_options(void *context G_GNUC_UNUSED, packet_info *pinfo,
                                      epan_dissect_t *dissection G_GNUC_UNUSED, const void *data,
                                      tap_flags_t flags G_GNUC_UNUSED)
{
    Ssp21Comment *comment = unconst(data);
    wtap_block_t *options = &pinfo->rec->block;
    if (comment->is_in_place) {
        wtap_block_unref(*options);
        *options = comment->frames_own;
    } else {
        comment->frames_own = *options;
        *options = *options ? wtap_block_make_copy(*options) : wtap_block_create(WTAP_BLOCK_PACKET);
        wtap_block_add_string_option(*options, OPT_COMMENT, comment->text, strlen(comment->text));
    }
    comment->is_in_place = !comment->is_in_place;
    return TAP_PACKET_DONT_REDRAW;
}

static void stop_listening(void)
{
    if (comments.is_listening)
        remove_tap_listener(&comments);
    comments.is_listening = false;
}

void ssp21_register_comments(void)
{
    comments.tap = register_tap(TAP_NAME);
    register_cleanup_routine(stop_listening);
}

Ssp21Comment *ssp21_begin_comment(packet_info *pinfo, const char *text)
{
    if (!seal->exporting_pdus())
        return NULL;
    /* A listener makes tshark dissect every frame, so there is none until it is needed. */
    if (!comments.is_listening) {
        const GString *error =
            register_tap_listener(TAP_NAME, &comments, NULL, 0, NULL, swap_options, NULL, NULL);
        DISSECTOR_ASSERT(!error);
        comments.is_listening = true;
    }
    Ssp21Comment *comment = wmem_new0(pinfo->pool, Ssp21Comment);
    comment->text = text;
    tap_queue_packet(comments.tap, pinfo, comment);
    return comment;
}

void ssp21_end_comment(packet_info *pinfo, Ssp21Comment *comment)
{
    if (comment)
        tap_queue_packet(comments.tap, pinfo, comment);
}
