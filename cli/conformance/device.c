/* A TCP connection to a device under test.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/conformance/device.h"

#define READ_SIZE 65536

const char *device_check_address(const char *address)
{
    g_autoptr(GSocketConnectable) parsed = g_network_address_parse(address, 0, NULL);
    bool is_whole = parsed && *g_network_address_get_hostname(G_NETWORK_ADDRESS(parsed)) &&
                    g_network_address_get_port(G_NETWORK_ADDRESS(parsed));
    return is_whole ? NULL : "is not HOST:PORT, such as 192.0.2.10:20001";
}

GSocketConnection *device_connect(const char *address, uint64_t wait_ms, GError **error)
{
    g_autoptr(GSocketClient) client = g_socket_client_new();
    g_socket_client_set_enable_proxy(client, false);
    g_socket_client_set_timeout(client, (unsigned)((wait_ms + 999) / 1000));
    GSocketConnection *device = g_socket_client_connect_to_host(client, address, 0, NULL, error);
    if (device) {
        g_socket_set_timeout(g_socket_connection_get_socket(device), 0);
        g_socket_set_blocking(g_socket_connection_get_socket(device), false);
    }
    return device;
}

bool device_exchange(GSocketConnection *device, Span *unsent, Writer *received, int wait_ms)
{
    GSocket *socket = g_socket_connection_get_socket(device);
    g_socket_condition_timed_wait(socket, unsent->size ? G_IO_IN | G_IO_OUT : G_IO_IN,
                                  (int64_t)wait_ms * 1000, NULL, NULL);
    /* If the connection is lost, reading tells so. */
    gssize sent = unsent->size
                      ? g_socket_send(socket, (const char *)unsent->data, unsent->size, NULL, NULL)
                      : 0;
    *unsent = span_from(*unsent, (size_t)MAX(sent, 0));

    char buffer[READ_SIZE];
    g_autoptr(GError) error = NULL;
    gssize size = g_socket_receive(socket, buffer, sizeof buffer, NULL, &error);
    if (size > 0)
        writer_put(received, span(buffer, (size_t)size));
    return size > 0 || g_error_matches(error, G_IO_ERROR, G_IO_ERROR_WOULD_BLOCK);
}
