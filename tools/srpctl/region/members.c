// SPDX-License-Identifier: GPL-2.0-or-later
#include "region/members.h"
#include "util/alloc.h"
#include "util/clock.h"

#define POLL_NS (100 * NSEC_PER_MSEC)
/* A part that was caught in mid-write is whole at the next read or so. */
#define READ_ATTEMPTS 3

struct member *members_new(u32 count)
{
	return xcalloc(count, sizeof(struct member));
}

void members_free(struct member *members, u32 count)
{
	for (u32 i = 0; i < count; i++) {
		srp_report_release(&members[i].report);
		free(members[i].names);
	}
	free(members);
}

static void mark_live(struct member *member)
{
	member->state = member->report.flags & SRP_HOST_JOINING ?
				MEMBER_JOINING :
				MEMBER_JOINED;
}

static void update(struct member *member, const struct srp_super *super,
		   const void *slot)
{
	struct srp_report *report = &member->report;
	u64 boot_id = report->boot_id, sequence = report->sequence;
	int ret = srp_slot_decode(slot, super->slot_bytes, super->uuid, report);

	if (ret == -ENOMEM)
		out_of_memory();
	if (ret == -EBADMSG) {
		if (member->state == MEMBER_FREE)
			member->state = MEMBER_DAMAGED;
	} else if (ret || report->flags & SRP_HOST_LEFT) {
		member->state = MEMBER_FREE;
	} else if (member->state < MEMBER_DEAD) {
		member->state = MEMBER_DEAD;
	} else if (member_is_live(member) || report->boot_id != boot_id ||
		   report->sequence != sequence) {
		mark_live(member);
	}
}

/* Reads every slot. One that has changed since the last call is alive. */
int members_read(const struct region *region, struct member *members)
{
	const struct srp_super *super = &region->super;
	size_t bytes = (size_t)super->nr_slots * super->slot_bytes;
	char *slots = xblocks(bytes);
	int ret = region_read(region, srp_slot_offset(super, 0), slots, bytes);

	for (size_t i = 0; !ret && i < super->nr_slots; i++)
		update(&members[i], super, slots + i * super->slot_bytes);
	free(slots);
	return ret;
}

static bool any_in_state(const struct region *region,
			 const struct member *members, enum member_state state)
{
	for (u32 i = 0; i < region->super.nr_slots; i++) {
		if (members[i].state == state)
			return true;
	}
	return false;
}

static int read_whole(const struct region *region, struct member *members)
{
	for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
		if (members_read(region, members))
			return -1;
		if (!any_in_state(region, members, MEMBER_DAMAGED))
			break;
	}
	return 0;
}

/* A host may still run on the longer period of an earlier policy. */
static u64 longest_period_ns(const struct region *region,
			     const struct member *members, u64 period_ns)
{
	for (u32 i = 0; i < region->super.nr_slots; i++) {
		u64 own_ns = (u64)members[i].report.period_ms * NSEC_PER_MSEC;

		if (members[i].state == MEMBER_DEAD)
			period_ns = max(period_ns, own_ns);
	}
	return min_t(u64, period_ns, SRP_MAX_PERIOD_NS);
}

/* Reads until every host has shown life, or has had its time to. */
int members_watch(const struct region *region, struct member *members,
		  u64 period_ns)
{
	u64 waited_ns = 0;

	if (read_whole(region, members))
		return -1;
	/* Only sleep counts: while our read is stalled, so are their writes. */
	while (any_in_state(region, members, MEMBER_DEAD) &&
	       waited_ns < SRP_DEAD_PERIODS * longest_period_ns(region, members,
								period_ns)) {
		u64 pause_ns = max_t(u64, min_t(u64, POLL_NS, period_ns / 2),
				     period_ns / 16);

		sleep_ns(pause_ns);
		waited_ns += pause_ns;
		if (members_read(region, members))
			return -1;
	}
	return 0;
}

/* Takes a joined host's word for who is alive, which needs no waiting. */
int members_ask(const struct region *region, struct member *members,
		const struct srp_report *witness)
{
	if (read_whole(region, members))
		return -1;
	for (u32 i = 0; i < region->super.nr_slots; i++) {
		if (members[i].state == MEMBER_DEAD &&
		    !srp_report_says_dead(witness, i))
			mark_live(&members[i]);
	}
	return 0;
}

/* The room for names is far more than they take: read only as far as they go. */
static int read_part(const struct region *region, u64 offset, char *buf,
		     size_t room)
{
	size_t bytes;

	if (region_read(region, offset, buf, SRP_BLOCK))
		return -1;
	bytes = clamp_t(size_t, srp_part_size(buf), SRP_BLOCK, room);
	return region_read(region, offset + SRP_BLOCK, buf + SRP_BLOCK,
			   bytes - SRP_BLOCK);
}

static int read_names(const struct region *region, u32 slot,
		      struct member *member)
{
	const struct srp_super *super = &region->super;

	if (!member->names)
		member->names = xblocks(super->names_bytes);
	for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
		if (read_part(region, srp_names_offset(super, slot),
			      member->names, super->names_bytes))
			return -1;
		if (srp_names_decode(member->names, super->names_bytes,
				     super->uuid, &member->report) != -EBADMSG)
			break;
	}
	return 0;
}

/* Names the workloads of the joined hosts, as far as the region does. */
int members_read_names(const struct region *region, struct member *members)
{
	for (u32 i = 0; i < region->super.nr_slots; i++) {
		if (members[i].state == MEMBER_JOINED &&
		    members[i].report.nr_loads &&
		    read_names(region, i, &members[i]))
			return -1;
	}
	return 0;
}

const char *member_state_name(const struct member *member)
{
	static const char *const names[] = {
		[MEMBER_FREE] = "free",	    [MEMBER_DAMAGED] = "damaged",
		[MEMBER_DEAD] = "dead",	    [MEMBER_JOINING] = "joining",
		[MEMBER_JOINED] = "joined", [MEMBER_STANDALONE] = "standalone",
	};

	return names[member->state];
}
