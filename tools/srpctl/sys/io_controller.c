// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/io_controller.h"
#include "sys/systemd.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/unicode.h"

/* A sentence on the cgroups that a rule matches in vain, or NULL. */
char *io_controller_lack(const struct cgroups *cgroups,
			 const struct srp_policy *policy)
{
	const char *first = NULL;
	u32 count = 0;

	for (u32 i = 1; i < cgroups->nr; i++) {
		const char *path = cgroups->paths[i];

		if (srp_policy_match(policy, path, strlen(path)) &&
		    !cgroup_lists_io(cgroups, path, "cgroup.controllers") &&
		    !count++)
			first = path;
	}
	if (count > 1)
		return xasprintf(
			"The io controller is off for %s and %u more, so their rules do nothing.",
			first, count - 1);
	return count ? xasprintf(
			       "The io controller is off for %s, so its rule does nothing.",
			       first) :
		       NULL;
}

/* Whether a rule could match a child of this cgroup, now or later. */
static bool has_rule_below(const struct srp_policy *policy, const char *path)
{
	for (u32 i = 0; i < policy->rules.nr; i++) {
		const char *pattern = policy->rules.entries[i].name;
		char parent[SRP_MAX_PATH + 1];

		snprintf(parent, sizeof(parent), "%.*s",
			 (int)srp_path_parent(pattern, strlen(pattern)),
			 pattern);
		if (pattern[1] && srp_pattern_match(parent, path, strlen(path)))
			return true;
	}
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
	bool changed = false;

	for (u32 i = 0; i < cgroups->nr; i++) {
		const char *path = cgroups->paths[i];

		if (has_rule_below(policy, path) && !is_busy_leaf(cgroups, i) &&
		    !cgroup_lists_io(cgroups, path, "cgroup.subtree_control"))
			changed |= !turn_on_below(cgroups, path, strlen(path));
	}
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
	if (fault)
		say("warning: %s %s", fault, cure);
	else if (mend)
		mend_for_good(&cgroups, policy);
	lack = io_controller_lack(&cgroups, policy);
	if (lack)
		say("warning: %s", lack);
	free(lack);
	cgroups_release(&cgroups);
}
