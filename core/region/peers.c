// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Who is in the cluster, judged from successive reads of the slots by the
 * reader's own clock.
 *
 * A newcomer takes the lowest free slot, so the slots that were never used are
 * always the last. Reading up to the first of them is enough to see everyone.
 */
#include "core/region/peers.h"

int srp_peers_init(struct srp_peers *peers, const struct srp_super *super,
		   u64 now)
{
	peers->slots = kvcalloc(super->nr_slots, sizeof(*peers->slots),
				GFP_KERNEL);
	if (!peers->slots)
		return -ENOMEM;
	peers->super = *super;
	peers->window = super->nr_slots;
	srp_peers_pause(peers, now);
	return 0;
}

/* Keeps what is known of each slot. @super has at least as many. */
int srp_peers_resize(struct srp_peers *peers, const struct srp_super *super)
{
	struct srp_peer *slots = kvcalloc(super->nr_slots, sizeof(*slots),
					  GFP_KERNEL);

	if (!slots)
		return -ENOMEM;
	memcpy(slots, peers->slots, peers->super.nr_slots * sizeof(*slots));
	kvfree(peers->slots);
	peers->slots = slots;
	peers->super = *super;
	return 0;
}

void srp_peers_release(struct srp_peers *peers)
{
	for (u32 i = 0; i < peers->super.nr_slots; i++)
		srp_report_release(&peers->slots[i].report);
	kvfree(peers->slots);
	memset(peers, 0, sizeof(*peers));
}

/* After a failed read, start counting again: the peers may be cut off too. */
void srp_peers_pause(struct srp_peers *peers, u64 now)
{
	peers->observed_ns = now;
	for (u32 i = 0; i < peers->super.nr_slots; i++) {
		peers->slots[i].still_reads = 0;
		peers->slots[i].still_ns = 0;
	}
}

static bool is_free(const struct srp_peer *peer)
{
	return !peer->status && !srp_peer_occupied(peer);
}

/* A host allows half a period less, or its timer's jitter could add a whole one. */
static u64 patience_ns(const struct srp_peers *peers, u64 period_ns)
{
	return SRP_DEAD_PERIODS * period_ns -
	       (peers->onlooker ? 0 : period_ns / 2);
}

static void observe(const struct srp_peers *peers, struct srp_peer *peer,
		    const void *slot, u64 passed_ns, u64 period_ns)
{
	const struct srp_super *super = &peers->super;
	struct srp_report *report = &peer->report;
	u64 boot_id = report->boot_id, sequence = report->sequence;
	bool changed;

	peer->status = srp_slot_decode(slot, super->slot_bytes, super->uuid,
				       report);
	if (peer->status == -ENOMEM)
		return;
	changed = report->boot_id != boot_id || report->sequence != sequence;
	if (changed || is_free(peer)) {
		peer->moved = peer->known;
		peer->known = true;
		peer->silent = false;
		peer->dead = false;
		peer->still_reads = 0;
		peer->still_ns = 0;
		return;
	}

	period_ns = max_t(u64, period_ns, report->period_ms * NSEC_PER_MSEC);
	peer->still_ns += passed_ns;
	if (++peer->still_reads >= SRP_DEAD_PERIODS &&
	    peer->still_ns > patience_ns(peers, period_ns)) {
		peer->silent = true;
		peer->dead = true;
	}
}

/*
 * Until it has seen a slot move, a newcomer takes the others' word for it. That
 * word may be old, so it frees a host's share but never its slot.
 */
static void take_hearsay(struct srp_peers *peers)
{
	for (u32 i = 0; i < peers->window; i++) {
		struct srp_peer *peer = &peers->slots[i];

		if (peer->moved || !srp_peer_live(peer))
			continue;
		for (u32 j = 0; j < peers->window; j++)
			if (srp_peer_occupied(&peers->slots[j]) &&
			    srp_report_says_dead(&peers->slots[j].report, i))
				peer->dead = true;
	}
}

/*
 * @region holds the start of the region, up to the end of the window. Returns
 * false if there may be hosts beyond that; the window then covers every slot.
 */
bool srp_peers_observe(struct srp_peers *peers, const void *region, u64 now,
		       u64 period_ns)
{
	const struct srp_super *super = &peers->super;
	/* What held this host up for longer may have held the peers up too. */
	u64 passed_ns = min(now - peers->observed_ns, period_ns);
	u32 used = 0;

	peers->observed_ns = now;
	for (u32 i = 0; i < peers->window; i++) {
		struct srp_peer *peer = &peers->slots[i];

		observe(peers, peer,
			(const u8 *)region + srp_slot_offset(super, i),
			passed_ns, period_ns);
		if (!is_free(peer) || peer->report.sequence)
			used = i + 1;
		cond_resched();
	}
	if (peers->onlooker)
		return true;
	take_hearsay(peers);

	if (used == peers->window && used < super->nr_slots) {
		peers->window = super->nr_slots;
		return false;
	}
	peers->window = min(used + 1, super->nr_slots);
	return true;
}

/* A slot without the region's UUID may be somebody's data. */
static bool is_abandoned(const struct srp_peer *peer)
{
	return peer->silent && (!peer->status || peer->status == -EBADMSG);
}

static bool is_undecided(const struct srp_peer *peer)
{
	return !peer->silent && peer->status != -ENODATA && !is_free(peer) &&
	       (!peer->moved || peer->status);
}

/*
 * The slot that a host of this name should acquire: the one it had before, else a
 * free one, else a dead host's. Returns -EAGAIN while more reads could tell,
 * and -ENOSPC if the region is full.
 */
int srp_peers_choose(const struct srp_peers *peers, const char *name)
{
	int unused = -1, abandoned = -1, none = -ENOSPC;

	for (int i = (int)peers->window; i--;) {
		const struct srp_peer *peer = &peers->slots[i];
		bool namesake = !strcmp(peer->report.host, name);

		if (namesake && (is_free(peer) || is_abandoned(peer)))
			return i;
		if (namesake && is_undecided(peer))
			return -EAGAIN;
		if (is_free(peer))
			unused = i;
		else if (is_abandoned(peer))
			abandoned = i;
		else if (is_undecided(peer))
			none = -EAGAIN;
	}
	if (unused >= 0)
		return unused;
	return abandoned >= 0 ? abandoned : none;
}
