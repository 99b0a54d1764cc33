/* SPDX-License-Identifier: GPL-2.0-or-later */
/* From numbers as people write them to those that the core reads. */
#ifndef SRPCTL_NUMBER_H
#define SRPCTL_NUMBER_H

#include "core/policy/policy.h"

bool is_unit(const char *key, const char *word);
char *strict_value(const struct srp_key_info *key, const char *value,
		   struct srp_error *err);
bool parse_percentage(const char *value, u32 *fraction);

#endif
