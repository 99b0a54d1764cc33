// SPDX-License-Identifier: GPL-2.0-or-later
/* The hosts are given only the numbers, which every release can read. */
#include "policy/portions.h"
#include "util/alloc.h"

struct portion {
	enum srp_kind kind;
	char *subject;
	u32 line;
	u32 fraction; /* or NO_PORTION, for a number */
};

/* Only from the first percentage on can a number overrule one. */
void portions_note(struct portions *portions, const struct line *line,
		   u32 number, u32 fraction)
{
	if (!line->name || (fraction == NO_PORTION && !portions->nr))
		return;
	portions->all = xgrow(portions->all, portions->nr,
			      sizeof(*portions->all));
	portions->all[portions->nr++] = (struct portion){ line->kind,
							  line_subject(line),
							  number, fraction };
}

static const struct srp_table *table_of(const struct srp_policy *policy,
					enum srp_kind kind)
{
	if (kind == SRP_POOL)
		return &policy->pools;
	return kind == SRP_PROFILE ? &policy->profiles : &policy->rules;
}

/* By the table's entries, the last reservation that was written for each. */
static struct portion *last_for(const struct portions *portions,
				const struct srp_policy *policy,
				const struct srp_table *table)
{
	struct portion *last = xcalloc(table->nr, sizeof(*last));

	for (u32 i = 0; i < portions->nr; i++) {
		const struct portion *portion = &portions->all[i];
		const char *name = portion->subject;
		const struct srp_entry *entry;

		if (table_of(policy, portion->kind) != table)
			continue;
		if (!(BIT(portion->kind) & SRP_LABEL_KINDS))
			name = strchr(name, ' ') + 1;
		entry = srp_table_find(table, name);
		if (entry)
			last[entry - table->entries] = *portion;
	}
	return last;
}

static void resolve(const struct srp_policy *policy, struct srp_entry *entry,
		    const struct portion *portion, struct remarks *remarks)
{
	const struct srp_entry *pool = &policy->pools.entries[entry->pool];
	u64 whole = pool->value[SRP_KEY_RESERVATION];

	if (!portion->subject || portion->fraction == NO_PORTION)
		return;
	if (entry == pool)
		remark_error(
			remarks, portion->line,
			"pool / is in no pool, so its reservation must be a number");
	else if (entry->kind == SRP_PROFILE && !entry->pool_name)
		remark_error(
			remarks, portion->line,
			"%s reserves a percentage, so it needs a pool= to take that of",
			portion->subject);
	else if (!whole || srp_curve_of(pool, SRP_KEY_RESERVATION)->nr)
		remark_error(
			remarks, portion->line,
			"%s reserves a percentage of pool %s, so that needs a reservation, and one that is no curve",
			portion->subject, pool->name);
	else
		entry->value[SRP_KEY_RESERVATION] = whole * portion->fraction /
						    SRP_WHOLE;
}

static void resolve_table(const struct portions *portions,
			  struct srp_policy *policy, struct srp_table *table,
			  struct remarks *remarks)
{
	struct portion *last = last_for(portions, policy, table);
	bool pools = table == &policy->pools;

	for (u32 depth = 0; depth <= (pools ? SRP_MAX_POOL_DEPTH : 0);
	     depth++) {
		for (u32 i = 0; i < table->nr; i++) {
			if (!pools || table->entries[i].depth == depth)
				resolve(policy, &table->entries[i], &last[i],
					remarks);
		}
	}
	free(last);
}

/* The policy is linked. Each is rounded down, so that parts of 100% fit. */
void portions_resolve(const struct portions *portions,
		      struct srp_policy *policy, struct remarks *remarks)
{
	struct srp_error said;

	if (!portions->nr)
		return;
	resolve_table(portions, policy, &policy->pools, remarks);
	resolve_table(portions, policy, &policy->profiles, remarks);
	resolve_table(portions, policy, &policy->rules, remarks);
	/* Rules take their profiles' values anew. */
	if (srp_policy_link(policy, &said) == -ENOMEM)
		out_of_memory();
}

void portions_release(struct portions *portions)
{
	for (u32 i = 0; i < portions->nr; i++)
		free(portions->all[i].subject);
	free(portions->all);
}
