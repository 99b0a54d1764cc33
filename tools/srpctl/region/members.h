/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The hosts that hold slots in a region, and which of them are alive. */
#ifndef SRPCTL_MEMBERS_H
#define SRPCTL_MEMBERS_H

#include "region/region.h"

enum member_state {
	MEMBER_FREE, /* never used, or left */
	MEMBER_DAMAGED, /* the slot has not once been read whole */
	MEMBER_DEAD, /* or not yet seen alive */
	MEMBER_JOINING,
	MEMBER_JOINED,
	MEMBER_STANDALONE /* has no region, and so no slot */
};

struct member {
	enum member_state state;
	struct srp_report report;
	void *names; /* what the names of the report's loads point into */
	bool local; /* it is this machine's queue */
	bool hidden; /* it is not to be shown */
	bool duplicate; /* another live host has its name */
};

static inline bool member_is_shown(const struct member *member)
{
	return member->state != MEMBER_FREE && !member->hidden;
}

static inline bool member_is_live(const struct member *member)
{
	return member->state >= MEMBER_JOINING;
}

static inline bool member_carries_load(const struct member *member)
{
	return member->state >= MEMBER_JOINED;
}

/* Those of @needs, which are SRP_KNOWS_*, for which its release is too old. */
static inline u32 member_lacks(const struct member *member, u32 needs)
{
	return needs & ~member->report.knows;
}

static inline bool member_at_ceiling(const struct member *member)
{
	return member_carries_load(member) &&
	       member->report.flags & SRP_HOST_AT_CEILING;
}

/* Names can repeat, but each join draws a new boot id. */
static inline bool member_is(const struct member *member,
			     const struct member *other)
{
	return member->state >= MEMBER_DEAD &&
	       member->report.boot_id == other->report.boot_id;
}

const char *member_state_name(const struct member *member);
const char *needs_name(u32 needs);

/* Each of these arrays has one member for every slot, and is filled once. */
struct member *members_new(u32 count);
void members_free(struct member *members, u32 count);
int members_watch(const struct region *region, struct member *members,
		  u64 period_ns);
int members_read(const struct region *region, struct member *members,
		 const struct srp_report *witness);
int members_name_old(const struct region *region, u64 period_ns, u32 *needs,
		     char **names);
int members_vacate(const struct region *region, u32 slot,
		   const struct member *member);
int members_read_names(const struct region *region, struct member *members);

#endif
