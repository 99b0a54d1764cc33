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
struct srp_policy *stored_policy(const struct region *region,
				 const struct stored *stored);
u64 stored_period_ns(const struct stored *stored);
void stored_release(struct stored *stored);

/* The parts of one copy, for log_read.c and commit.c. */
int store_read_copy(const struct region *region, u32 copy,
		    struct srp_head *head, char **text);
int store_write_copy(const struct region *region, u32 copy,
		     const struct srp_head *head, const char *text,
		     const char *log);
size_t store_log_room(const struct region *region, size_t text_bytes);
int store_read_log(const struct region *region, u32 copy, char **text);
int store_write_log(const struct region *region, u32 copy, struct srp_head head,
		    const char *log);
int store_read_receipts(const struct region *region,
			struct srp_head receipts[SRP_POLICY_COPIES]);
int store_write_receipt(const struct region *region, u32 copy,
			const struct srp_head *head);

#endif
