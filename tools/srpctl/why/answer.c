// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/text.h"
#include "util/alloc.h"
#include "why/answer.h"

#define POOL_WORD "pool "

/* The pool that the line is about, or NULL. */
static const char *pool_of(const char *line)
{
	return line && !strncmp(line, POOL_WORD, strlen(POOL_WORD)) ?
		       line + strlen(POOL_WORD) :
		       NULL;
}

static char *parent_of(const char *pool)
{
	const char *slash = strrchr(pool, '/');

	return must(strndup(pool, slash && slash > pool ? slash - pool : 1));
}

static char *find_arena(const struct standing *standing)
{
	const char *pool = pool_of(standing->line);

	switch (standing->hold) {
	case HOLD_LIMIT:
	case HOLD_SPENT:
	case HOLD_PEAK:
	case HOLD_LOCAL:
		return pool ? must(strdup(pool)) : NULL;
	case HOLD_SHARES:
		return pool ? parent_of(pool) :
			      must(strdup(standing->pool ?: "/"));
	default:
		return must(strdup("/"));
	}
}

static void add_rival(struct answer *answer, const struct activity *rival)
{
	answer->nr_rivals++;
	answer->rivals_iops += rival->charged_iops;
	for (int i = 0; rival && i < MOST_RIVALS; i++) {
		const struct activity *there = answer->rivals[i];

		if (!there || there->charged_iops < rival->charged_iops) {
			answer->rivals[i] = rival;
			rival = there;
		}
	}
}

static void find_rivals(struct answer *answer)
{
	const struct sample *sample = answer->witness->moment;

	for (u32 i = 0; answer->arena && i < sample->nr_activities; i++) {
		const struct activity *other = &sample->activities[i];

		if (other != answer->activity && other->charged_iops >= 1 &&
		    srp_path_within(other->standing.pool ?: "/", answer->arena))
			add_rival(answer, other);
	}
}

static const struct srp_entry *find_entry(const struct srp_policy *policy,
					  const char *line)
{
	if (pool_of(line))
		return srp_table_find(&policy->pools, pool_of(line));
	if (label_kind(line) != SRP_CGROUP)
		return srp_table_find(&policy->rules, line);
	return srp_table_find(&policy->rules, strchr(line, '/') ?: line);
}

/* A rule for many gets one for this workload above it, with the same keys. */
static void print_own_rule(FILE *out, const struct answer *answer,
			   const struct srp_entry *rule)
{
	const char *key = answer->activity->standing.key;
	char *text = entry_text(rule), *rest = text;

	fprintf(out, "%s %s", strsep(&rest, " "),
		rule->kind == SRP_CGROUP ? answer->naming.cgroup :
					   answer->naming.id);
	for (strsep(&rest, " "); rest;) {
		const char *word = strsep(&rest, " ");

		if (strcspn(word, "=") != strlen(key) ||
		    strncmp(word, key, strlen(key)) != 0)
			fprintf(out, " %s", word);
	}
	free(text);
}

static char *draft_cure(const struct answer *answer,
			const struct srp_entry *entry)
{
	const struct standing *standing = &answer->activity->standing;
	struct text_stream stream;
	FILE *out = text_open(&stream);

	if (entry && entry->wild)
		print_own_rule(out, answer, entry);
	else
		fputs(standing->line, out);
	fprintf(out, " %s=%s", standing->key, standing->better);
	return text_close(&stream);
}

/* Whether the policy still says what it did at the time. */
static bool still_holds(const struct standing *standing,
			const struct srp_entry *entry)
{
	for (int key = 0; entry && key < SRP_NR_KEYS; key++) {
		char value[32];

		if (strcmp(srp_keys[key].name, standing->key) != 0)
			continue;
		srp_value_print(key, entry->value[key], value, sizeof(value));
		return !strcmp(value, standing->value);
	}
	return !strcmp(standing->line, "cgroup /");
}

/* Why the policy would not take the line, to be freed; or NULL. */
static char *try_cure(const struct srp_policy *policy, const char *line)
{
	struct srp_policy *changed = NULL;
	struct srp_error err = {};
	int ret = srp_policy_parse(policy, line, strlen(line), 0, &changed,
				   &err);

	if (!ret)
		ret = srp_policy_link(changed, &err) ?:
			      srp_policy_admit(changed, &err);
	srp_policy_free(changed);
	return ret ? xasprintf("%s would help, but is refused: %s", line,
			       err.text) :
		     NULL;
}

static void find_cure(struct answer *answer)
{
	const struct standing *standing = &answer->activity->standing;
	const struct srp_policy *policy = answer->witness->policy;
	const struct srp_entry *entry;

	if (verdict_cause(standing->verdict) == CAUSE_THRESHOLD) {
		answer->cure = xasprintf("lun latency=auto");
		return;
	}
	if (!policy || !standing->line || !standing->key || !standing->value ||
	    !standing->better)
		return;
	entry = find_entry(policy, standing->line);
	if (answer->past && !still_holds(standing, entry)) {
		answer->obstacle =
			xasprintf("That line has been changed since");
		return;
	}
	answer->cure = draft_cure(answer, entry);
	answer->obstacle = try_cure(policy, answer->cure);
	if (answer->obstacle) {
		free(answer->cure);
		answer->cure = NULL;
	}
}

void answer_find(struct answer *answer, const struct witness *witness,
		 const struct activity *activity, bool past)
{
	*answer = (struct answer){ witness, activity, .past = past };
	naming_init(&answer->naming, activity->cgroup, activity->label);
	answer->arena = find_arena(&activity->standing);
	find_rivals(answer);
	find_cure(answer);
}

/* What it got in another sample. A VM or a pod may have had another host or cgroup. */
double answer_iops_in(const struct answer *answer, const struct sample *sample,
		      bool *held)
{
	enum srp_kind kind = answer->naming.kind;
	double iops = 0;

	*held = false;
	for (u32 i = 0; i < sample->nr_activities; i++) {
		const struct activity *other = &sample->activities[i];
		struct naming naming;

		if (kind != SRP_VM && kind != SRP_POD &&
		    strcmp(other->host, answer->activity->host) != 0)
			continue;
		naming_init(&naming, other->cgroup, other->label);
		if (naming_is_same(&naming, &answer->naming)) {
			iops += other->charged_iops;
			*held |= other->restraint != RESTRAINT_NONE;
		}
		naming_release(&naming);
	}
	return iops;
}

void answer_release(struct answer *answer)
{
	naming_release(&answer->naming);
	free(answer->arena);
	free(answer->cure);
	free(answer->obstacle);
}
