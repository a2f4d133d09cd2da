/* What the flows of all three protocols do alike.
 *
 * SPDX-License-Identifier: GPL-2.0-or-later
 */
#include "cli/scenario/flow.h"

int plan_fault_at(const FlowPlan *plan, uint64_t message)
{
    for (size_t i = 0; i < plan->fault_count; i++)
        if (plan->faults[i].message == message)
            return (int)plan->faults[i].kind;
    return -1;
}

unsigned plan_fault_kinds(const FlowPlan *plan)
{
    unsigned kinds = 0;
    for (size_t i = 0; i < plan->fault_count; i++)
        kinds |= 1U << plan->faults[i].kind;
    return kinds;
}

Payload flow_payload(Flow *flow, PayloadRequest request)
{
    request.kind = (PayloadKind)flow->plan->payload;
    request.size = flow->plan->size == UNSET ? PAYLOAD_USUAL_SIZE : (size_t)flow->plan->size;
    return payload_make(flow->scratch, &flow->random, &request);
}

Annotation flow_annotation(const Flow *flow, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    Annotation annotation = {.protocol = flow->plan->type->name,
                             .what = arena_vprintf(flow->scratch, format, arguments)};
    va_end(arguments);
    return annotation;
}

void flow_supply_key(Flow *flow, Key key, const char *role, const char *option)
{
    if (flow->plan->keys == KEYS_NONE)
        return;
    if (flow->plan->keys == KEYS_WRONG)
        key.value = random_bytes(&flow->random, flow->scratch, key.value.size);
    key_log_add(flow->keys, flow->scratch, key,
                arena_printf(flow->scratch, "%s-%s", flow->plan->name, role), option);
}

Status flow_keyed_status(const Flow *flow, Status right)
{
    return flow->plan->keys == KEYS_RIGHT   ? right
           : flow->plan->keys == KEYS_WRONG ? STATUS_FAILED
                                            : STATUS_NO_KEY;
}

Span with_changed_bit(Arena *arena, Span bytes, size_t offset)
{
    g_assert(offset < bytes.size);
    uint8_t *copy = arena_bytes(arena, bytes.size);
    span_copy(copy, bytes);
    copy[offset] ^= 1;
    return span(copy, bytes.size);
}
