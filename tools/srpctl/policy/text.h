/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A policy, for people to read. */
#ifndef SRPCTL_POLICY_TEXT_H
#define SRPCTL_POLICY_TEXT_H

#include "core/policy/policy.h"

struct srp_policy *policy_of(const char *stored_text);
struct srp_policy *policy_copy(const struct srp_policy *policy);
char *policy_text(const struct srp_policy *policy);
char *entry_text(const struct srp_entry *entry);
char *policy_stored_text(const struct srp_policy *policy);
char *policy_plain_text(const struct srp_policy *policy);
void print_lines(const char *prefix, const char *text);
void print_as_written(const char *text);

#endif
