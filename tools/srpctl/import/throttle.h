/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One of QEMU's throttles. libvirt names its settings as the policy does its keys. */
#ifndef SRPCTL_THROTTLE_H
#define SRPCTL_THROTTLE_H

#include "core/policy/policy.h"
#include "import/origin.h"

/* Start from zero, which is "not set" for every key. */
struct throttle {
	u64 value[SRP_NR_KEYS];
};

#define cap_rate(throttle, cap) ((throttle)->value[SRP_KEY_CAPS + (cap)])
#define cap_peak(throttle, cap) ((throttle)->value[SRP_KEY_PEAKS + (cap)])
#define cap_length(throttle, cap) ((throttle)->value[SRP_KEY_LENGTHS + (cap)])
#define op_bytes(throttle) ((throttle)->value[SRP_KEY_OP_BYTES])

static inline const char *cap_name(enum srp_cap cap)
{
	return srp_keys[SRP_KEY_CAPS + cap].name;
}

/* The cap on reads and writes together, in the same unit. */
static inline enum srp_cap cap_total(enum srp_cap cap)
{
	return cap < SRP_CAP_IOPS ? SRP_CAP_BYTES : SRP_CAP_IOPS;
}

/* QEMU's size_iops_sec that counts fewer requests. */
static inline u64 looser_op_bytes(u64 one, u64 other)
{
	return one && other ? max(one, other) : 0;
}

int throttle_key(const char *name, bool sustained_only);
void throttle_set(struct throttle *throttle, enum srp_key key, u64 value);
int throttle_check(struct throttle *throttle, struct origin origin);
bool throttle_caps_any(const struct throttle *throttle);
bool throttle_caps_iops(const struct throttle *throttle);
bool throttle_add(struct throttle *sum, enum srp_cap cap,
		  const struct throttle *part);
void throttle_tighten(struct throttle *throttle, const struct throttle *more,
		      struct origin origin);
void throttle_print(FILE *out, const struct throttle *throttle,
		    struct origin origin);

#endif
