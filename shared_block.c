// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The protocol that a host follows in the region.
 *
 * Each period is one read, of the superblock, the policy heads and the slots,
 * and then one write, of our slot. The write goes ahead only if that read was
 * recent and showed the superblock unchanged and the slot ours or free. There
 * is no lock on the LUN: a slot is acquired by writing it, waiting, and finding
 * our boot id still there, and whoever finds another's looks for a new slot.
 */
#include <linux/hash.h>
#include <linux/random.h>

#include "core/region/copies.h"
#include "kernel/cluster/session.h"

/* The histograms lie with the names, and are written after this many slots. */
#define NAMES_EVERY 16

static int io_failed(struct srp_session *session, const char *verb, int error)
{
	if (error == -ETIMEDOUT)
		srp_fail(&session->err, 0, SRP_STALLED);
	else if (error == -ENODEV)
		srp_fail(&session->err, 0,
			 "the disk has gone or been replaced");
	else if (error == -ENXIO)
		srp_fail(&session->err, 0,
			 "the region does not fit on the disk");
	else if (error == -EROFS)
		srp_fail(&session->err, 0, "the disk is read-only");
	else
		srp_fail(&session->err, 0, "cannot %s the region: error %d",
			 verb, error);
	return error;
}

static int decode_super(struct srp_session *session, const void *block,
			struct srp_super *super)
{
	int ret = srp_super_decode(block, super);

	if (ret == -ENODATA)
		return srp_fail(&session->err, 0,
				"there is no region at sector %llu",
				session->io->start);
	if (ret == -EPROTONOSUPPORT)
		return srp_fail(
			&session->err, 0,
			"the region has format %u, and this module knows only %u; upgrade it",
			super->version, SRP_FORMAT_VERSION);
	if (ret)
		return srp_fail(&session->err, 0,
				"the region's superblock is damaged");
	if (super->resize.nonce)
		return srp_fail(
			&session->err, 0,
			"the region is being resized; if that was cut short, 'srpctl resize' finishes it");
	if (session->io->start + (srp_region_bytes(super) >> SECTOR_SHIFT) >
	    get_capacity(session->io->disk))
		return io_failed(session, "read", -ENXIO);
	return 0;
}

static int first_read(struct srp_session *session)
{
	void *block = srp_io_read(session->io, 0, SRP_BLOCK,
				  session->timeout_ns);
	struct srp_super super;

	if (IS_ERR(block))
		return io_failed(session, "read", PTR_ERR(block));
	if (decode_super(session, block, &super))
		return -EINVAL;
	if (srp_peers_init(&session->peers, &super, ktime_get_ns()))
		return srp_no_memory(&session->err);
	session->super_crc = srp_crc(block, SRP_BLOCK);
	return 0;
}

/* Returns 0 if it is unchanged, 1 if the region has been resized, or an error. */
static int follow_super(struct srp_session *session, const void *block)
{
	const struct srp_super *known = &session->peers.super;
	u32 crc = srp_crc(block, SRP_BLOCK);
	struct srp_super super;

	if (decode_super(session, block, &super))
		return -EINVAL;
	if (memcmp(super.uuid, known->uuid, sizeof(super.uuid)) ||
	    super.nr_slots < known->nr_slots)
		return srp_fail(
			&session->err, 0,
			"the region has been formatted anew; join it again");
	if (memcmp(&super, known, sizeof(super))) {
		if (srp_peers_resize(&session->peers, &super))
			return srp_no_memory(&session->err);
		session->super_crc = crc;
		session->names_written = false;
		return 1;
	}
	/* Some volume labels leave the first sector alone. */
	if (crc != session->super_crc)
		return srp_fail(
			&session->err, 0,
			"the region's first block has been partly overwritten");
	return 0;
}

/* Returns the start of the region, or an error pointer. */
static void *read_slots(struct srp_session *session, u64 period_ns)
{
	struct srp_peers *peers = &session->peers;
	void *buf;
	int ret;

	do {
		session->read_ns = ktime_get_boottime_ns();
		buf = srp_io_read(session->io, 0,
				  srp_slot_offset(&peers->super, peers->window),
				  session->timeout_ns);
		if (IS_ERR(buf))
			return ERR_PTR(
				io_failed(session, "read", PTR_ERR(buf)));
		ret = follow_super(session, buf);
		if (ret < 0)
			return ERR_PTR(ret);
	} while (ret ||
		 !srp_peers_observe(peers, buf, ktime_get_ns(), period_ns));
	return buf;
}

