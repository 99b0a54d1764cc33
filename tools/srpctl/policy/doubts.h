/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_POLICY_DOUBTS_H
#define SRPCTL_POLICY_DOUBTS_H

#include "core/policy/policy.h"
#include "policy/remarks.h"

void policy_find_doubts(const struct srp_policy *policy,
			struct remarks *remarks);
const struct srp_entry *policy_rival(const struct srp_policy *policy,
				     const struct srp_entry *rule);

#endif
