// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which copy of the policy is in force: the newest whose head and text are both
 * whole. Reading a text is IO, so the caller tries them, in the order found here.
 */
#include "core/region/copies.h"

/* @heads holds the region from srp_head_offset(0) to the first slot. */
void srp_copies_find(struct srp_copies *copies, const void *heads,
		     const struct srp_super *super)
{
	*copies = (struct srp_copies){};
	for (size_t index = 0; index < SRP_POLICY_COPIES; index++) {
		struct srp_copy copy = { .index = index };
		int ret = srp_head_decode((const u8 *)heads + index * SRP_BLOCK,
					  super, &copy.head);
		u32 at = copies->nr;

		copies->damaged |= ret == -EBADMSG;
		if (ret || !copy.head.generation)
			continue;
		for (; at && copies->by_age[at - 1].head.generation <
				     copy.head.generation;
		     at--)
			copies->by_age[at] = copies->by_age[at - 1];
		copies->by_age[at] = copy;
		copies->nr++;
	}
}
