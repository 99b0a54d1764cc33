/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The two copies of the policy in a region. */
#ifndef SRPCTL_STORE_H
#define SRPCTL_STORE_H

#include "region/region.h"

/* The policy in force. With no whole copy it is empty, and of generation 0. */
struct stored {
	char *text;
	struct srp_head head;
	u32 spare; /* the copy that may be overwritten */
	u64 last_generation; /* the highest in any head, whole text or not */
	bool damaged; /* a copy that may be newer is torn or corrupt */
};

int store_read(const struct region *region, struct stored *stored);
int store_write(const struct region *region, struct stored *stored,
		const char *text);
struct srp_policy *stored_policy(const struct region *region,
				 const struct stored *stored);
void stored_release(struct stored *stored);

#endif
