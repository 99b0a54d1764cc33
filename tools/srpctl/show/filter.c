// SPDX-License-Identifier: GPL-2.0-or-later
#include "region/verdict.h"
#include "show/filter.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/spelling.h"

/* The first slash may be left out. */
static const char *as_typed(const char *path, const char *typed)
{
	return path + (*typed != '/');
}

static int refuse(const char *what, const struct spelling *spelling)
{
	if (spelling->best)
		return fail("there is no %s %s; did you mean %s?", what,
			    spelling->word, spelling->best);
	return fail("there is no %s %s", what, spelling->word);
}

static int check_pool(const char *typed, const struct srp_table *pools)
{
	struct spelling spelling = { .word = typed };

	for (u32 i = 0; i < pools->nr; i++) {
		if (!strcmp(as_typed(pools->entries[i].name, typed), typed))
			return 0;
		spelling_offer(&spelling, pools->entries[i].name);
	}
	return refuse("pool", &spelling);
}

static int check_host(const char *typed, const struct cluster *cluster)
{
	struct spelling spelling = { .word = typed };

	for (u32 i = 0; i < cluster->nr_members; i++) {
		const struct member *member = &cluster->members[i];

		if (member->state < MEMBER_DEAD)
			continue;
		if (!strcmp(member->report.host, typed))
			return 0;
		spelling_offer(&spelling, member->report.host);
	}
	return refuse("host", &spelling);
}

/* A slip of the keyboard must not look like a quiet pool. */
int filter_check(const struct filter *filter, const struct cluster *cluster)
{
	if (filter->pool && check_pool(filter->pool, &cluster->policy->pools))
		return -1;
	return filter->host ? check_host(filter->host, cluster) : 0;
}

static bool is_within(const char *path, const char *typed)
{
	return !*typed || srp_path_within(as_typed(path, typed), typed);
}

static bool matches(const struct filter *filter, const struct cluster *cluster,
		    u32 index)
{
	const struct srp_node *node = &cluster->step.tree.nodes[index];
	const struct naming *naming = &cluster->namings[index];
	const char *host = node->load ? cluster->reports[node->host]->host : "";
	const struct srp_entry *pools = cluster->policy->pools.entries;
	const char *pool = pools[node->load ? node->parent : index].name;

	if ((filter->pool && !is_within(pool, filter->pool)) ||
	    (filter->host && strcmp(host, filter->host) != 0) ||
	    (filter->name && !naming_likeness(naming, filter->name)))
		return false;
	return !filter->search || naming_likeness(naming, filter->search) ||
	       strcasestr(host, filter->search) ||
	       strcasestr(pool, filter->search);
}

/* It comes with the pools above it. Returns how many lines that takes. */
static u32 reveal(struct cluster *cluster, u32 index, bool really)
{
	u32 count = 0;

	for (; cluster->hidden[index];
	     index = cluster->step.tree.nodes[index].parent) {
		count++;
		if (really)
			cluster->hidden[index] = false;
		if (!index)
			break;
	}
	return count;
}

static void hide_all(struct cluster *cluster)
{
	memset(cluster->hidden, true, cluster->step.tree.nr_nodes);
}

void filter_apply(const struct filter *filter, struct cluster *cluster)
{
	hide_all(cluster);
	for (u32 i = 0; i < cluster->step.tree.nr_nodes; i++) {
		if (matches(filter, cluster, i))
			reveal(cluster, i, true);
	}
	for (u32 i = 0; i < cluster->nr_members; i++)
		cluster->members[i].hidden =
			filter->host && strcmp(cluster->members[i].report.host,
					       filter->host) != 0;
}

struct rank {
	u32 index;
	bool trouble;
	u64 rate;
};

static int by_interest(const void *left, const void *right)
{
	const struct rank *a = left, *b = right;

	if (a->trouble != b->trouble)
		return a->trouble ? -1 : 1;
	if (a->rate != b->rate)
		return a->rate > b->rate ? -1 : 1;
	return a->index < b->index ? -1 : 1;
}

/* Keeps those in trouble and then the busiest. Returns how many it has hidden. */
u32 filter_keep(struct cluster *cluster, u32 most)
{
	struct rank *ranks = xcalloc(cluster->step.tree.nr_nodes,
				     sizeof(*ranks));
	u32 count = 0, kept = 0;

	for (u32 i = 0; i < cluster->step.tree.nr_nodes; i++) {
		if (!cluster->hidden[i])
			ranks[count++] = (struct rank){
				i, verdict_is_trouble(verdict_on(cluster, i)),
				cluster->usage[i].total.rate
			};
	}
	qsort(ranks, count, sizeof(*ranks), by_interest);
	hide_all(cluster);
	for (u32 i = 0; i < count; i++) {
		if (kept + reveal(cluster, ranks[i].index, false) <= most)
			kept += reveal(cluster, ranks[i].index, true);
	}
	free(ranks);
	return count - kept;
}
