/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_TIERS_H
#define SRP_TIERS_H

#include "core/alloc/depth.h"

void srp_tiers_blur(struct srp_tree *tree);
void srp_tiers_allocate(struct srp_tree *tree, u64 most);
struct srp_depths srp_tiers_depths(const struct srp_tree *tree, u32 host,
				   const struct srp_policy *policy);

#endif
