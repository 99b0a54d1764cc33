/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reads a cluster over and over in a thread, since a read can take periods. */
#ifndef SRPCTL_FEED_H
#define SRPCTL_FEED_H

#include "region/cluster.h"

/* Either the cluster, or why it could not be read. */
struct snapshot {
	struct cluster cluster;
	char *failure;
};

struct snapshot *snapshot_take(const char *path);
void snapshot_free(struct snapshot *snapshot);

struct feed *feed_start(const char *path, u64 interval_ns);
struct snapshot *feed_next(struct feed *feed);

#endif
