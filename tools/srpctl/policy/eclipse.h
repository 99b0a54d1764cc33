/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_ECLIPSE_H
#define SRPCTL_ECLIPSE_H

#include "core/policy/policy.h"

#define ALL_VMS "vm *"
#define NR_PLATFORMS 3

/* The first rules so far that take all of a platform's guests. Start from zero. */
struct eclipses {
	const struct srp_entry *by_cgroup[NR_PLATFORMS];
	const struct srp_entry *by_label[NR_PLATFORMS];
};

const struct srp_entry *eclipsed_by(struct eclipses *eclipses,
				    const struct srp_policy *policy,
				    const struct srp_entry *rule,
				    const char **whose);

#endif
