// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/text.h"
#include "util/alloc.h"
#include "util/unicode.h"

char *policy_text(const struct srp_policy *policy)
{
	size_t size = srp_policy_print(policy, NULL, 0) + 1;
	char *text = xcalloc(size, 1);

	srp_policy_print(policy, text, size);
	return text;
}

char *policy_stored_text(const struct srp_policy *policy)
{
	size_t size = srp_policy_print_stored(policy, NULL, 0) + 1;
	char *text = xcalloc(size, 1);

	srp_policy_print_stored(policy, text, size);
	return text;
}

/* Without the words that the first release cannot read. */
char *policy_plain_text(const struct srp_policy *policy)
{
	struct srp_policy *copy = must(srp_policy_new(policy));
	char *text;

	srp_policy_drop_needs(copy);
	text = policy_stored_text(copy);
	srp_policy_free(copy);
	return text;
}

/* @text may come from the LUN, and hold anything. */
void print_lines(const char *prefix, const char *text)
{
	while (*text) {
		size_t len = strcspn(text, "\n");
		char *line = must(strndup(text, len));

		print_plain(prefix, line);
		free(line);
		text += len + (text[len] == '\n');
	}
}

/* Either entry may be NULL. */
static void compare_entries(const struct srp_entry *old,
			    const struct srp_entry *new)
{
	char before[SRP_MAX_LINE + 2] = "", after[SRP_MAX_LINE + 2] = "";

	if (old)
		srp_entry_print(old, before, sizeof(before));
	if (new)
		srp_entry_print(new, after, sizeof(after));
	if (strcmp(before, after) != 0) {
		print_lines("- ", before);
		print_lines("+ ", after);
	}
}

/* The root pool exists even where nobody wrote it. */
static const struct srp_entry *if_written(const struct srp_entry *entry)
{
	bool implied = entry && entry->kind == SRP_POOL &&
		       !strcmp(entry->name, "/");

	return implied && !entry->given ? NULL : entry;
}

static void compare_tables(const struct srp_table *old,
			   const struct srp_table *new)
{
	for (u32 i = 0; i < old->nr; i++) {
		if (!srp_table_find(new, old->entries[i].name))
			compare_entries(&old->entries[i], NULL);
	}
	for (u32 i = 0; i < new->nr; i++) {
		const struct srp_entry *entry = &new->entries[i];

		compare_entries(if_written(srp_table_find(old, entry->name)),
				if_written(entry));
	}
}

/*
 * Whether the earlier line wins. Within a kind an exact name beats a pattern
 * wherever it stands, but a VM or a volume can go by two exact names.
 */
static bool order_matters(const struct srp_entry *a, const struct srp_entry *b)
{
	if (a->kind != b->kind)
		return true;
	if (a->wild || b->wild)
		return a->wild && b->wild;
	return a->kind == SRP_VM || a->kind == SRP_VOLUME;
}

static bool rules_reordered(const struct srp_table *old,
			    const struct srp_table *new)
{
	/* Of the rules so far, the one of each kind and wildness that stood last. */
	const struct srp_entry *latest[2 * SRP_NR_KINDS] = {};

	for (u32 i = 0; i < new->nr; i++) {
		const struct srp_entry *was = srp_table_find(
					       old, new->entries[i].name),
				       **own;

		if (!was || !strcmp(was->name, "/"))
			continue;
		for (int j = 0; j < 2 * SRP_NR_KINDS; j++) {
			if (latest[j] && latest[j] > was &&
			    order_matters(latest[j], was))
				return true;
		}
		own = &latest[2 * was->kind + was->wild];
		if (!*own || *own < was)
			*own = was;
	}
	return false;
}

void print_changes(const struct srp_policy *old, const struct srp_policy *new)
{
	compare_entries(&old->lun, &new->lun);
	compare_tables(&old->pools, &new->pools);
	compare_tables(&old->profiles, &new->profiles);
	compare_tables(&old->rules, &new->rules);
	if (rules_reordered(&old->rules, &new->rules))
		puts("The rules are in a new order, and the first that matches wins.");
}
