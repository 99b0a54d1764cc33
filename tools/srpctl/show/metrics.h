/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Clusters in Prometheus's text format. */
#ifndef SRPCTL_METRICS_H
#define SRPCTL_METRICS_H

#include "region/cluster.h"
#include "sys/elevator.h"

/* One region or disk that was asked for. */
struct source {
	const char *device;
	bool up; /* the cluster was read */
	bool has_queue;
	enum elevator_state state;
	struct cluster cluster;
};

void metrics_print(FILE *out, const struct source *sources, u32 count,
		   bool only_local);

#endif
