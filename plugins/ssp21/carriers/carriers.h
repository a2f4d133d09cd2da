/* The ways in which SSP21 is found. No port is registered for it.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

void ssp21_register_tcp(void);
void ssp21_hand_off_tcp(void);

void ssp21_register_udp(void);
void ssp21_hand_off_udp(void);

void ssp21_register_usb(void);

void ssp21_register_serial(void);
void ssp21_hand_off_serial(void);
