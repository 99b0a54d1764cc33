/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_CONTROL_H
#define SRP_CONTROL_H

#include "core/control/step.h"
#include "kernel/cluster/member.h"
#include "kernel/io/cgroup.h"
#include "kernel/io/volumes.h"

/* The control thread's state. */
struct srp_control {
	struct srp_queue *sq;
	struct srp_workloads *workloads;
	struct srp_volumes *volumes;
	struct srp_member *member;
	struct srp_ruleset *ruleset;

	/* Keeps the report whole, and its names alive. Never held across IO. */
	struct mutex mutex;
	struct srp_report report;

	const struct srp_report *peers[SRP_MAX_HOSTS];
	struct srp_step step;

	u64 read_back_ns; /* if not 0, the next period begins then instead */
	u64 window_start_ns; /* when the workloads were last measured */
	bool claims_changed; /* since they were last published */
	u64 rest_until_ns; /* kicks and ticks wait for this */
};

void srp_control_init(struct srp_control *control, struct srp_volumes *volumes,
		      struct srp_member *member);
int srp_control_run(void *control);
void srp_control_release(struct srp_control *control);
void *srp_control_snapshot(struct srp_control *control, size_t *size);
char *srp_control_counters(struct srp_control *control, size_t *size);

#endif
