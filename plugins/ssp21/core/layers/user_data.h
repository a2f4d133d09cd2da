/* Joins the user data of messages, and cuts it into the messages of the protected protocol.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#pragma once

#include "plugins/ssp21/core/layers/layers.h"

/* Sets the `handover` of a SessionData's record, which has its result. */
void ssp21_plan_handover(Ssp21Record *record, const Ssp21Message *message, Ssp21Inner chosen);

/* The next inner message in `bytes`, which are not empty. If it is whole, this updates what `state`
 * knows of the protocol and of who sends Modbus queries. */
Ssp21InnerPdu ssp21_next_inner(Ssp21Handover *state, unsigned side, Span bytes);

/* Takes in the readable data of a message, and sets its record's `joined`. */
void ssp21_cut_user_data(Engine *engine, Ssp21Record *record, Span data, Finding **findings);

/* The same in two steps, for a host that cuts the data itself. The first sets `joined`. The
 * second takes the bytes of an incomplete message, and how many it needs. */
void ssp21_host_joins(Engine *engine, Ssp21Record *record, Span data);
void ssp21_host_keeps(Engine *engine, const Ssp21Record *record, Span rest, size_t needed);
