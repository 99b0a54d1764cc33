// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The index of a policy's patterns.
 *
 * Wildcards cut a pattern into pieces of plain text, and whatever it matches holds
 * every one of them. So each pattern is filed under one piece, that which the fewest
 * others have, and is tried only on a name that holds the piece:
 *
 *   cgroup /vms/qemu-*sales*.scope   under "sales", if many begin and end so
 *   pod billing/web-*                under "billing/web-"
 *   vm *                             under "", which every name holds
 *
 * The pieces are sorted, so those that begin alike lie together. From each byte of a
 * name, a search narrows them down a byte at a time until none is left.
 *
 * Exact names are found in the table of rules, except once they are reduced.
 */
#include "core/policy/index.h"
#include "core/policy/labels.h"

#define WILDCARDS "*?"

/* Pieces are counted by their hashes. A collision only makes one seem less rare. */
#define COUNTERS_PER_PATTERN 4

struct piece {
	const char *text; /* in a rule's name, or in a reduced one */
	u16 len;
	u16 group;
	u32 rule;
};

/* One allocation, never changed once built. The reduced names follow the pieces. */
struct srp_index {
	u32 nr;
	struct piece pieces[]; /* by group, text and rule */
};

struct span {
	const struct piece *first, *end;
};

/* Until a piece is chosen, the whole pattern stands in its place. */
static void add_pattern(struct srp_index *index, u32 group, u32 rule,
			const char *pattern)
{
	index->pieces[index->nr++] =
		(struct piece){ .text = pattern, .group = group, .rule = rule };
}

static struct srp_index *list_patterns(const struct srp_table *rules)
{
	struct srp_index *index;
	size_t nr = 0, bytes = 0;
	char *reduced;

	for (u32 i = 0; i < rules->nr; i++) {
		const struct srp_entry *rule = &rules->entries[i];

		nr += rule->wild + (rule->kind == SRP_VM);
		if (rule->kind == SRP_VM)
			bytes += strlen(srp_entry_word(rule)) + 1;
	}
	bytes += sizeof(*index) + nr * sizeof(*index->pieces);
	index = kvcalloc(1, bytes, GFP_KERNEL);
	if (!index)
		return NULL;

	reduced = (char *)&index->pieces[nr];
	for (u32 i = 0; i < rules->nr; i++) {
		const struct srp_entry *rule = &rules->entries[i];
		const char *word = srp_entry_word(rule);

		if (rule->wild)
			add_pattern(index, srp_pattern_group(rule), i, word);
		if (rule->kind != SRP_VM || !srp_machine_stem(reduced, word))
			continue;
		add_pattern(index,
			    rule->wild ? SRP_GROUP_REDUCED_PATTERNS :
					 SRP_GROUP_REDUCED_NAMES,
			    i, reduced);
		reduced += strlen(reduced) + 1;
	}
	return index;
}

/* Moves on to the pattern's next piece, if it has one. */
static bool next_piece(struct piece *piece)
{
	piece->text += piece->len;
	piece->text += strspn(piece->text, WILDCARDS);
	piece->len = strcspn(piece->text, WILDCARDS);
	return piece->len;
}

static u32 counter_of(const struct piece *piece, u32 nr_counters)
{
	return crc32c(piece->group, piece->text, piece->len) % nr_counters;
}

/* Of two that are as rare, the longer is in fewer names. */
static struct piece rarest_piece(struct piece piece, const u32 *counters,
				 u32 nr_counters)
{
	struct piece rarest = piece;
	u32 least = U32_MAX;

	while (next_piece(&piece)) {
		u32 count = counters[counter_of(&piece, nr_counters)];

		if (count < least ||
		    (count == least && piece.len > rarest.len)) {
			rarest = piece;
			least = count;
		}
	}
	return rarest;
}

static int choose_pieces(struct srp_index *index)
{
	u32 nr_counters = COUNTERS_PER_PATTERN * index->nr + 1;
	u32 *counters = kvcalloc(nr_counters, sizeof(*counters), GFP_KERNEL);

	if (!counters)
		return -ENOMEM;
	for (u32 i = 0; i < index->nr; i++) {
		for (struct piece piece = index->pieces[i]; next_piece(&piece);)
			counters[counter_of(&piece, nr_counters)]++;
		cond_resched();
	}
	for (u32 i = 0; i < index->nr; i++) {
		index->pieces[i] = rarest_piece(index->pieces[i], counters,
						nr_counters);
		cond_resched();
	}
	kvfree(counters);
	return 0;
}

