// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The protocol that a host follows in the region.
 *
 * Each period is one read, of the superblock, the policy heads and the slots,
 * and then one write, of our slot. The write goes ahead only if that read was
 * recent and showed the superblock unchanged and the slot ours or free. There
 * is no lock on the LUN: a slot is claimed by writing it, waiting, and finding
 * our boot id still there, and whoever finds another's looks for a new slot.
 */
#include <linux/hash.h>
#include <linux/random.h>

#include "kernel/cluster/session.h"

/* The histograms lie with the names, and are written after this many slots. */
#define NAMES_EVERY 16

static int io_failed(struct srp_stay *stay, const char *verb, int error)
{
	if (error == -ETIMEDOUT)
		srp_fail(&stay->err, 0, SRP_STALLED);
	else if (error == -ENODEV)
		srp_fail(&stay->err, 0, "the disk has gone or been replaced");
	else if (error == -ENXIO)
		srp_fail(&stay->err, 0, "the region does not fit on the disk");
	else if (error == -EROFS)
		srp_fail(&stay->err, 0, "the disk is read-only");
	else
		srp_fail(&stay->err, 0, "cannot %s the region: error %d", verb,
			 error);
	return error;
}

static int decode_super(struct srp_stay *stay, const void *block,
			struct srp_super *super)
{
	int ret = srp_super_decode(block, super);

	if (ret == -ENODATA)
		return srp_fail(&stay->err, 0,
				"there is no region at sector %llu",
				stay->io->start);
	if (ret == -EPROTONOSUPPORT)
		return srp_fail(
			&stay->err, 0,
			"the region has format %u, and this module knows only %u; upgrade it",
			super->version, SRP_FORMAT_VERSION);
	if (ret)
		return srp_fail(&stay->err, 0,
				"the region's superblock is damaged");
	return 0;
}

static int first_read(struct srp_stay *stay)
{
	void *block = srp_io_read(stay->io, 0, SRP_BLOCK, stay->timeout_ns);
	struct srp_super super;

	if (IS_ERR(block))
		return io_failed(stay, "read", PTR_ERR(block));
	if (decode_super(stay, block, &super))
		return -EINVAL;
	if (stay->io->start + (srp_region_bytes(&super) >> SECTOR_SHIFT) >
	    get_capacity(stay->io->disk))
		return io_failed(stay, "read", -ENXIO);
	if (srp_peers_init(&stay->peers, &super, ktime_get_ns()))
		return srp_no_memory(&stay->err);
	stay->super_crc = srp_crc(block, SRP_BLOCK);
	return 0;
}

/* Returns the start of the region, or an error pointer. */
static void *read_slots(struct srp_stay *stay, u64 period_ns)
{
	struct srp_peers *peers = &stay->peers;
	struct srp_super super;
	void *buf;

	do {
		stay->read_ns = ktime_get_boottime_ns();
		buf = srp_io_read(stay->io, 0,
				  srp_slot_offset(&peers->super, peers->window),
				  stay->timeout_ns);
		if (IS_ERR(buf))
			return ERR_PTR(io_failed(stay, "read", PTR_ERR(buf)));
		if (decode_super(stay, buf, &super))
			return ERR_PTR(-EINVAL);
		if (memcmp(&super, &peers->super, sizeof(super)))
			return ERR_PTR(srp_fail(
				&stay->err, 0,
				"the region has been formatted anew; join it again"));
		/* Some volume labels leave the first sector alone. */
		if (srp_crc(buf, SRP_BLOCK) != stay->super_crc)
			return ERR_PTR(srp_fail(
				&stay->err, 0,
				"the region's first block has been partly overwritten"));
	} while (!srp_peers_observe(peers, buf, ktime_get_ns(), period_ns));
	return buf;
}

static bool same_head(const struct srp_head *a, const struct srp_head *b)
{
	return a->generation == b->generation && a->nonce == b->nonce;
}

static int load_policy(struct srp_stay *stay, u32 copy,
		       const struct srp_head *head)
{
	struct srp_policy *policy;
	const char *text;
	int ret;

	text = srp_io_read(stay->io, srp_text_offset(&stay->peers.super, copy),
			   round_up(head->text_bytes, SRP_BLOCK),
			   stay->timeout_ns);
	if (IS_ERR(text))
		return PTR_ERR(text);
	if (srp_crc(text, head->text_bytes) != head->text_crc)
		return -EBADMSG;

	ret = srp_policy_load(text, head->text_bytes, &policy, &stay->err);
	if (ret == -EINVAL) {
		pr_warn("srp %s: ignoring policy %llu: line %u: %s\n",
			stay->config->disk_name, head->generation,
			stay->err.line, stay->err.text);
		stay->refused = *head;
	}
	ret = ret ?: srp_config_set_lun(stay->config, policy);
	if (!ret)
		stay->in_force = *head;
	return ret;
}

