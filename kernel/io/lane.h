/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the queue keeps for a workload. "The lock" is srp_queue.lock. */
#ifndef SRP_LANE_H
#define SRP_LANE_H

#include <linux/list.h>
#include <linux/refcount.h>

#include "core/measure/demand.h"
#include "core/sched/mclock.h"
#include "kernel/io/watch.h"

/* Where requests wait for their turn. The lock guards it. */
struct srp_lane {
	struct srp_flow flow;
	/*
	 * A request from a cgroup that has no other waiting is fresh. The two
	 * lists take turns, so a heartbeat does not wait out its sibling's flood.
	 */
	struct list_head fresh, bulk;
	struct list_head tickets; /* see srp_queue_wait_turn() */
	unsigned int nr_queued; /* on all three lists */
	unsigned int nr_fresh;
	bool fresh_went_last, ticket_went_last;
	u64 backlog_start_ns;

	/* Submitters who find the lane full line up here; see gate.c. */
	struct list_head waiters;
	unsigned int nr_passing; /* let through, and not yet inserted */
	u64 passed_ns; /* when the last of those was */
};

struct srp_waiter {
	struct list_head link;
	struct task_struct *task;
	u64 passed_ns;
};

/* May be asked without the lock. */
static inline bool srp_lane_has_waiters(const struct srp_lane *lane)
{
	return !list_empty(&lane->waiters);
}

/* One cgroup's part of a workload. The lock guards it. */
struct srp_source {
	unsigned int nr_queued;
	u64 requests, charged, queue_ns;
};

/* What a workload has from the first time that it has a cap. The lock guards it. */
struct srp_capped {
	struct srp_caps caps;
	struct srp_lane
		writes; /* the twin of its own lane: see srp_mclock_pair() */
};

struct srp_workload {
	/* Guarded by the lock. */
	struct srp_lane lane;
	struct srp_lane
		*lanes[2]; /* for reads and writes; may be read without it */
	struct srp_capped *capped;
	struct srp_usage usage; /* but for what completion counts, below */
	u64 inserted;
	bool active; /* the control thread has it in its report, or is told to */

	/* Completion takes no lock. Counting itself is its last access. */
	atomic64_t device_ns, completed;

	struct srp_watch watch;

	/* Its device's list holds one reference, and its cgroup another. */
	refcount_t ref;
	struct list_head link;
	u64 cgroup_id;

	/* The control thread's own. */
	struct srp_load load;
	struct srp_rates rates;
	struct srp_cap_rates cap_rates;
	struct srp_hit_meter meter;
	struct srp_sample period_start, tick_start;
	u64 ruleset_serial; /* of the ruleset that holds load.rule */
	u8 pressed; /* BIT() of each cap that holds it back */
	u8 pool_capped; /* and of each that is its part of a pool's */
	bool reported; /* it has had IO within a period */
	bool listed; /* and there was memory to put it in the report */
	bool was_backlogged; /* at any time in this period */
};

/* The other lane of a workload that has two, or NULL. Needs the lock. */
static inline struct srp_lane *srp_lane_twin(const struct srp_lane *lane)
{
	struct srp_flow *twin = lane->flow.twin;

	return twin ? container_of(twin, struct srp_lane, flow) : NULL;
}

#endif
