// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/difference.h"
#include "util/alloc.h"
#include "util/json_out.h"

/* Either entry may be NULL. */
static void compare_entries(struct difference *difference,
			    const struct srp_entry *old,
			    const struct srp_entry *new)
{
	char before[SRP_MAX_LINE + 2] = "", after[SRP_MAX_LINE + 2] = "";

	if (old)
		srp_entry_print(old, before, sizeof(before));
	if (new)
		srp_entry_print(new, after, sizeof(after));
	if (!strcmp(before, after))
		return;
	difference->lines = xgrow(difference->lines, difference->nr,
				  sizeof(*difference->lines));
	difference->lines[difference->nr++] = (struct changed_line){
		old ? must(strdup(before)) : NULL,
		new ? must(strdup(after)) : NULL,
	};
	difference->nr_removed += !new;
}

/* The root pool exists even where nobody wrote it. */
static const struct srp_entry *if_written(const struct srp_entry *entry)
{
	bool implied = entry && entry->kind == SRP_POOL &&
		       !strcmp(entry->name, "/");

	return implied && !entry->given ? NULL : entry;
}

static void compare_tables(struct difference *difference,
			   const struct srp_table *old,
			   const struct srp_table *new)
{
	for (u32 i = 0; i < old->nr; i++) {
		if (!srp_table_find(new, old->entries[i].name))
			compare_entries(difference, &old->entries[i], NULL);
	}
	for (u32 i = 0; i < new->nr; i++) {
		const struct srp_entry *entry = &new->entries[i];

		compare_entries(difference,
				if_written(srp_table_find(old, entry->name)),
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

void difference_find(struct difference *difference,
		     const struct srp_policy *old, const struct srp_policy *new)
{
	*difference = (struct difference){};
	compare_entries(difference, &old->lun, &new->lun);
	compare_tables(difference, &old->pools, &new->pools);
	compare_tables(difference, &old->profiles, &new->profiles);
	compare_tables(difference, &old->rules, &new->rules);
	difference->reordered = rules_reordered(&old->rules, &new->rules);
}

/* Whole lines, which may hold any bytes. */
char *difference_text(const struct difference *difference)
{
	struct text_stream stream;
	FILE *out = text_open(&stream);

	for (u32 i = 0; i < difference->nr; i++) {
		const struct changed_line *line = &difference->lines[i];

		if (line->before)
			fprintf(out, "- %s\n", line->before);
		if (line->after)
			fprintf(out, "+ %s\n", line->after);
	}
	if (difference->reordered)
		fputs("The rules are in a new order, and the first that matches wins.\n",
		      out);
	return text_close(&stream);
}

void put_difference(struct json_object *object,
		    const struct difference *difference)
{
	struct json_object *changes = put_array(object, "changes");

	for (u32 i = 0; i < difference->nr; i++) {
		struct json_object *change = append_object(changes);

		put_text(change, "before", difference->lines[i].before);
		put_text(change, "after", difference->lines[i].after);
	}
	put_bool(object, "reordered", difference->reordered);
}

void difference_release(struct difference *difference)
{
	for (u32 i = 0; i < difference->nr; i++) {
		free(difference->lines[i].before);
		free(difference->lines[i].after);
	}
	free(difference->lines);
	*difference = (struct difference){};
}
