/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What today's workloads would get under some policy. */
#ifndef SRPCTL_PROSPECTS_H
#define SRPCTL_PROSPECTS_H

#include "region/cluster.h"

struct prospect {
	u64 rate;
	const char *pool; /* in the policy */
	const struct srp_entry *rule; /* likewise; NULL if no line applies */
	bool merged; /* it would be a part of a larger workload */
	bool unsized; /* it goes by a volume's size, which is not known here */
};

struct prospect *prospects_under(const struct cluster *cluster,
				 const struct srp_policy *policy);

#endif
