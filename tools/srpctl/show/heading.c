// SPDX-License-Identifier: GPL-2.0-or-later
#include "region/verdict.h"
#include "show/heading.h"
#include "show/status.h"
#include "util/alloc.h"

/* Those at their limits are named as far as this, so that they take one line. */
#define LIMITED_BYTES 64

struct notices {
	const struct terminal *terminal;
	FILE *out;
	int room; /* in lines; the first is printed in any case */
	u32 nr, nr_left_out;
};

static __printf(2, 3) void notice(struct notices *notices, const char *fmt, ...)
{
	struct text_stream stream;
	char *sentence, *lines;
	va_list args;

	va_start(args, fmt);
	sentence = xvasprintf(fmt, args);
	va_end(args);
	print_wrapped(text_open(&stream), notices->terminal, PAINT_RED,
		      sentence);
	lines = text_close(&stream);
	notices->room -= count_lines(lines);
	if (!notices->nr++ || notices->room >= 0)
		fputs(lines, notices->out);
	else
		notices->nr_left_out++;
	free(lines);
	free(sentence);
}

/* "vm db on kvm1" or "pool /sales", to be freed. */
static char *node_title(const struct cluster *cluster, u32 index)
{
	const struct srp_node *node = &cluster->step.tree.nodes[index];
	char *name, *title;

	if (!node->load)
		return xasprintf("pool %s",
				 cluster->policy->pools.entries[index].name);
	name = workload_title(node->load, cluster->namings[index].title);
	title = xasprintf("%s on %s", name, cluster->reports[node->host]->host);
	free(name);
	return title;
}

static void notice_hosts(struct notices *notices, const struct cluster *cluster)
{
	if (!cluster->standalone && !cluster->generation)
		notice(notices, "The region holds no policy.");
	for (u32 i = 0; i < cluster->nr_members; i++) {
		const struct member *member = &cluster->members[i];

		if (member->state == MEMBER_DEAD && !member->hidden)
			notice(notices, "%s has stopped reporting.",
			       member->report.host);
		if (member->state == MEMBER_DAMAGED && !member->hidden)
			notice(notices, "Slot %u is damaged.", i);
	}
}

static void notice_nodes(struct notices *notices, const struct cluster *cluster,
			 u32 first, u32 end)
{
	for (u32 i = first; i < end; i++) {
		const struct verdict *verdict = verdict_on(cluster, i);
		char *title;

		if (cluster->hidden[i] || !verdict_is_trouble(verdict))
			continue;
		title = node_title(cluster, i);
		notice(notices, "%s is %s.", title, verdict->words);
		free(title);
	}
}

static void print_attention(const struct cluster *cluster,
			    const struct terminal *terminal, int room,
			    FILE *out)
{
	const struct srp_tree *tree = &cluster->step.tree;
	struct notices notices = { terminal, out, .room = room - 1 };

	notice_hosts(&notices, cluster);
	for (u32 i = 0; i < cluster->nr_warnings; i++)
		notice(&notices, "%s", cluster->warnings[i]);
	notice_nodes(&notices, cluster, tree->nr_pools, tree->nr_nodes);
	notice_nodes(&notices, cluster, 0, tree->nr_pools);
	if (notices.nr_left_out) {
		notices.room = INT_MAX;
		notice(&notices, "And %u more; 'srpctl doctor' lists them.",
		       notices.nr_left_out);
	}
	if (!notices.nr)
		fprintf(out, "Nothing %sneeds attention.\n",
			memchr(cluster->hidden, true, tree->nr_nodes) ?
				"that matches " :
				"");
}

/* A pool stands for its members. */
static void list_limited(const struct cluster *cluster, FILE *out)
{
	const struct srp_tree *tree = &cluster->step.tree;
	u32 named = 0, more = 0;

	for (u32 i = 0; i < tree->nr_nodes; i++) {
		char *title;

		if (cluster->hidden[i] || !is_at_limit(cluster, i) ||
		    (i && is_at_limit(cluster, tree->nodes[i].parent)))
			continue;
		title = node_title(cluster, i);
		if (named && ftell(out) + strlen(title) > LIMITED_BYTES)
			more++;
		else
			fprintf(out, "%s %s",
				named++ ? "," : "At a limit:", title);
		free(title);
	}
	if (more)
		fprintf(out, ", and %u more", more);
}

static void list_hosts(const struct cluster *cluster, FILE *out)
{
	u32 counts[MEMBER_STANDALONE + 1] = {};
	const char *before = "Hosts:";

	for (u32 i = 0; i < cluster->nr_members; i++)
		counts[cluster->members[i].state]++;
	if (counts[MEMBER_FREE] == cluster->nr_members)
		fputs("No host has joined.", out);
	for (int state = MEMBER_JOINED; state > MEMBER_FREE; state--) {
		const struct member any = { .state = state };

		if (!counts[state])
			continue;
		fprintf(out, "%s %u %s", before, counts[state],
			member_state_name(&any));
		before = ",";
	}
}

static void print_part(const struct cluster *cluster,
		       void (*print)(const struct cluster *, FILE *),
		       const struct terminal *terminal, const char *paint,
		       FILE *out)
{
	struct text_stream stream;
	char *text;

	print(cluster, text_open(&stream));
	text = text_close(&stream);
	for (char *rest = text; rest;)
		print_wrapped(out, terminal, paint, strsep(&rest, "\n"));
	free(text);
}

/* To be freed. What needs attention is cut short to keep within @most_lines. */
char *heading_text(const struct cluster *cluster,
		   const struct terminal *terminal, int most_lines)
{
	struct text_stream stream;
	FILE *out = text_open(&stream);
	char *rest;

	print_part(cluster, list_limited, terminal, PAINT_YELLOW, out);
	print_part(cluster, status_summary, terminal, NULL, out);
	print_part(cluster, list_hosts, terminal, NULL, out);
	rest = text_close(&stream);

	out = text_open(&stream);
	print_attention(cluster, terminal, most_lines - count_lines(rest), out);
	fputs(rest, out);
	free(rest);
	return text_close(&stream);
}
