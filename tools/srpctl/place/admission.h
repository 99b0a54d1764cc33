/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Whether a LUN can take a transfer, by each of five policies. */
#ifndef SRPCTL_ADMISSION_H
#define SRPCTL_ADMISSION_H

#include "core/base/limits.h"

enum admission_policy {
	ADMIT_ROUND_ROBIN,
	ADMIT_STATIC,
	ADMIT_SM_R1,
	ADMIT_SM_R2,
	ADMIT_SM_R3,
	NR_ADMISSION_POLICIES
};

extern const char *const admission_names[NR_ADMISSION_POLICIES];

struct wish {
	enum admission_policy policy;
	u64 bytes_sec; /* 0 asks for no rate, and any LUN will do */
	u64 overhead_percent;
};

/* A LUN's bandwidth, in bytes a second. None is above SRP_MAX_BYTES_SEC. */
struct supply {
	u64 peak; /* 0 if unknown */
	u64 measured; /* the most that its charged IOs can carry; likewise */
	u64 delivered; /* the moving average */
	u64 claimed; /* by transfers */
	u64 reserved; /* by other workloads, as far as they use it */
	u64 nr_claims;
	bool crowded; /* the hosts' IO waits behind an outsider's */
};

bool admission_needs_peak(const struct wish *wish);
char *admission_refusal(const struct wish *wish, const struct supply *supply);

#endif
