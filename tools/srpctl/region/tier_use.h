/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How much of each tier of a LUN is used, for 'status' and 'plan'. */
#ifndef SRPCTL_TIER_USE_H
#define SRPCTL_TIER_USE_H

#include "core/alloc/pool.h"
#include "util/json_out.h"

/* Each @use has a rate for each tier. */
void add_tier_use(u64 *use, u64 rate, u16 hits);
void print_tiers(FILE *out, const struct srp_tree *tree, const u64 *use);
void put_tiers(struct json_object *object, const struct srp_tree *tree,
	       const u64 *use);

#endif
