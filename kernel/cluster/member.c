// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A host's membership: its state, and the joins and leaves that sysfs asks for
 * and the control thread carries out.
 *
 * Nothing here can block IO. A host that cannot use the region is isolated, and
 * goes on by what it last knew.
 */
#include <linux/utsname.h>

#include "kernel/cluster/member.h"

static const char *const state_verbs[] = {
	[SRP_STANDALONE] = "cannot join",
	[SRP_JOINING] = "joining",
	[SRP_JOINED] = "joined",
	[SRP_ISOLATED] = "isolated",
};

/* Logs the trouble, if any, unless that is what it said last. */
static void set_state(struct srp_member *member, enum srp_state state,
		      const char *trouble)
{
	mutex_lock(&member->mutex);
	/* The thread is about to begin a newer session. */
	if (member->wanted)
		goto unlock;
	if (*trouble &&
	    strncmp(member->trouble, trouble, sizeof(member->trouble) - 1))
		pr_warn("srp %s: %s: %s\n", member->config->disk_name,
			state_verbs[state], trouble);
	else if (state == SRP_JOINED && member->state != SRP_JOINED)
		pr_info("srp %s: joined as %s, in slot %d\n",
			member->config->disk_name, member->name,
			member->session->slot);
	strscpy(member->trouble, trouble, sizeof(member->trouble));
	WRITE_ONCE(member->state, state);
unlock:
	mutex_unlock(&member->mutex);
	wake_up_all(&member->left);
}

static void close_spent(struct srp_member *member, bool wait)
{
	struct srp_io *io, *next;

	list_for_each_entry_safe(io, next, &member->spent, link) {
		if (wait || srp_io_idle(io)) {
			list_del(&io->link);
			srp_io_close(io);
		}
	}
	mutex_lock(&member->mutex);
	member->lingering = !list_empty(&member->spent);
	mutex_unlock(&member->mutex);
}

/* Never waits for a stalled LUN. */
static void end_session(struct srp_member *member)
{
	struct srp_session *session = member->session;

	list_add(&session->io->link, &member->spent);
	session->io = NULL;
	srp_session_free(session);
	member->session = NULL;
	close_spent(member, false);
}

/* Tries again at the next call if memory is short. */
static void drop_lun_policy(struct srp_member *member)
{
	if (member->may_have_lun_policy && !member->session)
		member->may_have_lun_policy = srp_config_set_lun(member->config,
								 NULL);
}

/* A member is isolated and keeps trying. A join just fails. */
static void fail(struct srp_member *member)
{
	char trouble[sizeof(member->trouble)];

	strscpy(trouble, member->session->err.text, sizeof(trouble));
	if (member->session->ever_joined) {
		set_state(member, SRP_ISOLATED, trouble);
		return;
	}
	end_session(member);
	drop_lun_policy(member);
	set_state(member, SRP_STANDALONE, trouble);
}

/* The first half of a period. Returns 0 if the peers' reports are fresh. */
int srp_member_read(struct srp_member *member, u64 period_ns)
{
	int ret;

	if (!member->session)
		return 0;
	member->may_have_lun_policy = true;
	ret = srp_session_read(member->session, period_ns);
	if (ret)
		fail(member);
	return member->session ? ret : 0;
}

/* Collects the live peers' reports, which last until the next read or follow. */
u32 srp_member_peers(const struct srp_member *member,
		     const struct srp_report **reports)
{
	const struct srp_session *session = member->session;
	u32 nr = 0;

	for (u32 i = 0; session && i < session->peers.window; i++) {
		const struct srp_peer *peer = &session->peers.slots[i];

		if (srp_peer_live(peer) &&
		    peer->report.boot_id != session->boot_id)
			reports[nr++] = &peer->report;
	}
	return nr;
}

/* Fills in who this host is, and whom it takes for dead. */
void srp_member_describe(struct srp_member *member, struct srp_report *report)
{
	const struct srp_session *session = member->session;

	mutex_lock(&member->mutex);
	strscpy(report->host, member->name, sizeof(report->host));
	mutex_unlock(&member->mutex);
	report->boot_id = session ? session->boot_id : 0;
	report->sequence = session ? session->sequence : 0;
	report->policy_generation = session ? session->in_force.generation : 0;
	memset(report->dead, 0, sizeof(report->dead));
	for (u32 i = 0; session && i < session->peers.window; i++)
		if (session->peers.slots[i].dead && i != session->slot)
			report->dead[i / 8] |= BIT(i % 8);
}

/*
 * The second half of a period. While a slot is being acquired, returns how soon
 * the next should begin; otherwise 0.
 */
u64 srp_member_publish(struct srp_member *member,
		       const struct srp_report *report)
{
	struct srp_session *session = member->session;

	if (!session || !session->readable)
		return 0;
	if (srp_session_write(session, report)) {
		fail(member);
		return 0;
	}
	if (session->confirmed) {
		session->ever_joined = true;
		set_state(member, SRP_JOINED, "");
		return 0;
	}
	set_state(member, SRP_JOINING, "");
	return srp_session_rival_wait_ns(session);
}

