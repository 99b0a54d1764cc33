// SPDX-License-Identifier: GPL-2.0-or-later
#include "core/region/peers.h"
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

static void observe_init(struct srp_peers *peers, const struct region *region)
{
	if (srp_peers_init(peers, &region->super, 0))
		out_of_memory();
	peers->onlooker = true;
}

/* Reads every slot. @waited_ns is the peers' clock. */
static int observe(struct srp_peers *peers, const struct region *region,
		   u64 waited_ns, u64 period_ns)
{
	u64 first = srp_slot_offset(&peers->super, 0);
	u64 end = srp_slot_offset(&peers->super, peers->window);
	char *start = xblocks(end);
	int ret = region_read(region, first, start + first, end - first);

	if (!ret)
		srp_peers_observe(peers, start, waited_ns, period_ns);
	free(start);
	return ret;
}

static enum member_state state_of(const struct srp_peer *peer, bool alive)
{
	if (peer->status == -ENOMEM)
		out_of_memory();
	if (peer->status == -ENODATA || !srp_peer_occupied(peer))
		return peer->status == -EBADMSG ? MEMBER_DAMAGED : MEMBER_FREE;
	if (!alive)
		return MEMBER_DEAD;
	return peer->report.flags & SRP_HOST_JOINING ? MEMBER_JOINING :
						       MEMBER_JOINED;
}

static bool is_damaged(const struct srp_peer *peer)
{
	return state_of(peer, false) == MEMBER_DAMAGED;
}

static bool is_undecided(const struct srp_peer *peer)
{
	return state_of(peer, peer->moved) == MEMBER_DEAD && !peer->silent;
}

static bool any_slot(const struct srp_peers *peers,
		     bool (*test)(const struct srp_peer *))
{
	for (u32 i = 0; i < peers->window; i++) {
		if (test(&peers->slots[i]))
			return true;
	}
	return false;
}

static int observe_whole(struct srp_peers *peers, const struct region *region)
{
	for (int attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
		if (observe(peers, region, 0, SRP_MAX_PERIOD_NS))
			return -1;
		if (!any_slot(peers, is_damaged))
			break;
	}
	return 0;
}

/* Moves the reports to @members. A @witness may vouch for hosts not seen to move. */
static void conclude(struct srp_peers *peers, struct member *members,
		     const struct srp_report *witness)
{
	for (u32 i = 0; i < peers->window; i++) {
		struct srp_peer *peer = &peers->slots[i];
		bool vouched = witness && !srp_report_says_dead(witness, i);

		members[i].state = state_of(peer, peer->moved || vouched);
		members[i].report = peer->report;
		peer->report = (struct srp_report){};
	}
	srp_peers_release(peers);
}

/*
 * Does not wait. It takes a joined host's word for who is alive, and without
 * such a @witness tells only which slots are in use.
 */
int members_read(const struct region *region, struct member *members,
		 const struct srp_report *witness)
{
	struct srp_peers peers = {};
	int ret;

	observe_init(&peers, region);
	ret = observe_whole(&peers, region);
	conclude(&peers, members, witness);
	return ret;
}

/* Reads until every host has shown life, or has had its time to. */
int members_watch(const struct region *region, struct member *members,
		  u64 period_ns)
{
	u64 pause_ns = max(min_t(u64, POLL_NS, period_ns / 2), period_ns / 16);
	struct srp_peers peers = {};
	u64 waited_ns = 0;
	int ret;

	observe_init(&peers, region);
	ret = observe_whole(&peers, region);
	/* Only sleep counts: while our read is stalled, so are their writes. */
	while (!ret && any_slot(&peers, is_undecided)) {
		sleep_ns(pause_ns);
		waited_ns += pause_ns;
		ret = observe(&peers, region, waited_ns, period_ns);
	}
	conclude(&peers, members, NULL);
	return ret;
}

/* The words of the policy that stand for the first of @needs. */
const char *needs_name(u32 needs)
{
	if (needs & SRP_KNOWS_LABELS)
		return "vm, pod and volume rules";
	if (needs & SRP_KNOWS_BURSTS)
		return "bursts and size_iops_sec";
	return "latency targets";
}

/* "a, b" for the hosts in @least or a later state that lack any of @needs, or NULL. */
static char *list_old(const struct member *members, u32 count,
		      enum member_state least, u32 *needs)
{
	char *names = NULL;
	u32 lacking = 0;

	for (u32 i = 0; i < count; i++) {
		char *before = names;

		if (members[i].state < least ||
		    !member_lacks(&members[i], *needs))
			continue;
		lacking |= member_lacks(&members[i], *needs);
		names = xasprintf("%s%s%s", before ?: "", before ? ", " : "",
				  members[i].report.host);
		free(before);
	}
	*needs = lacking;
	return names;
}

/*
 * Sets *@names, to be freed, to the live hosts that lack any of *@needs, or NULL;
 * and *@needs to what they lack. Waits to see who is alive only if such a host
 * holds a slot.
 */
int members_name_old(const struct region *region, u64 period_ns, u32 *needs,
		     char **names)
{
	u32 count = region->super.nr_slots;
	struct member *members = members_new(count);
	int ret = members_read(region, members, NULL);

	*names = ret ? NULL : list_old(members, count, MEMBER_DEAD, needs);
	members_free(members, count);
	if (!*names)
		return ret;
	free(*names);

	members = members_new(count);
	ret = members_watch(region, members, period_ns);
	*names = ret ? NULL : list_old(members, count, MEMBER_JOINING, needs);
	members_free(members, count);
	return ret;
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

/* Writes what the host would on leaving. Were it to return, the slot is still its own. */
int members_vacate(const struct region *region, u32 slot,
		   const struct member *member)
{
	struct srp_report farewell = {
		.boot_id = member->report.boot_id,
		.sequence = member->report.sequence + 1,
		.flags = SRP_HOST_LEFT,
	};
	void *block = xblocks(SRP_BLOCK);
	int ret;

	memcpy(farewell.host, member->report.host, sizeof(farewell.host));
	ret = region_write(region, srp_slot_offset(&region->super, slot), block,
			   srp_slot_encode(block, region->super.uuid,
					   &farewell));
	free(block);
	return ret;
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
