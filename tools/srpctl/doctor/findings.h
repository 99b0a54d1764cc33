/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What 'srpctl doctor' has found, and the checks that add to it. */
#ifndef SRPCTL_FINDINGS_H
#define SRPCTL_FINDINGS_H

#include "doctor/subjects.h"

enum level {
	LEVEL_OK,
	LEVEL_WARNING, /* the policy holds, but perhaps not as was meant */
	LEVEL_PROBLEM /* some or all of it is not enforced */
};

struct finding {
	enum level level;
	const char *check; /* for scripts: never change one */
	const char *device; /* NULL for the machine as a whole */
	char *text, *cure;
};

struct findings {
	const char *device; /* of those to come */
	struct finding *list;
	u32 nr;
};

__printf(4, 5) void found(struct findings *findings, enum level level,
			  const char *check, const char *fmt, ...);
__printf(2, 3) void cure(struct findings *findings, const char *fmt, ...);
u32 findings_count(const struct findings *findings, enum level level);
void findings_print_text(const struct findings *findings);
void findings_print_json(const struct findings *findings);
void findings_release(struct findings *findings);

/* check_host.c */
void check_module(struct findings *findings);
void check_cgroup_version(struct findings *findings,
			  const struct cgroups *cgroups, bool needed);
void check_scheduler(struct findings *findings, const struct queue *queue,
		     const char *region);
void suspect_resetters(struct findings *findings);

/* check_luns.c */
void check_luns(struct findings *findings, const struct domain *domain);

/* check_labels.c */
void check_names(struct findings *findings);
void check_volumes(struct findings *findings, const struct inventory *inventory,
		   const struct domain *domain,
		   const struct srp_policy *policy);

/* check_rules.c */
void check_io_controller(struct findings *findings,
			 const struct cgroups *cgroups,
			 const struct srp_policy *policy);
void check_rules(struct findings *findings, const struct srp_policy *policy,
		 const struct subjects *subjects);
void check_other_controls(struct findings *findings,
			  const struct cgroups *cgroups,
			  const struct queue *queue);

/* check_cluster.c */
void check_membership(struct findings *findings, const struct queue *queue,
		      const struct cluster *cluster, const char *region);
void check_hosts(struct findings *findings, const struct cluster *cluster);
void check_threshold(struct findings *findings, const struct queue *queue,
		     const struct srp_policy *policy,
		     const struct cluster *cluster);

/* check_promises.c */
void check_promises(struct findings *findings, const struct cluster *cluster);

#endif
