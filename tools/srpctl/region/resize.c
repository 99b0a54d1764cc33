// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The slots lie before the policy's two copies, so a resize shifts those. At every
 * step, the superblock on the LUN leads to one whole copy with its log:
 *
 *   1. The superblock is marked. No host writes once it has read that.
 *   2. The policy goes into the old room that one of the new rooms does not overlap,
 *      and then into that new room.
 *   3. The superblock takes the new sizes, and is still marked.
 *   4. The slots, the names and the other copy are written.
 *   5. The mark goes, and each host carries on in its slot.
 *
 * The mark holds the sizes wanted, so any host can finish the work by doing it all
 * again. It also holds a nonce, and whoever finds another's there gives way.
 */
#include <fcntl.h>

#include "region/blank.h"
#include "region/log_read.h"
#include "region/resize.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/message.h"
#include "util/random.h"

#define OVERTAKEN 1

/* For a change of the policy that is under way, and for the last writes to land. */
#define LANDING_NS NSEC_PER_SEC
/* Steps 2 to 5 are taken to have been given up after this long. */
#define WORK_NS (5 * NSEC_PER_SEC)
#define POLL_NS (100 * NSEC_PER_MSEC)

/* What a region holds, and is to keep. */
struct contents {
	struct stored stored;
	char *log;
	struct member *members; /* for each of the new slots */
};

struct srp_super resize_geometry(const struct srp_super *super, u32 nr_slots,
				 u32 slot_workloads)
{
	struct srp_super target;

	srp_super_init(&target, super->uuid, nr_slots, slot_workloads);
	target.policy_bytes = super->policy_bytes;
	return target;
}

/* A host may write until two of its timeouts after a read that showed no mark. */
static int find_wait(const struct region *region, u64 *wait_ns)
{
	u32 count = region->super.nr_slots;
	struct member *members = members_new(count);
	int ret = members_read(region, members, NULL);
	u64 timeout_ns = 0;

	for (u32 i = 0; i < count; i++) {
		u64 period_ns = members[i].report.period_ms * NSEC_PER_MSEC;

		if (members[i].state != MEMBER_FREE)
			timeout_ns = max(max(timeout_ns, period_ns),
					 (u64)SRP_MIN_IO_TIMEOUT_NS);
	}
	members_free(members, count);
	*wait_ns = 2 * timeout_ns + LANDING_NS;
	return ret;
}

static int read_policy(const struct region *region, struct contents *contents)
{
	const struct stored *stored = &contents->stored;
	struct log log = {};
	int ret = store_read(region, &contents->stored) ?:
			  log_read(region, stored, &log);
	u32 nr;

	if (!ret && log.nr) {
		const struct log older = { log.revisions + 1, log.nr - 1 };

		contents->log = log_encode(
			log.revisions, &older,
			store_log_room(region, stored->head.text_bytes), &nr);
	}
	log_release(&log);
	return ret;
}

static int write_policy(const struct region *region, u32 copy,
			const struct contents *contents)
{
	const struct stored *stored = &contents->stored;

	if (!stored->head.generation)
		return 0;
	return store_write_copy(region, copy, &stored->head, stored->text, contents->log) ?:
		       store_write_receipt(region, copy, &stored->head);
}

static int write_super(struct region *region, const struct srp_super *super)
{
	int ret = region_changed(region);

	if (ret)
		return ret < 0 ? -1 : OVERTAKEN;
	region->super = *super;
	return region_write_super(region);
}

/* Steps 2 and 3. */
static int shift(struct region *region, const struct srp_super *super,
		 struct contents *contents)
{
	u32 safe = srp_text_offset(super, 0) <
		   srp_text_offset(&region->super, 0);
	struct region shifted = *region;

	shifted.super = *super;
	if (members_read(region, contents->members, NULL) ||
	    write_policy(region, safe, contents) ||
	    write_policy(&shifted, !safe, contents))
		return -1;
	return write_super(region, super);
}

/* If step 3 was taken before, the slots are lost, and the hosts acquire new ones. */
static int lay_out(struct region *region, const struct srp_super *target,
		   struct contents *contents)
{
	struct srp_super marked = *target;
	int ret = read_policy(region, contents);

	marked.resize = region->super.resize;
	if (!ret && memcmp(&marked, &region->super, sizeof(marked)) != 0)
		ret = shift(region, &marked, contents);
	if (!ret)
		ret = blank_write_slots(region, contents->members);
	for (u32 copy = 0; !ret && copy < SRP_POLICY_COPIES; copy++)
		ret = write_policy(region, copy, contents);
	return ret ?: write_super(region, target);
}

static int carry_out(struct region *region, const struct srp_super *target)
{
	struct srp_super marked = region->super;
	struct contents contents = {};
	u64 wait_ns;
	int ret;

	marked.resize = (struct srp_resize){ 0, target->nr_slots,
					     target->slot_workloads };
	if (random_bytes(&marked.resize.nonce, sizeof(marked.resize.nonce)) ||
	    find_wait(region, &wait_ns))
		return -1;
	marked.resize.nonce |= 1;
	ret = write_super(region, &marked);
	if (ret)
		return ret;
	sleep_ns(wait_ns);
	ret = region_changed(region);
	if (ret)
		return ret < 0 ? -1 : OVERTAKEN;

	contents.members = members_new(target->nr_slots);
	ret = lay_out(region, target, &contents);
	members_free(contents.members, target->nr_slots);
	stored_release(&contents.stored);
	free(contents.log);
	return ret;
}

/* The device has room for @target, which has no fewer slots. */
int resize_to(struct region *region, const struct srp_super *target)
{
	int ret = carry_out(region, target);

	if (ret != OVERTAKEN)
		return ret;
	return fail(
		"another srpctl is resizing %s, or has formatted it, and this one has given way",
		region->path);
}

/* Returns OVERTAKEN if the superblock changes meanwhile. */
static int wait_for_owner(const struct region *region)
{
	u64 wait_ns;
	int ret = find_wait(region, &wait_ns);

	for (u64 ns = 0; !ret && ns < wait_ns + WORK_NS; ns += POLL_NS) {
		sleep_ns(POLL_NS);
		ret = region_changed(region);
	}
	return ret;
}

static int take_over(const struct region *seen)
{
	const struct srp_resize *resize = &seen->super.resize;
	struct srp_super target = resize_geometry(&seen->super,
						  resize->nr_slots,
						  resize->slot_workloads);
	struct region region;
	int ret;

	if (blank_check_room(seen, &target) ||
	    region_open_blank(&region, seen->path, O_RDWR))
		return -1;
	region.super = seen->super;
	ret = carry_out(&region, &target);
	region_close(&region);
	return ret;
}

/*
 * Sees a resize that has begun to its end, and finishes one that was given up.
 * Returns 1 if there was one, 0 if not or if there is no region, and -1 on failure.
 */
int resize_await(const char *path)
{
	struct region region;
	bool waited = false;
	int ret = region_open_blank(&region, path, O_RDONLY);

	while (ret >= 0 && !region_probe(&region) &&
	       region.super.resize.nonce) {
		if (!waited)
			say("%s is being resized; waiting for that, or finishing it",
			    path);
		waited = true;
		ret = wait_for_owner(&region) ?: take_over(&region);
	}
	region_close(&region);
	return ret < 0 ? -1 : waited;
}