static void say_goodbye(struct srp_member *member)
{
	srp_session_goodbye(member->session);
	end_session(member);
}

/* Acts on a join or leave asked for through sysfs. Returns whether there was one. */
bool srp_member_follow(struct srp_member *member)
{
	bool leaving, joining;

	close_spent(member, false);
	mutex_lock(&member->mutex);
	leaving = member->leaving;
	joining = member->wanted;
	mutex_unlock(&member->mutex);
	if ((leaving || joining) && member->session)
		say_goodbye(member);
	if (leaving || !joining)
		drop_lun_policy(member);
	if (!leaving && !joining)
		return false;

	mutex_lock(&member->mutex);
	swap(member->session, member->wanted);
	if (member->leaving) {
		srp_session_free(member->session);
		member->session = NULL;
		member->leaving = false;
		member->trouble[0] = '\0';
		WRITE_ONCE(member->state, SRP_STANDALONE);
	}
	mutex_unlock(&member->mutex);
	wake_up_all(&member->left);
	return true;
}

static int ask_to_join(struct srp_member *member, struct gendisk *disk,
		       sector_t sector)
{
	struct srp_session *session = srp_session_new(
		disk, sector, member->name, member->config, member->exempt);

	if (IS_ERR(session))
		return PTR_ERR(session);
	member->wanted = session;
	strscpy(member->disk_name, disk->disk_name, sizeof(member->disk_name));
	member->diskseq = disk->diskseq;
	member->sector = sector;
	member->trouble[0] = '\0';
	WRITE_ONCE(member->state, SRP_JOINING);
	return 0;
}

/* The region's LUN may have gone, and come back under another name. */
static bool is_elsewhere(const struct srp_member *member, struct gendisk *disk,
			 sector_t sector)
{
	return member->state != SRP_STANDALONE &&
	       (member->sector != sector ||
		(member->state != SRP_ISOLATED &&
		 strcmp(member->disk_name, disk->disk_name)));
}

/* Joining again changes nothing, but an isolated host starts afresh. */
int srp_member_join(struct srp_member *member, struct gendisk *disk,
		    sector_t sector, struct srp_error *err)
{
	unsigned int block = queue_logical_block_size(disk->queue);
	int ret = 0;

	if (sector >= get_capacity(disk))
		return srp_fail(err, 0,
				"sector %llu is past the end of the disk",
				sector);
	if (block > SRP_BLOCK || sector % (block >> SECTOR_SHIFT))
		return srp_fail(
			err, 0,
			"a region at sector %llu does not suit blocks of %u bytes",
			sector, block);

	mutex_lock(&member->mutex);
	if (member->leaving || is_elsewhere(member, disk, sector)) {
		srp_fail(
			err, 0,
			"this host has not left the region at sector %llu of %s",
			member->sector, member->disk_name);
		ret = -EBUSY;
	} else if (member->state == SRP_STANDALONE ||
		   member->state == SRP_ISOLATED) {
		ret = ask_to_join(member, disk, sector);
		if (ret)
			srp_fail(err, 0, "cannot join: error %d", ret);
	}
	mutex_unlock(&member->mutex);
	return ret;
}

void srp_member_leave(struct srp_member *member)
{
	mutex_lock(&member->mutex);
	member->leaving = member->state != SRP_STANDALONE;
	if (!member->leaving)
		member->trouble[0] = '\0';
	mutex_unlock(&member->mutex);
}

int srp_member_set_name(struct srp_member *member, const char *name,
			struct srp_error *err)
{
	size_t len = 0;
	int ret = 0;

	while (srp_host_char(name[len]))
		len++;
	if (!len || len > SRP_MAX_HOST_NAME ||
	    (name[len] && strcmp(name + len, "\n")))
		return srp_fail(
			err, 0,
			"a host's name is 1 to %d printable ASCII characters, with no space",
			SRP_MAX_HOST_NAME);

	mutex_lock(&member->mutex);
	if (member->state == SRP_STANDALONE) {
		strscpy(member->name, name, len + 1);
	} else if (!sysfs_streq(member->name, name)) {
		srp_fail(err, 0, "leave the region before renaming this host");
		ret = -EBUSY;
	}
	mutex_unlock(&member->mutex);
	return ret;
}

void srp_member_init(struct srp_member *member, struct srp_config *config,
		     struct task_struct **exempt)
{
	member->exempt = exempt;
	member->config = config;
	mutex_init(&member->mutex);
	init_waitqueue_head(&member->left);
	INIT_LIST_HEAD(&member->spent);
	strscpy(member->name, init_utsname()->nodename, sizeof(member->name));
	for (char *c = member->name; *c; c++)
		if (!srp_host_char(*c))
			*c = '_';
	if (!*member->name)
		strscpy(member->name, "unnamed", sizeof(member->name));
}

/* After the control thread has stopped. May wait for the LUN. */
void srp_member_release(struct srp_member *member)
{
	if (member->session)
		say_goodbye(member);
	srp_session_free(member->wanted);
	close_spent(member, true);
}
