// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether the policy's rules reach what they name, and only they do. */
#include "doctor/findings.h"
#include "sys/io_controller.h"
#include "sys/systemd.h"
#include "util/alloc.h"
#include "util/spelling.h"

#define DEFAULT_WEIGHT "default 100"

void check_io_controller(struct findings *findings,
			 const struct cgroups *cgroups,
			 const struct srp_policy *policy)
{
	char *lack = io_controller_lack(cgroups, policy);
	struct io_setting setting = systemd_io_accounting();

	if (lack) {
		found(findings, LEVEL_PROBLEM, "io_controller", "%s", lack);
	} else if (setting.state == ACCOUNTING_UNSET ||
		   setting.state == ACCOUNTING_OFF) {
		found(findings, LEVEL_WARNING, "io_controller",
		      "systemd leaves the io controller off for new units, so a rule may miss them.");
	} else if (setting.state == ACCOUNTING_UNKNOWN) {
		found(findings, LEVEL_WARNING, "io_controller",
		      "Cannot ask systemd whether new units get the io controller: %s.",
		      strerror(setting.error));
	} else {
		found(findings, LEVEL_OK, "io_controller",
		      "Every cgroup that a rule matches has the io controller.");
		return;
	}
	if (!lack && setting.state == ACCOUNTING_UNKNOWN)
		cure(findings,
		     "Run this as root, and see whether 'systemctl status' answers.");
	else if (setting.state == ACCOUNTING_OFF)
		cure(findings,
		     "Set DefaultIOAccounting=yes in %s, and run 'systemctl daemon-reload'.",
		     setting.file);
	else if (setting.state == ACCOUNTING_UNSET)
		cure(findings,
		     "Run 'srpctl join' again, or set DefaultIOAccounting=yes in %s and run 'systemctl daemon-reload'.",
		     setting.file);
	else
		cure(findings,
		     "Run 'srpctl join' again, or write +io to cgroup.subtree_control in each ancestor.");
	free(lack);
}

static void offer_names(struct spelling *spelling, char **best,
			const struct subject *subject)
{
	char *names = must(strdup(strchr(subject->text, ' ') + 1)),
	     *rest = names;

	while (rest) {
		const char *name = strsep(&rest, " ");

		spelling_offer(spelling, name);
		if (spelling->best == name) {
			free(*best);
			*best = must(strdup(name));
			spelling->best = *best;
		}
	}
	free(names);
}

static void explain_unmatched(struct findings *findings,
			      const struct srp_entry *rule,
			      const struct subjects *subjects)
{
	static const struct {
		const char *things, *advice;
	} kinds[] = {
		[SRP_CGROUP] = { "cgroup here",
				 "If its workload is running, compare the rule with /proc/PID/cgroup. A * stops at /, and systemd may write - as \\x2d." },
		[SRP_VM] = { "VM here",
			     "If it is on this host, compare the rule with 'srpctl names --dry-run', or with 'virsh list'." },
		[SRP_POD] = { "pod here",
			      "If it is on this node, compare the rule with 'srpctl names --dry-run'. A * stops at /." },
		[SRP_VOLUME] = { "volume on these LUNs",
				 "If it is active here, compare the rule with 'srpctl volumes'. A * stops at /, so all LVs are */*." },
	};
	struct spelling spelling = { .word = srp_entry_word(rule) };
	char *best = NULL;

	for (u32 i = 0; i < subjects->nr; i++) {
		const struct subject *subject = &subjects->all[i];

		if (rule->kind == SRP_CGROUP && subject->path)
			spelling_offer(&spelling, subject->path);
		else if (subject->text && subject->label.kind == rule->kind)
			offer_names(&spelling, &best, subject);
	}
	found(findings, LEVEL_WARNING, "rules",
	      "The rule for %s matches no %s, and no active workload elsewhere.",
	      rule->name, kinds[rule->kind].things);
	if (spelling.best)
		cure(findings, "Did you mean %s?", spelling.best);
	else
		cure(findings, "%s", kinds[rule->kind].advice);
	free(best);
}

