// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The policies of "Storage QoS Aspects in Distributed Virtualized Environments".
 *
 * Static and SM-R1 trust the LUN's peak, and so miss any load from outside.
 * SM-R2 takes what is not in use for free, which a transfer that goes as fast
 * as it can leaves none of. SM-R3 turns that around: while such transfers run,
 * what is delivered is what the LUN can do, and a newcomer gets an equal part.
 */
#include "place/admission.h"
#include "util/alloc.h"
#include "util/units.h"

const char *const admission_names[NR_ADMISSION_POLICIES] = {
	[ADMIT_ROUND_ROBIN] = "round-robin",
	[ADMIT_STATIC] = "static",
	[ADMIT_SM_R1] = "sm-r1",
	[ADMIT_SM_R2] = "sm-r2",
	[ADMIT_SM_R3] = "sm-r3",
};

/* Times the paper's coefficient k. */
static u64 padded(const struct wish *wish, u64 bytes_sec)
{
	return bytes_sec * (100 + wish->overhead_percent) / 100;
}

static u64 promised(const struct supply *supply)
{
	return supply->claimed + supply->reserved;
}

static char *too_little_left(const struct supply *supply, u64 taken,
			     const char *how)
{
	if (!taken)
		return xasprintf("its peak is only %.2f MiB/s",
				 to_mib(supply->peak));
	return xasprintf("%.2f MiB/s of its peak of %.2f are %s", to_mib(taken),
			 to_mib(supply->peak), how);
}

static char *by_count(const struct wish *wish, const struct supply *supply)
{
	u64 most = supply->peak / padded(wish, wish->bytes_sec);

	if (supply->nr_claims < most)
		return NULL;
	return xasprintf("its peak allows %llu such transfers, and it has %llu",
			 most, supply->nr_claims);
}

static char *by_remainder(const struct wish *wish, const struct supply *supply,
			  u64 taken, const char *how)
{
	if (padded(wish, taken) + wish->bytes_sec < supply->peak)
		return NULL;
	return too_little_left(supply, taken, how);
}

static char *by_equal_part(const struct wish *wish, const struct supply *supply)
{
	u64 floors = promised(supply) + wish->bytes_sec;

	if (supply->peak && floors > supply->peak)
		return too_little_left(supply, promised(supply), "promised");
	if (!supply->peak && supply->measured && floors > supply->measured)
		return xasprintf(
			"srp has measured it at %.2f MiB/s at most, and %.2f are promised; if large IO gets more, put 'lun bandwidth=' in its policy",
			to_mib(supply->measured), to_mib(promised(supply)));
	/* An idle LUN shows nothing of what it can do until it is tried. */
	if (!supply->nr_claims && !supply->crowded)
		return NULL;
	if (supply->delivered / (supply->nr_claims + 1) <=
	    padded(wish, wish->bytes_sec))
		return xasprintf(
			"it delivers %.2f MiB/s, too little for transfer number %llu",
			to_mib(supply->delivered), supply->nr_claims + 1);
	/* The same test, where the floors are not all alike. */
	if (supply->delivered <= padded(wish, floors))
		return xasprintf(
			"it delivers %.2f MiB/s, and %.2f are promised",
			to_mib(supply->delivered), to_mib(promised(supply)));
	return NULL;
}

bool admission_needs_peak(const struct wish *wish)
{
	return wish->bytes_sec && wish->policy != ADMIT_ROUND_ROBIN &&
	       wish->policy != ADMIT_SM_R3;
}

/* Why the LUN cannot take the transfer, to be freed, or else NULL. */
char *admission_refusal(const struct wish *wish, const struct supply *supply)
{
	if (!wish->bytes_sec)
		return NULL;
	switch (wish->policy) {
	case ADMIT_STATIC:
		return by_count(wish, supply);
	case ADMIT_SM_R1:
		return by_remainder(wish, supply, promised(supply), "promised");
	case ADMIT_SM_R2:
		return by_remainder(wish, supply, supply->delivered, "in use");
	case ADMIT_SM_R3:
		return by_equal_part(wish, supply);
	default:
		return NULL;
	}
}
