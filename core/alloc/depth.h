/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_DEPTH_H
#define SRP_DEPTH_H

#include "core/alloc/array.h"
#include "core/alloc/pool.h"

struct srp_depths {
	u64 shared; /* this host's part of Q */
	u64 reserved; /* how far IO with a due reservation may go */
	u64 probing; /* its part during a probe */
};

u32 srp_slowness(u32 slowness, u64 latency_ns, u64 array_ns, bool seldom);
bool srp_host_paced(const struct srp_report *host);
struct srp_depths srp_host_depths(const struct srp_tree *tree, u32 host,
				  u64 array_depth);

#endif
