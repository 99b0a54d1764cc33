/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_COPIES_H
#define SRP_COPIES_H

#include "core/region/ondisk.h"

/* A copy of the policy that has been written. */
struct srp_copy {
	u32 index; /* for srp_head_offset() and srp_text_offset() */
	struct srp_head head;
};

/* Those whose heads are whole, the newest first. */
struct srp_copies {
	struct srp_copy by_age[SRP_POLICY_COPIES];
	u32 nr;
	bool damaged; /* another's head is torn, and it may have been newer */
};

void srp_copies_find(struct srp_copies *copies, const void *heads,
		     const struct srp_super *super);

static inline bool srp_text_is_whole(const struct srp_head *head,
				     const char *text)
{
	return srp_crc(text, head->text_bytes) == head->text_crc;
}

static inline bool srp_same_head(const struct srp_head *a,
				 const struct srp_head *b)
{
	return a->generation == b->generation && a->nonce == b->nonce;
}

#endif