/* Puts the newest copy that is whole in force. With none, nothing changes. */
static void follow_policy(struct srp_stay *stay, const void *region)
{
	struct srp_head heads[SRP_POLICY_COPIES] = {};
	u32 newest;

	for (u32 copy = 0; copy < SRP_POLICY_COPIES; copy++)
		srp_head_decode(region + srp_head_offset(copy),
				&stay->peers.super, &heads[copy]);
	newest = heads[1].generation > heads[0].generation;

	for (u32 i = 0; i < SRP_POLICY_COPIES; i++) {
		const struct srp_head *head = &heads[newest ^ i];
		int ret;

		if (!head->generation || same_head(head, &stay->in_force))
			return;
		if (same_head(head, &stay->refused))
			continue;
		ret = load_policy(stay, newest ^ i, head);
		if (ret != -EBADMSG && ret != -EINVAL)
			return;
	}
}

static int adopt_empty_policy(struct srp_stay *stay)
{
	struct srp_policy *empty = srp_policy_new(NULL);

	if (!empty || srp_config_set_lun(stay->config, empty))
		return srp_no_memory(&stay->err);
	return 0;
}

/* A torn slot that was ours still has our UUID, and stays ours. */
static bool slot_is_ours(const struct srp_stay *stay)
{
	const struct srp_peer *own = &stay->peers.slots[stay->slot];

	if (own->status == -EBADMSG)
		return stay->confirmed;
	return !own->status && own->report.boot_id == stay->boot_id;
}

static int check_slot(struct srp_stay *stay)
{
	int slot;

	if (stay->slot >= 0 && stay->peers.slots[stay->slot].status == -ENOMEM)
		return srp_no_memory(&stay->err);
	if (stay->slot >= 0 && slot_is_ours(stay)) {
		stay->confirmed = true;
		return 0;
	}
	stay->confirmed = false;
	stay->names_written = false;
	slot = srp_peers_choose(&stay->peers, stay->name);
	stay->slot = max(slot, -1);
	if (slot == -ENOSPC)
		return srp_fail(
			&stay->err, 0,
			"all %u slots of the region are taken; format it with more hosts",
			stay->peers.super.nr_slots);
	return 0;
}

/* The first half of a period. */
int srp_stay_read(struct srp_stay *stay, u64 period_ns)
{
	bool first = !stay->peers.slots;
	void *region;
	int ret;

	stay->timeout_ns = max_t(u64, period_ns, SRP_MIN_IO_TIMEOUT_NS);
	stay->readable = false;
	ret = first ? first_read(stay) : 0;
	if (ret)
		return ret;
	region = read_slots(stay, period_ns);
	if (IS_ERR(region)) {
		srp_peers_pause(&stay->peers, ktime_get_ns());
		return PTR_ERR(region);
	}
	follow_policy(stay, region);
	if (first && !stay->in_force.generation)
		ret = adopt_empty_policy(stay);
	ret = ret ?: check_slot(stay);
	stay->readable = !ret;
	return ret;
}

/* Writes what is in the buffer to the slot or to its names. */
static int write_own(struct srp_stay *stay, u64 offset, size_t bytes)
{
	int ret = -ETIMEDOUT;

	if (ktime_get_boottime_ns() - stay->read_ns < 2 * stay->timeout_ns)
		ret = srp_io_write(stay->io, offset, bytes, stay->timeout_ns);
	return ret ? io_failed(stay, "write", ret) : 0;
}

/* Returns 1 if the slot's names still bear the UUID, 0 if not, or an error. */
static int names_are_ours(struct srp_stay *stay)
{
	const struct srp_super *super = &stay->peers.super;
	struct srp_report nobody = {};
	void *block = srp_io_read(stay->io, srp_names_offset(super, stay->slot),
				  SRP_BLOCK, stay->timeout_ns);

	if (IS_ERR(block))
		return io_failed(stay, "read", PTR_ERR(block));
	if (srp_names_decode(block, SRP_BLOCK, super->uuid, &nobody) !=
	    -ENODATA)
		return 1;
	pr_warn_ratelimited(
		"srp %s: the names of slot %d have been overwritten, and status will lack them; format the region again\n",
		stay->config->disk_name, stay->slot);
	return 0;
}