static void explain_unused(struct findings *findings,
			   const struct srp_entry *rule,
			   const struct subjects *subjects)
{
	for (u32 i = 0; i < subjects->nr; i++) {
		const struct subject *subject = &subjects->all[i];
		bool by_path = rule->kind == SRP_CGROUP;

		if (!subject->rule || !subject_matches(subject, rule))
			continue;
		found(findings, LEVEL_WARNING, "rules",
		      "The rule for %s never applies: %.*s falls under %s.",
		      rule->name,
		      (int)(by_path ? strlen(subject->path) :
				      srp_title_len(subject->text)),
		      by_path ? subject->path : subject->text,
		      subject->rule->name ?: "/");
		cure(findings, "Put the narrower pattern first.");
		return;
	}
	explain_unmatched(findings, rule, subjects);
}

void check_rules(struct findings *findings, const struct srp_policy *policy,
		 const struct subjects *subjects)
{
	const struct srp_table *rules = &policy->rules;
	bool *used = xcalloc(rules->nr, sizeof(*used));
	u32 before = findings->nr;

	for (u32 i = 0; i < subjects->nr; i++) {
		const struct srp_entry *rule = subjects->all[i].rule;

		/* Only the default rule has no name, and no place in the table. */
		if (rule && rule->name)
			used[rule - rules->entries] = true;
	}
	for (u32 i = 0; i < rules->nr; i++) {
		if (!used[i])
			explain_unused(findings, &rules->entries[i], subjects);
	}
	if (!rules->nr) {
		found(findings, LEVEL_WARNING, "rules",
		      "The policy has no rule, so all of a host's IO is one workload.");
		cure(findings,
		     "Add vm, pod, volume or cgroup lines: see srp-policy(5).");
	} else if (findings->nr == before) {
		found(findings, LEVEL_OK, "rules",
		      "Every rule matches something.");
	}
	free(used);
}

/* The file's line for this disk, else one that changes its default, or NULL. */
static char *setting_for(const struct cgroups *cgroups, const char *path,
			 const char *file, dev_t disk)
{
	char *text = cgroup_read(cgroups, path, file), *rest = text, *setting;
	const char *best = NULL;

	while (rest) {
		const char *line = strsep(&rest, "\n");
		dev_t device;

		if (parse_device(line, &device) ?
			    device == disk :
			    *line && strcmp(line, DEFAULT_WEIGHT) != 0)
			best = line;
	}
	setting = best ? must(strdup(best)) : NULL;
	free(text);
	return setting;
}

void check_other_controls(struct findings *findings,
			  const struct cgroups *cgroups,
			  const struct queue *queue)
{
	static const struct {
		const char *file, *effect, *key;
	} controls[] = {
		{ "io.weight", "which srp ignores", "shares" },
		{ "io.bfq.weight", "which srp ignores", "shares" },
		{ "io.max", "which holds IO back before srp sees it", "limit" },
		{ "io.latency",
		  "which holds others' IO back before srp sees it",
		  "reservation" },
	};
	u32 before = findings->nr;

	for (u32 i = 1; i < cgroups->nr; i++) {
		for (size_t c = 0; c < ARRAY_SIZE(controls); c++) {
			char *setting = setting_for(cgroups, cgroups->paths[i],
						    controls[c].file,
						    queue->disk);

			if (!setting)
				continue;
			found(findings, LEVEL_WARNING, "other_controls",
			      "%s has '%s' in %s, %s.", cgroups->paths[i],
			      setting, controls[c].file, controls[c].effect);
			cure(findings,
			     "For this disk, use %s= in the policy instead.",
			     controls[c].key);
			free(setting);
		}
	}
	if (findings->nr == before)
		found(findings, LEVEL_OK, "other_controls",
		      "No cgroup has a weight or cap outside the policy.");
}