static int load_policy(struct srp_session *session, const struct srp_copy *copy)
{
	const struct srp_head *head = &copy->head;
	struct srp_policy *policy;
	const char *text;
	int ret;

	text = srp_io_read(session->io,
			   srp_text_offset(&session->peers.super, copy->index),
			   round_up(head->text_bytes, SRP_BLOCK),
			   session->timeout_ns);
	if (IS_ERR(text))
		return PTR_ERR(text);
	if (!srp_text_is_whole(head, text))
		return -EBADMSG;

	ret = srp_policy_load(text, head->text_bytes, &policy, &session->err);
	if (ret == -EINVAL) {
		pr_warn("srp %s: ignoring policy %llu: line %u: %s\n",
			session->config->disk_name, head->generation,
			session->err.line, session->err.text);
		session->refused = *head;
	}
	ret = ret ?: srp_config_set_lun(session->config, policy);
	if (!ret)
		session->in_force = *head;
	return ret;
}

/* Puts the newest copy that is whole in force. With none, nothing changes. */
static void follow_policy(struct srp_session *session, const void *region)
{
	struct srp_copies copies;

	srp_copies_find(&copies, region + srp_head_offset(0),
			&session->peers.super);
	for (u32 i = 0; i < copies.nr; i++) {
		const struct srp_copy *copy = &copies.by_age[i];
		int ret;

		if (srp_same_head(&copy->head, &session->in_force))
			return;
		if (srp_same_head(&copy->head, &session->refused))
			continue;
		ret = load_policy(session, copy);
		if (ret != -EBADMSG && ret != -EINVAL)
			return;
	}
}

static int adopt_empty_policy(struct srp_session *session)
{
	struct srp_policy *empty = srp_policy_new(NULL);

	if (!empty || srp_config_set_lun(session->config, empty))
		return srp_no_memory(&session->err);
	return 0;
}

/* A torn slot that was ours still has our UUID, and stays ours. */
static bool slot_is_ours(const struct srp_session *session)
{
	const struct srp_peer *own = &session->peers.slots[session->slot];

	if (own->status == -EBADMSG)
		return session->confirmed;
	return !own->status && own->report.boot_id == session->boot_id;
}

static int check_slot(struct srp_session *session)
{
	int slot;

	if (session->slot >= 0 &&
	    session->peers.slots[session->slot].status == -ENOMEM)
		return srp_no_memory(&session->err);
	if (session->slot >= 0 && slot_is_ours(session)) {
		session->confirmed = true;
		return 0;
	}
	session->confirmed = false;
	session->names_written = false;
	slot = srp_peers_choose(&session->peers, session->name);
	session->slot = max(slot, -1);
	if (slot == -ENOSPC)
		return srp_fail(
			&session->err, 0,
			"all %u slots of the region are taken; 'srpctl resize' makes room for more hosts",
			session->peers.super.nr_slots);
	return 0;
}

/* The first half of a period. */
int srp_session_read(struct srp_session *session, u64 period_ns)
{
	bool first = !session->peers.slots;
	void *region;
	int ret;

	session->timeout_ns = max_t(u64, period_ns, SRP_MIN_IO_TIMEOUT_NS);
	session->readable = false;
	ret = first ? first_read(session) : 0;
	if (ret)
		return ret;
	region = read_slots(session, period_ns);
	if (IS_ERR(region)) {
		srp_peers_pause(&session->peers, ktime_get_ns());
		return PTR_ERR(region);
	}
	follow_policy(session, region);
	if (first && !session->in_force.generation)
		ret = adopt_empty_policy(session);
	ret = ret ?: check_slot(session);
	session->readable = !ret;
	return ret;
}

/* Writes what is in the buffer to the slot or to its names. */
static int write_own(struct srp_session *session, u64 offset, size_t bytes)
{
	int ret = -ETIMEDOUT;

	if (ktime_get_boottime_ns() - session->read_ns <
	    2 * session->timeout_ns)
		ret = srp_io_write(session->io, offset, bytes,
				   session->timeout_ns);
	return ret ? io_failed(session, "write", ret) : 0;
}

/* Returns 1 if the slot's names still bear the UUID, 0 if not, or an error. */
static int names_are_ours(struct srp_session *session)
{
	const struct srp_super *super = &session->peers.super;
	struct srp_report nobody = {};
	void *block = srp_io_read(session->io,
				  srp_names_offset(super, session->slot),
				  SRP_BLOCK, session->timeout_ns);

	if (IS_ERR(block))
		return io_failed(session, "read", PTR_ERR(block));
	if (srp_names_decode(block, SRP_BLOCK, super->uuid, &nobody) !=
	    -ENODATA)
		return 1;
	pr_warn_ratelimited(
		"srp %s: the names of slot %d have been overwritten, and status will lack them; format the region again\n",
		session->config->disk_name, session->slot);
	return 0;
}