/*
 * Only srpctl reads the names, and they are seldom written unless they change.
 * Which workloads are merged changes all the time, so all are named if they fit.
 */
static int write_names(struct srp_stay *stay, const struct srp_report *whole)
{
	const struct srp_super *super = &stay->peers.super;
	bool fits = srp_names_size(whole) <= super->names_bytes;
	const struct srp_report *report = fits ? whole : &stay->outgoing;
	size_t size = min_t(size_t, srp_names_size(report), super->names_bytes);
	u32 sum = 0;
	void *buf;
	int ret;

	for (u32 i = 0; i < report->nr_loads; i++)
		sum += srp_crc(&report->loads[i].id, sizeof(u32)) *
		       GOLDEN_RATIO_32;
	if (stay->names_written && sum == stay->names_sum &&
	    (!report->nr_loads ||
	     stay->sequence - stay->names_sequence < NAMES_EVERY))
		return 0;

	ret = names_are_ours(stay);
	if (ret > 0) {
		buf = srp_io_buffer(stay->io, size);
		if (IS_ERR(buf))
			return io_failed(stay, "write", PTR_ERR(buf));
		ret = write_own(stay, srp_names_offset(super, stay->slot),
				srp_names_encode(buf, size, super->uuid,
						 report));
	}
	stay->names_written = !ret;
	stay->names_sum = sum;
	stay->names_sequence = stay->sequence;
	return ret;
}

static int write_slot(struct srp_stay *stay)
{
	const struct srp_super *super = &stay->peers.super;
	struct srp_report *report = &stay->outgoing;
	size_t size = srp_slot_size(report);
	void *buf;

	if (WARN_ON_ONCE(size > super->slot_bytes))
		return io_failed(stay, "write", -EOVERFLOW);
	buf = srp_io_buffer(stay->io, size);
	if (IS_ERR(buf))
		return io_failed(stay, "write", PTR_ERR(buf));
	report->sequence = ++stay->sequence;
	return write_own(stay, srp_slot_offset(super, stay->slot),
			 srp_slot_encode(buf, super->uuid, report));
}

/* The second half, after a good read. */
int srp_stay_write(struct srp_stay *stay, const struct srp_report *report)
{
	if (stay->slot < 0)
		return 0;
	if (srp_report_copy(&stay->outgoing, report))
		return srp_no_memory(&stay->err);
	srp_report_shrink(&stay->outgoing, srp_slot_room(&stay->peers.super));
	if (stay->confirmed)
		return write_names(stay, report) ?: write_slot(stay);
	stay->outgoing.flags |= SRP_HOST_JOINING;
	return write_slot(stay);
}

/* How long a rival's claim of the slot just written could take to land. */
u64 srp_stay_claim_wait_ns(const struct srp_stay *stay)
{
	return SRP_CLAIM_WAIT_NS +
	       4 * (ktime_get_boottime_ns() - stay->read_ns);
}

/* Marks the slot free, if it is still ours. Else the peers will see it die. */
void srp_stay_goodbye(struct srp_stay *stay)
{
	stay->timeout_ns = SRP_MIN_IO_TIMEOUT_NS;
	if (stay->slot >= 0 && stay->sequence &&
	    !IS_ERR(read_slots(stay, SRP_MAX_PERIOD_NS)) &&
	    slot_is_ours(stay)) {
		stay->outgoing.flags = SRP_HOST_LEFT;
		stay->outgoing.nr_loads = 0;
		write_slot(stay);
	}
}

/* Does no IO. @name must not change while the stay lasts. */
struct srp_stay *srp_stay_new(struct gendisk *disk, sector_t sector,
			      const char *name, struct srp_config *config)
{
	struct srp_stay *stay = kzalloc(sizeof(*stay), GFP_KERNEL);
	struct srp_io *io = stay ? srp_io_open(disk, sector) : ERR_PTR(-ENOMEM);

	if (IS_ERR(io)) {
		kfree(stay);
		return ERR_CAST(io);
	}
	stay->io = io;
	stay->name = name;
	stay->config = config;
	stay->slot = -1;
	stay->boot_id = get_random_u64() | 1;
	return stay;
}

/* Waits for its IO, unless that has been taken from it. */
void srp_stay_free(struct srp_stay *stay)
{
	if (!stay)
		return;
	srp_io_close(stay->io);
	srp_peers_release(&stay->peers);
	srp_report_release(&stay->outgoing);
	kfree(stay);
}
