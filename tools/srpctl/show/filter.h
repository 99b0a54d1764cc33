/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Choosing which of a cluster's hosts, pools and workloads to show. */
#ifndef SRPCTL_FILTER_H
#define SRPCTL_FILTER_H

#include "region/cluster.h"

/* All that are given must match. */
struct filter {
	const char *pool, *host, *name;
	const char *search; /* a part of any of the three */
};

/* For a command's table of flags. */
#define POOL_FILTER_FLAG(filter)                             \
	{                                                    \
		.name = "pool", .argument = "PATH",          \
		.help = "Only this pool, and what is in it", \
		.text = &(filter).pool,                      \
	}
#define HOST_FILTER_FLAG(filter)                             \
	{                                                    \
		.name = "host", .argument = "NAME",          \
		.help = "Only this host, and its workloads", \
		.text = &(filter).host,                      \
	}
#define NAME_FILTER_FLAG(filter)                                  \
	{                                                         \
		.name = "name", .argument = "TEXT",               \
		.help = "Only the workloads with this in a name", \
		.text = &(filter).name,                           \
	}

int filter_check(const struct filter *filter, const struct cluster *cluster);
void filter_apply(const struct filter *filter, struct cluster *cluster);
u32 filter_keep(struct cluster *cluster, u32 most);

#endif
