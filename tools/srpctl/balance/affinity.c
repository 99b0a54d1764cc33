// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>

#include "balance/affinity.h"
#include "util/message.h"

static bool is_region(const struct lun *lun, const char *path)
{
	struct stat a, b;

	if (!strcmp(lun_name(lun), path))
		return true;
	if (stat(lun_name(lun), &a) || stat(path, &b))
		return false;
	if (S_ISBLK(a.st_mode) && S_ISBLK(b.st_mode))
		return a.st_rdev == b.st_rdev;
	return a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

static bool matches(const struct subject *subject,
		    const struct workload *workload)
{
	const struct naming *naming = &workload->naming;

	if (subject->policy)
		return naming_label_rule(naming, subject->policy);
	return srp_pattern_match(subject->text, naming->cgroup,
				 strlen(naming->cgroup));
}

static bool covers(const struct rule *rule, const struct workload *workload)
{
	bool named = false;

	for (u32 i = 0; i < rule->nr_subjects && !named; i++)
		named = matches(&rule->subjects[i], workload);
	return named && (!rule->host || !strcmp(rule->host, workload->host)) &&
	       (!rule->region || is_region(workload->lun, rule->region));
}

/* Of several lines that give one key, the first wins. */
static void apply_to_lun(struct survey *survey, const struct rules *rules,
			 const struct rule *rule)
{
	for_each_lun(lun, survey) {
		if (!is_region(lun, rule->subjects->text))
			continue;
		if (lun->free_bytes == UNKNOWN_BYTES)
			lun->free_bytes = rule->bytes;
		lun->store = lun->store ?: rule->place;
		lun->pattern = lun->pattern ?: rule->pattern;
		return;
	}
	survey_warn(survey, "%s:%u: %s is not among the regions given.",
		    rules->path, rule->line, rule->subjects->text);
}

static const char *find_unseen(const struct survey *survey,
			       const struct rule *rule)
{
	for (u32 i = 0; i < rule->nr_subjects; i++) {
		bool seen = false;

		for_each_workload(workload, survey)
			seen |= matches(&rule->subjects[i], workload);
		if (!seen)
			return rule->subjects[i].text;
	}
	return NULL;
}

static void join_groups(struct survey *survey, u32 kept, u32 dropped)
{
	for_each_workload(workload, survey) {
		if (workload->group == dropped)
			workload->group = kept;
	}
}

static void apply_to_workloads(struct survey *survey, const struct rules *rules,
			       const struct rule *rule)
{
	/* An idle cgroup is in no slot, so nothing tells which LUN it is on. */
	const char *unseen = rule_describes(rule) ? NULL :
						    find_unseen(survey, rule);
	const struct workload *first = NULL;

	if (unseen)
		survey_warn(
			survey, "%s:%u: no workload matches %s%s.", rules->path,
			rule->line, unseen,
			rule->kind == RULE_PIN ?
				"" :
				", so the others on that line stay where they are");
	for_each_workload(workload, survey) {
		if (!covers(rule, workload))
			continue;
		first = first ?: workload;
		if (workload->bytes == UNKNOWN_BYTES)
			workload->bytes = rule->bytes;
		workload->disk = workload->disk ?: rule->place;
		workload->described |= rule_describes(rule);
		if (rule->kind == RULE_TOGETHER)
			join_groups(survey, first->group, workload->group);
		if (rule->kind == RULE_PIN)
			workload->stays = "it is pinned";
		else if (unseen)
			workload->stays =
				"a rule ties it to an unseen workload";
	}
}

/* The disks that one VM or cgroup has on several LUNs are not each other's rivals. */
static bool kept_apart(const struct rule *rule, const struct workload *workload,
		       const struct workload *other)
{
	const struct naming *a = &workload->naming, *b = &other->naming;
	bool same = workload->lun == other->lun ?
			    !strcmp(a->cgroup, b->cgroup) :
			    naming_is_same(a, b);

	return covers(rule, other) &&
	       (!same || strcmp(workload->host, other->host) != 0);
}

static int check_apart(const struct survey *survey, const struct rules *rules,
		       const struct rule *rule)
{
	for_each_workload(one, survey) {
		if (!covers(rule, one))
			continue;
		for_each_workload(other, survey) {
			if (one->group == other->group &&
			    kept_apart(rule, one, other))
				return fail_at(
					rules->path, rule->line,
					"%s and %s are to be both together and apart",
					workload_name(one),
					workload_name(other));
		}
	}
	return 0;
}

int affinity_apply(struct survey *survey, const struct rules *rules)
{
	const struct rule *end = rules->list + rules->count;

	for_each_workload(workload, survey)
		workload->group = workload - survey->workloads;
	for (const struct rule *rule = rules->list; rule < end; rule++) {
		if (rule->kind == RULE_LUN)
			apply_to_lun(survey, rules, rule);
		else
			apply_to_workloads(survey, rules, rule);
	}
	for (const struct rule *rule = rules->list; rule < end; rule++) {
		if (rule->kind == RULE_APART &&
		    check_apart(survey, rules, rule))
			return -1;
	}
	return 0;
}

/* One planned for @lun that @workload is to be kept apart from, or NULL. */
const struct workload *affinity_rival(const struct survey *survey,
				      const struct rules *rules,
				      const struct workload *workload,
				      const struct lun *lun)
{
	for (u32 i = 0; i < rules->count; i++) {
		const struct rule *rule = &rules->list[i];

		if (rule->kind != RULE_APART || !covers(rule, workload))
			continue;
		for_each_workload(other, survey) {
			if (other->planned == lun &&
			    kept_apart(rule, workload, other))
				return other;
		}
	}
	return NULL;
}

/* One of @workload's group that is planned for another LUN, or NULL. */
const struct workload *affinity_absent_partner(const struct survey *survey,
					       const struct workload *workload)
{
	for_each_workload(other, survey) {
		if (other->group == workload->group &&
		    other->planned != workload->planned)
			return other;
	}
	return NULL;
}
