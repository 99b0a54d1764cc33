/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_SIM_HOST_H
#define SRP_SIM_HOST_H

#include "core/region/ondisk.h"
#include "tests/unit/sim/sim.h"

#define MAX_WORKLOADS 128

struct workload {
	struct host *host; /* NULL if this one is free */
	u32 job;
	struct srp_tags tags;
	struct srp_flow flow;
	struct srp_stream stream;
	struct fifo held;
	u64 backlog_start_ns;
	struct srp_usage usage;
	struct srp_bins probed;
	u32 tail[SRP_TAIL_BUCKETS];
	struct srp_gauge gauge;
	bool active, reported, ended;
};

struct host {
	u32 index;
	struct workload workloads[MAX_WORKLOADS];
	u32 nr_workloads, last_id;

	/* As struct srp_queue. */
	struct srp_mclock mclock;
	struct srp_places places;
	struct fifo ready;
	u32 in_flight, in_driver, nr_held;
	u64 busy_ns;
	struct event release;

	/* As struct srp_control. */
	struct srp_step step;
	struct srp_report report, peers[MAX_HOSTS];
	struct event wake;
	enum srp_wake exchange;
	bool kicked, exchanging;
	u64 window_start_ns;
	u64 outgoing[4 * SRP_BLOCK / 8], slot[4 * SRP_BLOCK / 8];
};

extern struct host hosts[MAX_HOSTS];
extern u32 nr_hosts;

/* queue.c */
void queue_changed(struct host *host);
struct srp_sample workload_sample(const struct workload *workload);

/* control.c */
void control_kick(struct host *host);

#endif
