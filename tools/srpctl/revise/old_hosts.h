/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_OLD_HOSTS_H
#define SRPCTL_OLD_HOSTS_H

#include "revise/keeper.h"

int suit_hosts(const struct keeper *keeper, const struct srp_policy *old,
	       struct srp_policy *policy);

#endif
