// SPDX-License-Identifier: GPL-2.0-or-later
#include "revise/effects.h"
#include "util/alloc.h"
#include "util/json_out.h"
#include "util/table.h"
#include "util/unicode.h"
#include "util/units.h"

/* A rate that moves by less than this part of itself stays as it is. */
#define NOTICED_PART 100

static s64 gain_of(const struct effect *effect)
{
	s64 gain = (s64)to_whole(effect->after.rate) -
		   (s64)to_whole(effect->before.rate);

	return (u64)llabs(gain) * NOTICED_PART > to_whole(effect->before.rate) ?
		       gain :
		       0;
}

static bool moves(const struct effect *effect)
{
	return strcmp(effect->before.pool, effect->after.pool) != 0;
}

static int by_gain(const void *left, const void *right)
{
	const struct effect *a = left, *b = right;

	if (gain_of(a) != gain_of(b))
		return gain_of(a) < gain_of(b) ? -1 : 1;
	return a->node < b->node ? -1 : 1;
}

/* What they take out of a larger workload is in no report. */
static u32 count_unseen(const struct effects *effects,
			const struct srp_policy *policy,
			const struct prospect *after)
{
	const struct srp_table *rules = &policy->rules;
	bool *seen = xcalloc(rules->nr, sizeof(*seen));
	u32 nr = 0;

	for (u32 i = 0; i < effects->nr_workloads; i++) {
		if (after[i].rule)
			seen[after[i].rule - rules->entries] = true;
	}
	for (u32 i = 0; i < rules->nr; i++)
		nr += !seen[i] &&
		      !srp_table_find(&effects->cluster->policy->rules,
				      rules->entries[i].name);
	free(seen);
	return nr;
}

static void compare(struct effects *effects, const struct srp_policy *policy)
{
	const struct cluster *cluster = effects->cluster;
	const struct srp_tree *tree = &cluster->step.tree;
	struct prospect *before = prospects_under(cluster, cluster->policy);
	struct prospect *after = prospects_under(cluster, policy);

	effects->nr_workloads = tree->nr_nodes - tree->nr_pools;
	effects->all = xcalloc(effects->nr_workloads, sizeof(*effects->all));
	for (u32 i = 0; i < effects->nr_workloads; i++) {
		struct effect effect = { &tree->nodes[tree->nr_pools + i],
					 before[i], after[i] };

		if (gain_of(&effect) || moves(&effect) || after[i].merged ||
		    after[i].unsized)
			effects->all[effects->nr++] = effect;
	}
	qsort(effects->all, effects->nr, sizeof(*effects->all), by_gain);
	effects->nr_unseen = count_unseen(effects, policy, after);
	free(after);
	free(before);
}

/* Keeps pointers into @policy. */
void effects_find(struct effects *effects, const char *path,
		  const struct srp_policy *policy)
{
	effects->cluster = xcalloc(1, sizeof(*effects->cluster));
	if (!cluster_gather_quietly(effects->cluster, path, &effects->failure))
		compare(effects, policy);
}

static const char *host_of(const struct effects *effects,
			   const struct effect *effect)
{
	return cluster_owner(effects->cluster, effect->node)->report.host;
}

static void fill_words(struct row *row, const struct effect *effect)
{
	struct text_stream stream;
	FILE *out = text_open(&stream);
	s64 gain = gain_of(effect);
	char *text;

	if (gain)
		fprintf(out, ", %s %lld", gain > 0 ? "gains" : "loses",
			llabs(gain));
	if (moves(effect))
		fprintf(out, ", moves from %s to %s", effect->before.pool,
			effect->after.pool);
	if (effect->after.merged)
		fputs(", loses its own rule", out);
	if (effect->after.unsized)
		fputs(", depends on its size, which this host does not know",
		      out);
	text = text_close(&stream);
	cell(row, "%s", text + strlen(", "));
	free(text);
}

static void print_table(const struct effects *effects)
{
	static const struct column columns[] = {
		{ "WORKLOAD", 0 },	   { "HOST", 0 },
		{ "NOW", SCOLS_FL_RIGHT }, { "THEN", SCOLS_FL_RIGHT },
		{ "EFFECT", 0 },
	};
	struct libscols_table *table = table_new(columns, ARRAY_SIZE(columns));

	for (u32 i = 0; i < effects->nr; i++) {
		const struct effect *effect = &effects->all[i];
		struct row row = table_row(table);

		cell_workload(
			&row, effect->node->load,
			cluster_naming(effects->cluster, effect->node)->title);
		cell(&row, "%s", host_of(effects, effect));
		cell_whole(&row, effect->before.rate);
		cell_whole(&row, effect->after.rate);
		fill_words(&row, effect);
	}
	table_finish(table);
}

void effects_print(const struct effects *effects)
{
	if (effects->failure)
		print_plain("The effect on workloads is unknown: ",
			    effects->failure);
	if (!effects->nr_workloads)
		return;
	printf("\nAt today's demands, this affects %u of %u busy workloads%s\n",
	       effects->nr, effects->nr_workloads,
	       effects->nr ? ". In IOPS:" : ".");
	if (effects->nr)
		print_table(effects);
	if (effects->nr_unseen)
		printf("%u new %s none of them. IO that now counts for another workload, such as /, cannot be told apart.\n",
		       effects->nr_unseen,
		       effects->nr_unseen > 1 ? "rules match" : "rule matches");
	putchar('\n');
}

void put_effects(struct json_object *object, const struct effects *effects)
{
	struct json_object *array;

	if (!effects->all) {
		put_null(object, "effects");
		return;
	}
	array = put_array(object, "effects");
	for (u32 i = 0; i < effects->nr; i++) {
		const struct effect *effect = &effects->all[i];
		struct json_object *each = append_object(array);
		const struct naming *naming = cluster_naming(effects->cluster,
							     effect->node);

		put_text(each, "host", host_of(effects, effect));
		put_naming(each, naming);
		put_text(each, "pool_before", effect->before.pool);
		put_text(each, "pool_after", effect->after.pool);
		put_whole(each, "iops_before", effect->before.rate);
		put_whole(each, "iops_after",
			  effect->after.unsized ? SRP_UNLIMITED :
						  effect->after.rate);
		put_bool(each, "loses_rule", effect->after.merged);
	}
}

void effects_release(struct effects *effects)
{
	if (effects->cluster)
		cluster_release(effects->cluster);
	free(effects->cluster);
	free(effects->failure);
	free(effects->all);
	*effects = (struct effects){};
}
