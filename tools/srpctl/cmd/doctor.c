// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>
#include <unistd.h>

#include "doctor/findings.h"
#include "region/local.h"
#include "sys/domain.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/json_out.h"
#include "util/message.h"

static bool json;

/* The host's own rules count too, where it runs the cluster's policy. */
static void examine_policy(struct findings *findings,
			   const struct cgroups *cgroups,
			   const struct queue *queue,
			   const struct cluster *cluster)
{
	struct srp_policy *own = elevator_state(queue) >= ELEVATOR_JOINED ?
					 local_policy(queue) :
					 NULL;
	const struct srp_policy *policy = own ? own : cluster->policy;

	if (cgroups->support == CGROUPS_USABLE) {
		check_io_controller(findings, cgroups, policy);
		check_rules(findings, cgroups, policy, cluster);
		check_other_controls(findings, cgroups, queue);
	}
	check_promises(findings, cluster);
	check_threshold(findings, queue, policy, cluster);
	srp_policy_free(own);
}

static void examine_queue(struct findings *findings,
			  const struct cgroups *cgroups,
			  const struct queue *queue, const char *path)
{
	const struct queue *scheduled = queue;
	const char *region = NULL;
	struct domain domain;
	struct cluster cluster;
	char *complaint;
	bool gathered = !cluster_gather_quietly(&cluster, path, &complaint);

	if (gathered && !cluster.standalone)
		region = path;

	findings->device = queue->path;
	if (domain_find(&domain, queue))
		scheduled = &domain.via;
	check_scheduler(findings, scheduled, region);
	check_luns(findings, &domain);
	check_membership(findings, scheduled, gathered ? &cluster : NULL,
			 region);
	if (gathered) {
		check_hosts(findings, &cluster);
		examine_policy(findings, cgroups, scheduled, &cluster);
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

static int examine(const struct queue *queues, u32 count, const char *path)
{
	struct findings findings = {};
	struct cgroups cgroups;
	int ret;

	cgroups_list(&cgroups);
	check_module(&findings);
	check_cgroup_version(&findings, &cgroups);
	if (!count) {
		found(&findings, LEVEL_PROBLEM, "scheduler",
		      "No disk uses srp.");
		cure(&findings, "Run 'srpctl join REGION'.");
	}
	for (u32 i = 0; i < count; i++)
		examine_queue(&findings, &cgroups, &queues[i],
			      path ? path : queues[i].path);
	ret = conclude(&findings);
	cgroups_release(&cgroups);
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
		"Checks the module, the cgroups, the scheduler, the other hosts, the rules,\n"
		"the promises and the threshold. It changes nothing, and exits with 1 if it finds\n"
		"a problem. With no REGION it examines every disk that uses srp.",
	.example = "srpctl doctor /dev/san/srp",
	.operands = { "[REGION]" },
	.flags = flags,
	.run = run_doctor,
};
