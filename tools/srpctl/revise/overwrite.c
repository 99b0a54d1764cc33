// SPDX-License-Identifier: GPL-2.0-or-later
#include "region/log_read.h"
#include "region/members.h"
#include "region/signature.h"
#include "revise/overwrite.h"
#include "sys/elevator.h"
#include "sys/openers.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/quantity.h"
#include "util/spelling.h"
#include "util/textfile.h"

#define FORCE_HINT "--force overwrites it"
#define RESIZE_HINT \
	"'srpctl resize' grows it and keeps its policy, and " FORCE_HINT

/* A device may well be this many times the size of its region. */
#define ROOMY_TIMES 8
/* A device is searched for data at its start, and at this many places after that. */
#define NR_SAMPLES 256
#define SAMPLE_BYTES (64U << 10)

static int refuse_if_open(const struct region *region, bool writers_only)
{
	char *opener = opener_of(region->fd, writers_only);

	if (!opener)
		return 0;
	say("%s is in use: %s has it open", region->path, opener);
	free(opener);
	return -1;
}

static int refuse_if_used_here(const struct region *region)
{
	dev_t partition = sysfs_partition(region->device);
	char name[NAME_MAX + 1];
	struct srp_error why;
	struct queue queue;
	u64 sector;

	if (partition) {
		sysfs_name(partition, name);
		return fail(
			"%s is in use: it has partitions, such as %s; name one of them, or " FORCE_HINT,
			region->path, name);
	}
	if (!queue_find(region->device, SRP_BLOCK, &queue, &why) &&
	    elevator_region(&queue, &sector) && sector >= queue.sector &&
	    sector - queue.sector < region->bytes / SECTOR_BYTES)
		return fail(
			"%s is in use: this host has joined a region on it; run 'srpctl leave', or " FORCE_HINT,
			region->path);
	return 0;
}

static int refuse_if_members(const struct region *region)
{
	u32 nr_slots = region->super.nr_slots;
	struct member *members = members_new(nr_slots);
	int ret = members_read(region, members, NULL);

	for (u32 i = 0; !ret && i < nr_slots; i++) {
		if (members[i].state >= MEMBER_DEAD)
			ret = fail(
				"%s is in use: it holds an srp region that host %s has not left; " RESIZE_HINT,
				region->path, members[i].report.host);
	}
	members_free(members, nr_slots);
	return ret;
}

/* Returns 1 if any of those bytes is not zero, 0 if none is, or -1. */
static int has_data(const struct region *region, u64 offset, size_t bytes)
{
	char *buf = xblocks(bytes);
	int ret = region_read(region, offset, buf, bytes);

	if (!ret)
		ret = *buf || memcmp(buf, buf + 1, bytes - 1) != 0;
	free(buf);
	return ret;
}

/* A VM's raw disk may bear no signature that is known here. */
static int refuse_if_data(const struct region *region, u64 wanted_bytes)
{
	u64 stride = region->bytes / NR_SAMPLES / SRP_BLOCK * SRP_BLOCK;
	char *nearby;
	int ret;

	if (!region_is_oversized(region) ||
	    region->bytes <= ROOMY_TIMES * wanted_bytes)
		return 0;
	ret = has_data(region, 0, wanted_bytes);
	for (u32 i = 1; !ret && i < NR_SAMPLES; i++)
		ret = has_data(region, i * stride, SAMPLE_BYTES);
	if (ret <= 0)
		return ret;
	nearby = region_nearby(region->device);
	say("%s holds data, and at %s is far larger than a region; %s%s",
	    region->path, size_text(region->bytes).text,
	    nearby ?
		    "the one for this LUN is " :
		    "give the region a partition or LV of its own, or " FORCE_HINT,
	    nearby ?: "");
	free(nearby);
	return -1;
}

/* Fails unless a region such as @wanted would destroy nothing. */
int overwrite_check(struct region *region, const struct srp_super *wanted)
{
	char name[SIGNATURE_NAME_BYTES];
	int ret;

	if ((region->device && refuse_if_used_here(region)) ||
	    refuse_if_open(region, false))
		return -1;

	ret = region_probe(region);
	if (ret == -EIO)
		return -1;
	if (!ret && region->bytes >= srp_region_bytes(&region->super) &&
	    refuse_if_members(region))
		return -1;
	if (ret != -ENODATA)
		return fail("%s already holds an srp region; " RESIZE_HINT,
			    region->path);

	ret = signature_find(region, name);
	if (ret > 0)
		return fail("%s is not blank: found its %s; " FORCE_HINT,
			    region->path, name);
	return ret ?: refuse_if_data(region, srp_region_bytes(wanted));
}

static void tell_of_policy(const struct region *region)
{
	struct stored stored = {};
	struct log log = {};

	if (!store_read(region, &stored) && !log_read(region, &stored, &log) &&
	    log.nr) {
		char *copy = file_draft(revision_written(log.revisions));

		say("warning: this loses the policy in %s, and its log of %u generation%s%s%s",
		    region->path, log.nr, plural(log.nr),
		    copy ? "; to get the policy back, apply " : "", copy ?: "");
		free(copy);
	}
	log_release(&log);
	stored_release(&stored);
}

static void tell_of_hosts(const struct region *region)
{
	u32 count = region->super.nr_slots;
	struct member *members = members_new(count);
	int ret = members_read(region, members, NULL);

	for (u32 i = 0; !ret && i < count; i++) {
		if (members[i].state >= MEMBER_DEAD)
			say("warning: %s is isolated until it joins again, and then has no limits until a policy is applied",
			    members[i].report.host);
	}
	members_free(members, count);
}

/* Says what is lost, and wipes any signatures. A writer would destroy the region. */
int overwrite_anyway(struct region *region)
{
	if (refuse_if_open(region, true))
		return -1;
	if (!region_probe(region) &&
	    region->bytes >= srp_region_bytes(&region->super)) {
		tell_of_policy(region);
		tell_of_hosts(region);
	}
	return signature_wipe_all(region);
}
