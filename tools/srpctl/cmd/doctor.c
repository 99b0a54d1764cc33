// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>
#include <unistd.h>

#include "doctor/findings.h"
#include "region/local.h"
#include "sys/io_controller.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/json_out.h"
#include "util/message.h"

static bool json;

static void examine_rules(struct findings *findings,
			  struct inventory *inventory,
			  const struct domain *domain,
			  const struct srp_policy *policy,
			  const struct cluster *cluster)
{
	const struct cgroups *cgroups = &inventory->cgroups;
	bool by_cgroup = io_controller_needed(policy);
	struct subjects subjects;

	if (policy->rule_kinds & names_table.kinds)
		check_names(findings);
	if (policy->rule_kinds & volumes_table.kinds) {
		inventory_add_volumes(inventory);
		check_volumes(findings, inventory, domain, policy);
	}
	if (by_cgroup && cgroups->support != CGROUPS_USABLE)
		return;
	if (by_cgroup)
		check_io_controller(findings, cgroups, policy);
	subjects_gather(&subjects, inventory, domain, policy,
			&cluster->step.tree);
	check_rules(findings, policy, &subjects);
	subjects_release(&subjects);
	if (cgroups->support == CGROUPS_USABLE)
		check_other_controls(findings, cgroups, &domain->via);
}

/* The host's own rules count too, where it runs the cluster's policy. */
static void examine_policy(struct findings *findings,
			   struct inventory *inventory,
			   const struct domain *domain,
			   const struct cluster *cluster)
{
	const struct queue *queue = &domain->via;
	struct srp_policy *own = elevator_state(queue) >= ELEVATOR_JOINED ?
					 local_policy(queue) :
					 NULL;
	const struct srp_policy *policy = own ? own : cluster->policy;

	examine_rules(findings, inventory, domain, policy, cluster);
	check_promises(findings, cluster);
	check_threshold(findings, queue, policy, cluster);
	srp_policy_free(own);
}

static void examine_queue(struct findings *findings,
			  struct inventory *inventory,
			  const struct queue *queue, const char *path)
{
	struct domain domain;
	const struct queue *scheduled = &domain.via;
	const char *region = NULL;
	struct cluster cluster;
	char *complaint;
	bool gathered = !cluster_gather_quietly(&cluster, path, &complaint);

	if (gathered && !cluster.standalone)
		region = path;

	findings->device = queue->path;
	if (!domain_find(&domain, queue))
		domain.via = *queue;
	check_scheduler(findings, scheduled, region);
	check_luns(findings, &domain);
	check_membership(findings, scheduled, gathered ? &cluster : NULL,
			 region);
	if (gathered) {
		check_hosts(findings, &cluster);
		examine_policy(findings, inventory, &domain, &cluster);
	} else if (path != queue->path ||
		   elevator_state(queue) != ELEVATOR_ABSENT) {
		found(findings, LEVEL_PROBLEM, "region",
		      "The policy cannot be read: %s.", complaint);
		cure(findings,
		     "Name the region's own device, and see that this host can read it.");
	}
	free(complaint);
	domain_release(&domain);
	cluster_release(&cluster);
}

static int conclude(struct findings *findings)
{
	u32 problems = findings_count(findings, LEVEL_PROBLEM);

	if (json)
		findings_print_json(findings);
	else
		findings_print_text(findings);
	findings_release(findings);
	return problems ? -1 : 0;
}

/* A region in a file has no queue, so only its hosts' reports can be judged. */
static int examine_file(const char *path)
{
	struct findings findings = { .device = path };
	struct cluster cluster;
	int ret = cluster_gather(&cluster, path);

	if (!ret) {
		if (!cluster.nr_reports) {
			found(&findings, LEVEL_PROBLEM, "membership",
			      "No live host has joined the region.");
			cure(&findings,
			     "Run 'srpctl join' on each host, with the region's device.");
		}
		check_hosts(&findings, &cluster);
		check_promises(&findings, &cluster);
		check_threshold(&findings, NULL, cluster.policy, &cluster);
		ret = conclude(&findings);
	}
	cluster_release(&cluster);
	return ret;
}

/* Unless every disk has a policy that goes by volumes alone. */
static bool need_cgroups(const struct queue *queues, u32 count)
{
	bool needed = !count;

	for (u32 i = 0; i < count && !needed; i++) {
		struct srp_policy *policy = elevator_state(&queues[i]) ==
							    ELEVATOR_ABSENT ?
						    NULL :
						    local_policy(&queues[i]);

		needed = !policy || io_controller_needed(policy);
		srp_policy_free(policy);
	}
	return needed;
}

static int examine(const struct queue *queues, u32 count, const char *path)
{
	struct findings findings = {};
	struct inventory inventory;
	int ret;

	inventory_take(&inventory);
	check_module(&findings);
	check_cgroup_version(&findings, &inventory.cgroups,
			     inventory.cgroups.support == CGROUPS_USABLE ||
				     need_cgroups(queues, count));
	if (!count) {
		found(&findings, LEVEL_PROBLEM, "scheduler",
		      "No disk uses srp.");
		cure(&findings, "Run 'srpctl join REGION'.");
	}
	for (u32 i = 0; i < count; i++)
		examine_queue(&findings, &inventory, &queues[i],
			      path ? path : queues[i].path);
	ret = conclude(&findings);
	inventory_release(&inventory);
	return ret;
}

static int run_doctor(char *const *operands)
{
	const char *path = operands[0];
	struct queue queue, *queues;
	struct stat info;
	u32 count;
	int ret;

	if (path && !stat(path, &info) && S_ISREG(info.st_mode))
		return examine_file(path);
	if (path && queue_beneath(path, "examine", &queue))
		return -1;
	if (geteuid())
		return fail("doctor reads the disks; run this as root");
	if (path)
		return examine(&queue, 1, path);
	queues = domain_queues(&count);
	ret = examine(queues, count, NULL);
	free(queues);
	return ret;
}

static const struct flag flags[] = {
	JSON_FLAG(json),
	{},
};

const struct command doctor_command = {
	.name = "doctor",
	.summary =
		"Tell whether the policy is enforced here, and if not, the cure",
	.details =
		"Checks the module, the cgroups, the scheduler, the other hosts, the names and\n"
		"volumes, the rules, the promises and the threshold. It changes nothing, and exits\n"
		"with 1 if it finds a problem. With no REGION it examines every disk that uses srp.",
	.example = "srpctl doctor /dev/san/srp",
	.operands = { "[REGION]" },
	.flags = flags,
	.run = run_doctor,
};
