// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The bandwidth that transfers on this host have been promised.
 *
 * A rule with an exact path and reserved_bytes_sec is a claim for as long as its
 * cgroup has a process, whether or not that does IO. So a claim ends with the
 * transfer, and nobody has to stay alive to withdraw it.
 */
#include <linux/cgroup.h>

#include "kernel/control/claims.h"

static bool is_populated(const char *path)
{
	struct cgroup *cgroup = cgroup_get_from_path(path);
	bool populated;

	if (IS_ERR(cgroup))
		return false;
	populated = cgroup_is_populated(cgroup);
	cgroup_put(cgroup);
	return populated;
}

/* Returns whether the report's claims have changed. May sleep. */
bool srp_claims_count(struct srp_report *report,
		      const struct srp_policy *policy)
{
	u64 bytes_sec = 0;
	bool changed;
	u32 nr = 0;

	for (u32 i = 0; i < policy->rules.nr; i++) {
		const struct srp_entry *rule = &policy->rules.entries[i];
		u64 claim = rule->value[SRP_KEY_RESERVED_BYTES];

		if (claim && rule->kind == SRP_CGROUP && !rule->wild &&
		    is_populated(rule->name)) {
			bytes_sec += claim;
			nr++;
		}
	}
	changed = nr != report->nr_claims ||
		  bytes_sec != report->claimed_bytes_sec;
	report->nr_claims = nr;
	report->claimed_bytes_sec = bytes_sec;
	return changed;
}
