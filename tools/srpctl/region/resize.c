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
 * again. It also holds a nonce, which its owner keeps changing. Whoever finds another's
 * there gives way.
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
/* From step 2 on the mark is renewed this often, or else has been given up. */
#define RENEWAL_NS NSEC_PER_SEC
#define GIVEN_UP_NS (5 * RENEWAL_NS)
#define POLL_NS (100 * NSEC_PER_MSEC)

struct work {
	struct region *region;
	u64 marked_ns; /* when the mark was last written */

	/* What the region holds, and is to keep. */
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

static int check_ours(const struct work *work)
{
	int ret = region_changed(work->region);

	return ret > 0 ? OVERTAKEN : ret;
}

static int write_super(struct work *work, struct srp_super super)
{
	int ret = check_ours(work);

	if (ret)
		return ret;
	work->region->super = super;
	work->marked_ns = now_ns();
	return region_write_super(work->region);
}

/* Comes before each write: one who has stalled must not undo another's work. */
static int keep_mark(struct work *work)
{
	struct srp_super renewed = work->region->super;

	if (now_ns() - work->marked_ns < RENEWAL_NS)
		return check_ours(work);
	renewed.resize.nonce += 2;
	return write_super(work, renewed);
}

static struct srp_super with_mark(struct srp_super super,
				  const struct work *work)
{
	super.resize = work->region->super.resize;
	return super;
}

static int read_policy(struct work *work)
{
	const struct region *region = work->region;
	const struct stored *stored = &work->stored;
	struct log log = {};
	int ret = store_read(region, &work->stored) ?:
			  log_read(region, stored, &log);
	u32 nr;

	if (!ret && log.nr) {
		const struct log older = { log.revisions + 1, log.nr - 1 };

		work->log = log_encode(
			log.revisions, &older,
			store_log_room(region, stored->head.text_bytes), &nr);
	}
	log_release(&log);
	return ret;
}

/* Where that copy lies by the sizes in @super. */
static int write_policy(struct work *work, const struct srp_super *super,
			u32 copy)
{
	const struct stored *stored = &work->stored;
	struct region view = *work->region;
	int ret = keep_mark(work);

	if (ret || !stored->head.generation)
		return ret;
	view.super = *super;
	return store_write_copy(&view, copy, &stored->head, stored->text, work->log) ?:
		       store_write_receipt(&view, copy, &stored->head);
}

/* Steps 2 and 3. */
static int shift(struct work *work, const struct srp_super *target)
{
	const struct srp_super old = work->region->super;
	u32 safe = srp_text_offset(target, 0) < srp_text_offset(&old, 0);
	int ret = members_read(work->region, work->members, NULL);

	if (!ret)
		ret = write_policy(work, &old, safe);
	if (!ret)
		ret = write_policy(work, target, !safe);
	return ret ?: write_super(work, with_mark(*target, work));
}

/* If step 3 was taken before, the slots are lost, and the hosts acquire new ones. */
static int lay_out(struct work *work, const struct srp_super *target)
{
	const struct srp_super marked = with_mark(*target, work);
	const struct region *region = work->region;
	int ret = read_policy(work);

	if (!ret && memcmp(&marked, &region->super, sizeof(marked)) != 0)
		ret = shift(work, target);
	if (!ret)
		ret = keep_mark(work) ?:
					blank_write_slots(region, work->members);
	for (u32 slot = 0; !ret && slot < target->nr_slots; slot++)
		ret = keep_mark(work) ?: blank_write_names(region, slot);
	for (u32 copy = 0; !ret && copy < SRP_POLICY_COPIES; copy++)
		ret = write_policy(work, target, copy);
	return ret ?: write_super(work, *target);
}

static int carry_out(struct region *region, const struct srp_super *target)
{
	struct srp_super marked = region->super;
	struct work work = { .region = region };
	u64 wait_ns;
	int ret;

	marked.resize = (struct srp_resize){ 0, target->nr_slots,
					     target->slot_workloads };
	if (random_bytes(&marked.resize.nonce, sizeof(marked.resize.nonce)) ||
	    find_wait(region, &wait_ns))
		return -1;
	marked.resize.nonce |= 1;
	ret = write_super(&work, marked);
	if (ret)
		return ret;
	sleep_ns(wait_ns);

	work.members = members_new(target->nr_slots);
	ret = keep_mark(&work) ?: lay_out(&work, target);
	members_free(work.members, target->nr_slots);
	stored_release(&work.stored);
	free(work.log);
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

	for (u64 ns = 0; !ret && ns < wait_ns + GIVEN_UP_NS; ns += POLL_NS) {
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
