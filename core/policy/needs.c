// SPDX-License-Identifier: GPL-2.0-or-later
/* Which of the policy's words an earlier release cannot read. */
#include "core/policy/policy.h"

#define NEWER_KEYS GENMASK_ULL(SRP_NR_KEYS - 1, SRP_KEY_TARGET)

static u32 entry_needs(const struct srp_entry *entry)
{
	u32 needs = 0;

	if (entry->given & GENMASK_ULL(SRP_KEY_PERCENTILE, SRP_KEY_TARGET))
		needs |= SRP_KNOWS_AUTO;
	if (entry->given & GENMASK_ULL(SRP_KEY_OP_BYTES, SRP_KEY_PEAKS))
		needs |= SRP_KNOWS_BURSTS;
	if (entry->given & GENMASK_ULL(SRP_KEY_RESERVATION_PER_GIB,
				       SRP_KEY_LIMIT_PER_GIB) ||
	    srp_entry_matches_labels(entry))
		needs |= SRP_KNOWS_LABELS;
	return needs;
}

static u32 table_needs(const struct srp_table *table)
{
	u32 needs = 0;

	for (u32 i = 0; i < table->nr; i++)
		needs |= entry_needs(&table->entries[i]);
	return needs;
}

/* SRP_KNOWS_* of all that a reader must know. The text leaves latency=auto out. */
u32 srp_policy_needs(const struct srp_policy *policy)
{
	return table_needs(&policy->pools) | table_needs(&policy->profiles) |
	       table_needs(&policy->rules);
}

static void drop_needs(struct srp_table *table)
{
	srp_table_remove_kinds(table, SRP_LABEL_KINDS);
	for (u32 i = 0; i < table->nr; i++)
		table->entries[i].given &= ~NEWER_KEYS;
}

/* Leaves what the first release can read, of a copy that is only to be printed. */
void srp_policy_drop_needs(struct srp_policy *policy)
{
	drop_needs(&policy->pools);
	drop_needs(&policy->profiles);
	drop_needs(&policy->rules);
}
