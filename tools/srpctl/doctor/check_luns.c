// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether all of an array's LUNs and paths are under the policy on this machine. */
#include "doctor/findings.h"
#include "sys/rescan.h"
#include "sys/wwid.h"
#include "util/message.h"

static void check_lun(struct findings *findings, const struct domain_lun *lun)
{
	const char *name = lun->queue.name;
	char line[SYSFS_LINE];

	if (lun_is_absent(lun)) {
		found(findings, LEVEL_PROBLEM, "luns",
		      "Something has replaced srp with %s on %s.",
		      elevator_selected(&lun->queue, line), name);
		cure(findings, "Run 'srpctl rescan'.");
	} else if (lun_is_unscheduled(lun)) {
		found(findings, LEVEL_PROBLEM, "luns",
		      "srp is missing from %u of the paths of %s.",
		      elevator_gaps(&lun->queue), name);
		cure(findings,
		     "Run 'srpctl rescan', and see that udev has 99-srp.rules.");
	} else if (!strcmp(lun->state, "stalled")) {
		found(findings, LEVEL_WARNING, "luns",
		      "%s has %llu requests, and completes none.", name,
		      lun->in_flight);
		cure(findings, "Look at its paths.");
	} else if (!strcmp(lun->state, "lagging")) {
		found(findings, LEVEL_WARNING, "luns",
		      "%s is far slower than the other LUNs, so shares and reservations do not hold on it.",
		      name);
		cure(findings,
		     "Look for a cap on that volume in the array, or give it a region of its own.");
	}
}

static void check_outsider(struct findings *findings,
			   const struct domain *domain,
			   const struct lun_list *list, const struct queue *lun)
{
	enum lun_verdict verdict = lun_list_judge(list, lun);

	if (verdict == LUN_WANTED) {
		found(findings, LEVEL_PROBLEM, "luns",
		      "%s is listed in %s, but is not under the policy.",
		      lun->name, list->path);
		cure(findings,
		     "Run 'srpctl rescan', and see that udev has 99-srp.rules.");
	} else if (verdict == LUN_UNLISTED && same_array(&domain->home, lun)) {
		found(findings, LEVEL_WARNING, "luns",
		      "%s is a LUN of the same array, and is not under this policy.",
		      lun->name);
		cure(findings, "Add it with 'srpctl join REGION --lun %s'.",
		     lun->path);
	}
}

static void check_outsiders(struct findings *findings,
			    const struct domain *domain)
{
	char *complaint = NULL;
	struct lun_list list;
	struct queue *luns;
	u32 count;

	say_into(&complaint);
	if (lun_list_load(&list, &domain->home)) {
		found(findings, LEVEL_PROBLEM, "luns", "%s cannot be used: %s.",
		      list.path, complaint);
		cure(findings, "Mend it, and run 'srpctl rescan'.");
	}
	say_into(NULL);
	luns = all_luns(&count);
	for (u32 i = 0; i < count; i++) {
		if (!domain_lun(domain, luns[i].disk))
			check_outsider(findings, domain, &list, &luns[i]);
	}
	free(luns);
	free(complaint);
	lun_list_release(&list);
}

void check_luns(struct findings *findings, const struct domain *domain)
{
	u32 before = findings->nr;
	bool any_absent = false;

	for_each_domain_lun(lun, domain) {
		check_lun(findings, lun);
		any_absent |= lun_is_absent(lun);
	}
	if (any_absent)
		suspect_resetters(findings);
	if (domain->nr_luns && domain->has_region && domain->home.disk)
		check_outsiders(findings, domain);
	if (findings->nr == before && domain->nr_luns > 1)
		found(findings, LEVEL_OK, "luns",
		      "All %u LUNs are under the policy.", domain->nr_luns);
}