static int by_group_text_and_rule(const void *left, const void *right)
{
	const struct piece *a = left, *b = right;
	int order;

	if (a->group != b->group)
		return a->group - b->group;
	order = memcmp(a->text, b->text, min(a->len, b->len));
	if (order)
		return order;
	if (a->len != b->len)
		return a->len - b->len;
	return (a->rule > b->rule) - (a->rule < b->rule);
}

/* It points into the rules, so none may be added or removed afterwards. */
int srp_index_build(struct srp_policy *policy)
{
	struct srp_index *index = list_patterns(&policy->rules);

	if (!index || choose_pieces(index)) {
		kvfree(index);
		return -ENOMEM;
	}
	sort(index->pieces, index->nr, sizeof(*index->pieces),
	     by_group_text_and_rule, NULL);
	kvfree(policy->index);
	policy->index = index;
	return 0;
}

/* The keys that pieces are sorted by: the group, then each byte, and -1 at the end. */
static int key_of(const struct piece *piece, u32 place)
{
	if (!place)
		return piece->group;
	return place <= piece->len ? (u8)piece->text[place - 1] : -1;
}

/* The first with at least @key at @place. Most often all have the same there. */
static const struct piece *first_from(struct span span, u32 place, int key)
{
	if (span.first == span.end || key_of(span.first, place) >= key)
		return span.first;
	if (key_of(span.end - 1, place) < key)
		return span.end;
	while (span.first < span.end) {
		const struct piece *middle = span.first +
					     (span.end - span.first) / 2;

		if (key_of(middle, place) < key)
			span.first = middle + 1;
		else
			span.end = middle;
	}
	return span.first;
}

/* Of pieces that are alike before @place, those with @key there. */
static struct span narrow(struct span span, u32 place, int key)
{
	span.first = first_from(span, place, key);
	span.end = first_from(span, place, key + 1);
	return span;
}

/* It looks backwards, so that all of one piece's repeats take one pass together. */
static bool is_repeat(const char *text, size_t start, size_t len)
{
	for (size_t at = start; at--;)
		if (!memcmp(text + at, text + start, len))
			return true;
	return false;
}

/* Tries the rules that are filed under the span's first piece. Returns the new best. */
static u32 try_piece(const struct srp_table *rules,
		     const struct srp_search *search, struct span span,
		     u32 best)
{
	for (const struct piece *piece = span.first;
	     piece < span.end && piece->len == span.first->len &&
	     piece->rule < best;
	     piece++) {
		if (search->matches(&rules->entries[piece->rule], search))
			return piece->rule;
		cond_resched();
	}
	return best;
}

/* Likewise for each piece that lies in the text at @start, and nowhere before. */
static u32 try_from(const struct srp_table *rules,
		    const struct srp_search *search, struct span span,
		    size_t start, u32 best)
{
	for (u32 len = 0; span.first < span.end; len++) {
		if (span.first->len == len &&
		    !is_repeat(search->text, start, len))
			best = try_piece(rules, search, span, best);
		if (start + len == search->len)
			break;
		span = narrow(span, len + 1, (u8)search->text[start + len]);
	}
	return best;
}

/* The first rule that matches, or NULL. A policy with rules must be linked. */
const struct srp_entry *srp_index_search(const struct srp_policy *policy,
					 const struct srp_search *search)
{
	const struct srp_index *index = policy->index;
	u32 best = search->before;
	struct span span;

	if (!best)
		return NULL;
	span = (struct span){ index->pieces, index->pieces + index->nr };
	span = narrow(span, 0, (int)search->group);
	for (size_t at = 0; span.first < span.end && at < search->len; at++) {
		best = try_from(&policy->rules, search, span, at, best);
		cond_resched();
	}
	return best < search->before ? &policy->rules.entries[best] : NULL;
}
