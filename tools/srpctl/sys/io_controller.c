// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/io_controller.h"
#include "sys/label_table.h"
#include "sys/systemd.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/unicode.h"

/* A volume is told by its sectors, and the default workload needs no telling. */
bool io_controller_needed(const struct srp_policy *policy)
{
	for (u32 i = 0; i < policy->rules.nr; i++) {
		const struct srp_entry *rule = &policy->rules.entries[i];

		if (rule->kind != SRP_VOLUME && strcmp(rule->name, "/") != 0)
			return true;
	}
	return !(policy->rule_kinds & BIT(SRP_VOLUME));
}

/* Whether a rule of any kind makes a workload of this very cgroup. */
static bool is_workload(const struct srp_policy *policy,
			const struct srp_labels *names, const char *path)
{
	size_t len;

	srp_policy_owner(policy, names, path, &len);
	return !path[len];
}

/* A sentence on the cgroups that a rule matches in vain, or NULL. */
char *io_controller_lack(const struct cgroups *cgroups,
			 const struct srp_policy *policy)
{
	const char *first = NULL;
	struct srp_labels names;
	u32 count = 0;

	label_table_load(&names_table, &names);
	for (u32 i = 1; i < cgroups->nr; i++) {
		const char *path = cgroups->paths[i];

		if (is_workload(policy, &names, path) &&
		    !cgroup_lists_io(cgroups, path, "cgroup.controllers") &&
		    !count++)
			first = path;
	}
	srp_labels_release(&names);
	if (count > 1)
		return xasprintf(
			"The io controller is off for %s and %u more, so their rules do nothing.",
			first, count - 1);
	return count ? xasprintf(
			       "The io controller is off for %s, so its rule does nothing.",
			       first) :
		       NULL;
}

/* Where VMs and pods come to be, and wherever one is. */
static bool has_label_below(const struct srp_policy *policy,
			    const struct srp_labels *names, const char *path)
{
	static const char *const homes[] = { "/machine.slice", "/qemu.slice",
					     "/lxc" };
	size_t len = strlen(path);

	for (size_t i = 0; i < ARRAY_SIZE(homes); i++)
		if ((policy->rule_kinds & BIT(SRP_VM)) &&
		    !strcmp(path, homes[i]))
			return true;
	for (u32 i = 0; i < names->nr; i++) {
		const struct srp_label *label = &names->all[i];

		if ((policy->rule_kinds & BIT(label->kind)) &&
		    srp_path_parent(label->key, label->key_len) == len &&
		    !strncmp(label->key, path, len))
			return true;
	}
	return false;
}

/* A policy with a rule for the parent of each of @policy's cgroup rules. */
static struct srp_policy *parents_of(const struct srp_policy *policy)
{
	struct srp_policy *parents = must(srp_policy_new(NULL));
	struct srp_error err;

	for (u32 i = 0; i < policy->rules.nr; i++) {
		const char *pattern = policy->rules.entries[i].name;
		char *parent;

		if (policy->rules.entries[i].kind != SRP_CGROUP || !pattern[1])
			continue;
		parent = must(strndup(
			pattern, srp_path_parent(pattern, strlen(pattern))));
		if (!srp_table_find(&parents->rules, parent))
			must(srp_table_add(&parents->rules, SRP_CGROUP,
					   parent));
		free(parent);
	}
	if (srp_policy_link(parents, &err))
		out_of_memory();
	return parents;
}

/* Whether a cgroup rule could match a child of this cgroup, now or later. */
static bool has_rule_below(const struct srp_policy *parents, const char *path)
{
	if (path[1])
		return srp_policy_match(parents, path, strlen(path));
	/* For the root, that would answer with the default rule. */
	for (u32 i = 0; i < parents->rules.nr; i++)
		if (srp_pattern_match(parents->rules.entries[i].name, path, 1))
			return true;
	return false;
}

