// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "place/claim.h"
#include "region/local.h"
#include "sys/cgroups.h"
#include "sys/domain.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/lockfile.h"
#include "util/message.h"

/* Held while a cgroup is made and filled. So an empty one is always rubbish. */
#define CGROUPS_LOCK RUN_DIR "/cgroups.lock"

int claims_supported(void)
{
	const char *fault, *cure;
	struct cgroups cgroups;

	cgroups_list(&cgroups);
	fault = cgroups_fault(&cgroups, &cure);
	cgroups_release(&cgroups);
	return fault ? fail("%s %s", fault, cure) : 0;
}

static int make_child(const struct cgroups *cgroups, const char *parent,
		      const char *path)
{
	if (cgroup_write(cgroups, parent, "cgroup.subtree_control", "+io"))
		return fail("cannot turn on the io controller below %s: %m",
			    parent);
	if (cgroup_make(cgroups, path) && errno != EEXIST)
		return fail("cannot create the cgroup %s: %m", path);
	return 0;
}

/* Creates the cgroup, and moves the process into it. */
int claim_enclose(const char *cgroup, pid_t pid)
{
	int lock = lockfile_take(CGROUPS_LOCK), ret;
	struct cgroups cgroups;
	char number[16];

	if (lock < 0)
		return -1;
	snprintf(number, sizeof(number), "%d", pid);
	cgroups_list(&cgroups);
	ret = make_child(&cgroups, "/", CLAIMS_CGROUP) ?:
		      make_child(&cgroups, CLAIMS_CGROUP, cgroup);
	if (!ret && cgroup_write(&cgroups, cgroup, "cgroup.procs", number))
		ret = fail("cannot move the command into %s: %m", cgroup);
	cgroups_release(&cgroups);
	close(lock);
	return ret;
}

int claim_make(const char *cgroup, const struct queue *queue, u64 bytes_sec)
{
	char *rule = xasprintf("cgroup %s reserved_bytes_sec=%llu", cgroup,
			       bytes_sec);
	int ret = elevator_set(queue, "policy", rule);

	free(rule);
	return ret;
}

/* Returns once every process in the cgroup is dead. */
void claim_kill(const char *cgroup)
{
	struct cgroups cgroups;

	cgroups_list(&cgroups);
	if (!cgroup_write(&cgroups, cgroup, "cgroup.kill", "1")) {
		while (cgroup_is_populated(&cgroups, cgroup))
			sleep_ns(ELEVATOR_POLL_NS);
	}
	cgroups_release(&cgroups);
}

static void remove_rules(const struct cgroups *cgroups,
			 const struct queue *queue, const char *own)
{
	struct srp_policy *policy = local_policy(queue);

	for (u32 i = 0; policy && i < policy->rules.nr; i++) {
		const struct srp_entry *rule = &policy->rules.entries[i];
		char *line;

		if (!is_claim_cgroup(rule->name) || rule->wild ||
		    (strcmp(rule->name, own) != 0 &&
		     cgroup_is_populated(cgroups, rule->name)))
			continue;
		line = xasprintf("cgroup %s remove", rule->name);
		elevator_set(queue, "policy", line);
		free(line);
	}
	srp_policy_free(policy);
}

/* Children first. The kernel keeps those that are in use. */
static void remove_cgroups(const struct cgroups *cgroups)
{
	for (u32 i = cgroups->nr; i--;) {
		const char *path = cgroups->paths[i];

		if (is_claim_cgroup(path) || !strcmp(path, CLAIMS_CGROUP))
			cgroup_remove(cgroups, path);
	}
}

/* Also clears away what any earlier run has left behind. */
void claim_release(const char *cgroup)
{
	int lock = lockfile_take(CGROUPS_LOCK);
	struct cgroups cgroups;
	struct queue *queues;
	u32 count;

	if (lock < 0)
		return;
	cgroups_list(&cgroups);
	queues = domain_queues(&count);
	for (u32 i = 0; i < count; i++) {
		if (elevator_state(&queues[i]) != ELEVATOR_ABSENT)
			remove_rules(&cgroups, &queues[i], cgroup);
	}
	remove_cgroups(&cgroups);
	free(queues);
	cgroups_release(&cgroups);
	close(lock);
}
