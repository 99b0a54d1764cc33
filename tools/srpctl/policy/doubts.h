/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_POLICY_DOUBTS_H
#define SRPCTL_POLICY_DOUBTS_H

#include "core/policy/policy.h"

void policy_say_doubts(const char *path, const struct srp_policy *policy);

#endif