/* Turns it on for the children of the first @len bytes of @path. */
static int turn_on_below(const struct cgroups *cgroups, const char *path,
			 size_t len)
{
	char *parent = must(strndup(path, len));
	int ret = 0;

	if (!cgroup_lists_io(cgroups, parent, "cgroup.subtree_control")) {
		if (len > 1)
			ret = turn_on_below(cgroups, path,
					    srp_path_parent(path, len));
		if (!ret && cgroup_write(cgroups, parent,
					 "cgroup.subtree_control", "+io"))
			ret = fail(
				"warning: cannot turn on the io controller below %s: %s",
				parent,
				errno == EBUSY ? "it has processes of its own" :
						 strerror(errno));
		else if (!ret)
			print_plain("Turned on the io controller below ",
				    parent);
	}
	free(parent);
	return ret;
}

/* A leaf with processes is no parent to be, whatever a wide pattern allows. */
static bool is_busy_leaf(const struct cgroups *cgroups, u32 index)
{
	const char *path = cgroups->paths[index];
	char *processes;
	bool busy;

	if (!index ||
	    (index + 1 < cgroups->nr &&
	     srp_path_depth(cgroups->paths[index + 1]) > srp_path_depth(path)))
		return false;
	processes = cgroup_read(cgroups, path, "cgroup.procs");
	busy = !processes || *processes;
	free(processes);
	return busy;
}

/* Returns whether it had anything to do. */
static bool turn_on(const struct cgroups *cgroups,
		    const struct srp_policy *policy)
{
	struct srp_policy *parents = parents_of(policy);
	struct srp_labels names;
	bool changed = false;

	label_table_load(&names_table, &names);
	for (u32 i = 0; i < cgroups->nr; i++) {
		const char *path = cgroups->paths[i];
		size_t len = strlen(path);
		struct srp_machine machine;

		/* libvirt can put a domain in a slice of the admin's choosing. */
		if ((policy->rule_kinds & BIT(SRP_VM)) &&
		    srp_machine_label(&machine, path, len))
			changed |= !cgroup_lists_io(cgroups, path,
						    "cgroup.controllers") &&
				   !turn_on_below(cgroups, path,
						  srp_path_parent(path, len));
		if ((has_rule_below(parents, path) ||
		     has_label_below(policy, &names, path)) &&
		    !is_busy_leaf(cgroups, i) &&
		    !cgroup_lists_io(cgroups, path, "cgroup.subtree_control"))
			changed |= !turn_on_below(cgroups, path, len);
	}
	srp_labels_release(&names);
	srp_policy_free(parents);
	return changed;
}

/* systemd is set even if nothing lacks: rules and VMs may come at any time. */
static void mend_for_good(const struct cgroups *cgroups,
			  const struct srp_policy *policy)
{
	struct io_setting setting = systemd_io_accounting();

	if (setting.state == ACCOUNTING_UNSET)
		systemd_keep_io_on();
	else if (setting.state == ACCOUNTING_OFF)
		say("warning: %s turns DefaultIOAccounting off, so rules hold only for units with IOAccounting=yes",
		    setting.file);
	else if (setting.state == ACCOUNTING_UNKNOWN)
		say("warning: cannot ask systemd whether DefaultIOAccounting is on: %s; without it, rules hold only for units with IOAccounting=yes",
		    strerror(setting.error));
	if (turn_on(cgroups, policy) && setting.state == ACCOUNTING_NO_SYSTEMD)
		say("warning: with no systemd, that lasts only as long as those cgroups; have whatever makes them write +io to cgroup.subtree_control");
}

/* Warns of whatever still keeps the policy's rules from holding. */
void io_controller_set_up(const struct srp_policy *policy, bool mend)
{
	const char *fault, *cure;
	struct cgroups cgroups;
	char *lack;

	cgroups_list(&cgroups);
	fault = cgroups_fault(&cgroups, &cure);
	if (fault && io_controller_needed(policy))
		say("warning: %s %s", fault, cure);
	else if (!fault && mend)
		mend_for_good(&cgroups, policy);
	lack = io_controller_lack(&cgroups, policy);
	if (lack)
		say("warning: %s", lack);
	free(lack);
	cgroups_release(&cgroups);
}
