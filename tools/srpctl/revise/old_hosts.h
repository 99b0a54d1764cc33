/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_OLD_HOSTS_H
#define SRPCTL_OLD_HOSTS_H

#include "region/store.h"

int suit_hosts(const struct region *region, const struct stored *stored,
	       const struct srp_policy *old, struct srp_policy *policy);

#endif
