/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_MEMBER_H
#define SRP_MEMBER_H

#include "core/control/step.h"
#include "kernel/cluster/session.h"

/* A host's membership of a cluster. */
struct srp_member {
	struct srp_config *config;
	struct task_struct **exempt; /* see struct srp_io */

	struct mutex mutex; /* guards these; never held across IO */
	enum srp_state state;
	char name[SRP_MAX_HOST_NAME + 1];
	char disk_name[DISK_NAME_LEN]; /* of the LUN that has the region */
	u64 diskseq;
	sector_t sector;
	char trouble[256]; /* why it is not joined */
	struct srp_session *wanted; /* a join that has yet to begin */
	bool leaving;
	bool lingering; /* IO of a session that has ended is still pending */
	wait_queue_head_t left;

	/* The control thread's own. */
	struct srp_session *session;
	struct list_head spent; /* earlier sessions' IO, which may be pending */
	bool may_have_lun_policy;
};

void srp_member_init(struct srp_member *member, struct srp_config *config,
		     struct task_struct **exempt);
void srp_member_release(struct srp_member *member);

/* For sysfs. The control thread must be kicked after a join or a leave. */
int srp_member_set_name(struct srp_member *member, const char *name,
			struct srp_error *err);
int srp_member_join(struct srp_member *member, struct gendisk *disk,
		    sector_t sector, struct srp_error *err);
void srp_member_leave(struct srp_member *member);

/* For the control thread. */
bool srp_member_follow(struct srp_member *member);
int srp_member_read(struct srp_member *member, u64 period_ns);
u32 srp_member_peers(const struct srp_member *member,
		     const struct srp_report **reports);
void srp_member_describe(struct srp_member *member, struct srp_report *report);
u64 srp_member_publish(struct srp_member *member,
		       const struct srp_report *report);

static inline enum srp_state srp_member_state(const struct srp_member *member)
{
	return READ_ONCE(member->state);
}

#endif
