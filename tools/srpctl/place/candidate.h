/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A LUN that might take a disk or a transfer, as last seen. */
#ifndef SRPCTL_CANDIDATE_H
#define SRPCTL_CANDIDATE_H

#include <uuid.h>

#include "place/admission.h"
#include "place/average.h"
#include "sys/space.h"

/* What this machine last told the other hosts. */
struct own_slot {
	bool live;
	u64 sequence;
	u64 claimed_bytes_sec;
};

struct candidate {
	const char *path; /* the REGION as given */
	const char *replica; /* what is to be read on it, or NULL */
	struct queue queue; /* set only if it is to be claimed */
	char *refusal; /* NULL if it can take what is asked */

	char uuid[UUID_STR_LEN]; /* empty for a standalone disk */
	u64 period_ns;
	u64 load_percent;
	u64 free_bytes; /* or UNKNOWN_BYTES */
	bool cramped; /* it may well have too little space */
	struct supply supply;
	struct own_slot own;
	struct average average;
};

/* A LUN at its threshold hovers just under 100%. */
static inline bool candidate_is_full(const struct candidate *lun)
{
	return lun->load_percent >= 95;
}

int candidate_look(struct candidate *lun);
void candidate_refuse(struct candidate *lun, char *reason);

#endif
