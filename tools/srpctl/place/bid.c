// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A host claims, waits until it reads its claim back from the region, and then
 * judges the LUN again with the others' claims as they now stand. Of two that
 * do so at once, the later reader must see the other's claim, so they never
 * both take room that is there for one. Both may give way, and try again.
 */
#include <unistd.h>

#include "place/bid.h"
#include "place/claim.h"
#include "sys/elevator.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/lockfile.h"

/* The first may have been put together before the claim was made. */
#define WRITES_TO_BE_SURE 2

static bool has_room(struct candidate *lun, const struct wish *wish,
		     const struct supply *supply)
{
	candidate_refuse(lun, admission_refusal(wish, supply));
	return !lun->refusal;
}

/* The slot's sum falls short of @due if another claim has ended meanwhile. */
static bool is_published(struct candidate *lun, u64 due)
{
	u64 patience_ns = SRP_DEAD_PERIODS * lun->period_ns +
			  SRP_MIN_IO_TIMEOUT_NS;
	u64 began_ns = now_ns(), pause_ns = ELEVATOR_POLL_NS, sure = U64_MAX;

	do {
		sleep_ns(pause_ns);
		pause_ns = min(2 * pause_ns, lun->period_ns / 2);
		if (candidate_look(lun))
			return false;
		sure = min(sure, lun->own.sequence + WRITES_TO_BE_SURE);
		if (lun->own.claimed_bytes_sec >= due ||
		    lun->own.sequence >= sure)
			return true;
	} while (now_ns() - began_ns < patience_ns);
	candidate_refuse(lun, xasprintf("the claim does not reach the region"));
	return false;
}

static int bid_alone(struct candidate *lun, const struct wish *wish,
		     const char *cgroup)
{
	struct supply others;

	if (candidate_look(lun) || !has_room(lun, wish, &lun->supply))
		return 0;
	if (claim_make(cgroup, &lun->queue, wish->bytes_sec))
		return -1;
	if (!is_published(lun, lun->own.claimed_bytes_sec + wish->bytes_sec))
		return 0;
	others = lun->supply;
	others.claimed -= min(others.claimed, wish->bytes_sec);
	others.nr_claims -= others.nr_claims != 0;
	has_room(lun, wish, &others);
	return 0;
}

/*
 * The bid is won unless it leaves a refusal, and then the caller must release
 * the claim. One host's bids take turns, as its slot shows only their sum.
 */
int bid(struct candidate *lun, const struct wish *wish, const char *cgroup)
{
	char *path = xasprintf(RUN_DIR "/%s.lock", lun->queue.name);
	int lock = lockfile_take(path), ret;

	free(path);
	if (lock < 0)
		return -1;
	ret = bid_alone(lun, wish, cgroup);
	close(lock);
	return ret;
}
