/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_POLICY_FILE_H
#define SRPCTL_POLICY_FILE_H

#include "core/policy/policy.h"
#include "policy/remarks.h"

struct srp_policy *policy_read(const char *written, struct remarks *remarks);
struct srp_policy *policy_read_aloud(const char *written, const char *path);
struct srp_policy *policy_file_load(const char *path, const char *encoding);
u32 policy_count_lines(const struct srp_policy *policy);
bool policy_is_blank(const struct srp_policy *policy);

#endif