/* Under one id a label may change, but not a name. */
static u32 name_sum(const struct srp_load *load)
{
	const char *label = load->label ?: "";

	return crc32c(srp_crc(&load->id, sizeof(load->id)), label,
		      strlen(label)) *
	       GOLDEN_RATIO_32;
}

/*
 * Only srpctl reads the names, and they are seldom written unless they change.
 * Which workloads are merged changes all the time, so all are named if they fit.
 */
static int write_names(struct srp_session *session,
		       const struct srp_report *whole)
{
	const struct srp_super *super = &session->peers.super;
	bool fits = srp_names_size(whole) <= super->names_bytes;
	const struct srp_report *report = fits ? whole : &session->outgoing;
	size_t size = min_t(size_t, srp_names_size(report), super->names_bytes);
	u32 sum = 0;
	void *buf;
	int ret;

	for (u32 i = 0; i < report->nr_loads; i++)
		sum += name_sum(&report->loads[i]);
	if (session->names_written && sum == session->names_sum &&
	    (!report->nr_loads ||
	     session->sequence - session->names_sequence < NAMES_EVERY))
		return 0;

	ret = names_are_ours(session);
	if (ret > 0) {
		buf = srp_io_buffer(session->io, size);
		if (IS_ERR(buf))
			return io_failed(session, "write", PTR_ERR(buf));
		ret = write_own(session, srp_names_offset(super, session->slot),
				srp_names_encode(buf, size, super->uuid,
						 report));
	}
	session->names_written = !ret;
	session->names_sum = sum;
	session->names_sequence = session->sequence;
	return ret;
}

static int write_slot(struct srp_session *session)
{
	const struct srp_super *super = &session->peers.super;
	struct srp_report *report = &session->outgoing;
	size_t size = srp_slot_size(report);
	void *buf;

	if (WARN_ON_ONCE(size > super->slot_bytes))
		return io_failed(session, "write", -EOVERFLOW);
	buf = srp_io_buffer(session->io, size);
	if (IS_ERR(buf))
		return io_failed(session, "write", PTR_ERR(buf));
	report->sequence = ++session->sequence;
	return write_own(session, srp_slot_offset(super, session->slot),
			 srp_slot_encode(buf, super->uuid, report));
}

/* The second half, after a good read. */
int srp_session_write(struct srp_session *session,
		      const struct srp_report *report)
{
	if (session->slot < 0)
		return 0;
	if (srp_report_copy(&session->outgoing, report))
		return srp_no_memory(&session->err);
	srp_slot_fit(&session->peers.super, &session->outgoing);
	if (session->confirmed)
		return write_names(session, report) ?: write_slot(session);
	session->outgoing.flags |= SRP_HOST_JOINING;
	return write_slot(session);
}

/* How long a rival's write to the same slot could take to land. */
u64 srp_session_rival_wait_ns(const struct srp_session *session)
{
	return SRP_RIVAL_WAIT_NS +
	       4 * (ktime_get_boottime_ns() - session->read_ns);
}

/* Marks the slot free, if it is still ours. Else the peers will see it die. */
void srp_session_goodbye(struct srp_session *session)
{
	session->timeout_ns = SRP_MIN_IO_TIMEOUT_NS;
	if (session->slot >= 0 && session->sequence &&
	    !IS_ERR(read_slots(session, SRP_MAX_PERIOD_NS)) &&
	    slot_is_ours(session)) {
		session->outgoing.flags = SRP_HOST_LEFT;
		session->outgoing.nr_loads = 0;
		session->outgoing.nr_accounts = 0;
		session->outgoing.nr_draws = 0;
		write_slot(session);
	}
}

/* Does no IO. @name must not change while the session lasts. */
struct srp_session *srp_session_new(struct gendisk *disk, sector_t sector,
				    const char *name, struct srp_config *config,
				    struct task_struct **exempt)
{
	struct srp_session *session = kzalloc(sizeof(*session), GFP_KERNEL);
	struct srp_io *io = session ? srp_io_open(disk, sector, exempt) :
				      ERR_PTR(-ENOMEM);

	if (IS_ERR(io)) {
		kfree(session);
		return ERR_CAST(io);
	}
	session->io = io;
	session->name = name;
	session->config = config;
	session->slot = -1;
	session->boot_id = get_random_u64() | 1;
	return session;
}

/* Waits for its IO, unless that has been taken from it. */
void srp_session_free(struct srp_session *session)
{
	if (!session)
		return;
	srp_io_close(session->io);
	srp_peers_release(&session->peers);
	srp_report_release(&session->outgoing);
	kfree(session);
}
