/* SPDX-License-Identifier: GPL-2.0-or-later */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM srp

#if !defined(SRP_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define SRP_TRACE_H

#include <linux/tracepoint.h>

#include "core/alloc/depth.h"

/* clang-format off */
TRACE_EVENT(srp_dispatch,
	TP_PROTO(dev_t dev, u64 cgroup_id, u32 cost, u64 queue_ns, bool reserved),
	TP_ARGS(dev, cgroup_id, cost, queue_ns, reserved),

	TP_STRUCT__entry(
		__field(u64, cgroup_id)
		__field(u64, queue_ns)
		__field(dev_t, dev)
		__field(u32, cost)
		__field(bool, reserved)
	),

	TP_fast_assign(
		__entry->cgroup_id = cgroup_id;
		__entry->queue_ns = queue_ns;
		__entry->dev = dev;
		__entry->cost = cost;
		__entry->reserved = reserved;
	),

	TP_printk("%d,%d cgroup=%llu cost=%u queue_ns=%llu by=%s",
		  MAJOR(__entry->dev), MINOR(__entry->dev), __entry->cgroup_id,
		  __entry->cost, __entry->queue_ns,
		  __entry->reserved ? "reservation" : "shares")
);

TRACE_EVENT(srp_throttle,
	TP_PROTO(dev_t dev, u64 cgroup_id, u64 wait_ns),
	TP_ARGS(dev, cgroup_id, wait_ns),

	TP_STRUCT__entry(
		__field(u64, cgroup_id)
		__field(u64, wait_ns)
		__field(dev_t, dev)
	),

	TP_fast_assign(
		__entry->cgroup_id = cgroup_id;
		__entry->wait_ns = wait_ns;
		__entry->dev = dev;
	),

	TP_printk("%d,%d cgroup=%llu wait_ns=%llu", MAJOR(__entry->dev),
		  MINOR(__entry->dev), __entry->cgroup_id, __entry->wait_ns)
);

TRACE_EVENT(srp_period,
	TP_PROTO(dev_t dev, u32 hosts, const struct srp_array *array, u32 depth),
	TP_ARGS(dev, hosts, array, depth),

	TP_STRUCT__entry(
		__field(u64, iops)
		__field(u64, capacity_iops)
		__field(u64, latency_ns)
		__field(dev_t, dev)
		__field(u32, hosts)
		__field(u32, array_depth_milli)
		__field(u32, depth_milli)
	),

	TP_fast_assign(
		__entry->iops = array->rate / SRP_MILLI;
		__entry->capacity_iops = array->capacity / SRP_MILLI;
		__entry->latency_ns = array->latency_ns;
		__entry->dev = dev;
		__entry->hosts = hosts;
		__entry->array_depth_milli = array->depth;
		__entry->depth_milli = depth;
	),

	TP_printk("%d,%d hosts=%u iops=%llu capacity_iops=%llu latency_ns=%llu array_depth=%u.%03u depth=%u.%03u",
		  MAJOR(__entry->dev), MINOR(__entry->dev), __entry->hosts,
		  __entry->iops, __entry->capacity_iops, __entry->latency_ns,
		  __entry->array_depth_milli / 1000,
		  __entry->array_depth_milli % 1000,
		  __entry->depth_milli / 1000, __entry->depth_milli % 1000)
);
/* clang-format on */

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH kernel
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
