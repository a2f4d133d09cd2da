/* The limit on a whole conversation with a peer, by a clock that the test sets.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/peer.h"
#include "test/unit/vectors.h"

/* It waits for the end of its input. Wine has no sort, and misses cmd in PATH if the build's folder
 * has certain lengths. */
#ifdef G_OS_WIN32
#define WAITING_PROGRAM g_getenv("ComSpec")
#else
#define WAITING_PROGRAM "sort"
#endif

static int64_t now_ms;

/* It takes the place of GLib's. */
gint64 g_get_monotonic_time(void)
{
    return (now_ms + 1) * G_TIME_SPAN_MILLISECOND;
}

TEST(a_peer_that_draws_a_conversation_out_fails)
{
    static const uint64_t timeouts_ms[][2] = {{1, 30000}, {10000, 60000}};
    FOR_EACH_ROW(i, timeouts_ms)
    {
        PeerSetup setup = {.answer_ms = timeouts_ms[i][0]};
        text_list_add(scratch(), &setup.command, WAITING_PROGRAM);
        Peer *peer = peer_new(scratch(), &setup);
        now_ms = 0;
        if (!peer_open(peer, &(TextList){0}))
            fail_msg("the peer %s", peer_fault(peer));
        now_ms = (int64_t)timeouts_ms[i][1];
        assert_non_null(peer_receive(peer, 0).data);
        now_ms++;
        assert_null(peer_receive(peer, 0).data);
        peer_close(peer);
        assert_contains(peer_fault(peer), "took more than");
        assert_false(peer_has_hung_up(peer));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_peer_that_draws_a_conversation_out_fails),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
