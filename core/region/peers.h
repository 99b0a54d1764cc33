/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_PEERS_H
#define SRP_PEERS_H

#include "core/region/ondisk.h"

/* One slot, as this host has seen it over time. */
struct srp_peer {
	struct srp_report report; /* the last good one */
	int status; /* of the last decode */
	bool known; /* there has been a good one */
	bool moved; /* and it has been seen to change */
	bool silent; /* this host has seen it stand still for long enough */
	bool dead; /* or another host says so */
	u32 still_reads;
	u64 still_ns;
};

struct srp_peers {
	struct srp_super super;
	struct srp_peer *slots;
	u32 window; /* how many slots are worth reading */
	u64 observed_ns;
	/* The reader is no host: it reads all slots, often, and trusts nobody. */
	bool onlooker;
};

int srp_peers_init(struct srp_peers *peers, const struct srp_super *super,
		   u64 now);
int srp_peers_resize(struct srp_peers *peers, const struct srp_super *super);
void srp_peers_release(struct srp_peers *peers);
bool srp_peers_observe(struct srp_peers *peers, const void *region, u64 now,
		       u64 period_ns);
void srp_peers_pause(struct srp_peers *peers, u64 now);
int srp_peers_choose(const struct srp_peers *peers, const char *name);

static inline bool srp_peer_occupied(const struct srp_peer *peer)
{
	return peer->known && !(peer->report.flags & SRP_HOST_LEFT);
}

static inline bool srp_peer_live(const struct srp_peer *peer)
{
	return srp_peer_occupied(peer) && !peer->dead;
}

#endif
