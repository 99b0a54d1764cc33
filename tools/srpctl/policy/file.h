/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_POLICY_FILE_H
#define SRPCTL_POLICY_FILE_H

#include "core/policy/policy.h"

struct srp_policy *policy_file_load(const char *path, const char *encoding);

#endif
