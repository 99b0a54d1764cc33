/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Requests that have been let go, on their way to the driver. */
#ifndef SRP_READY_H
#define SRP_READY_H

#include <linux/blk-mq.h>
#include <linux/llist.h>

/*
 * A driver may take fewer requests than the host's depth allows. What piled up
 * here would go in order of arrival, so no more is let go beyond this many.
 * In a domain of several queues that would hold up the others, and is not done.
 */
#define SRP_MAX_READY 4

/*
 * It has no lock. Until it is dispatched, a request's ipi_list is the elevator's to
 * use, as the hash node that it overlays.
 */
struct srp_ready {
	struct llist_head fresh; /* newest first */
	struct llist_node *sorted; /* older than those, and oldest first */
};

/* Requests to be added together. Start from zero. */
struct srp_batch {
	struct llist_node *newest, *oldest;
	int nr;
};

static inline bool srp_ready_any(const struct srp_ready *ready)
{
	return !llist_empty(&ready->fresh) || READ_ONCE(ready->sorted);
}

static inline void srp_batch_add(struct srp_batch *batch, struct request *rq)
{
	if (!batch->nr++)
		batch->oldest = &rq->ipi_list;
	rq->ipi_list.next = batch->newest;
	batch->newest = &rq->ipi_list;
}

/* The list is nearly always empty. */
static inline void srp_ready_add(struct srp_ready *ready,
				 const struct srp_batch *batch)
{
	if (cmpxchg(&ready->fresh.first, NULL, batch->newest))
		llist_add_batch(batch->newest, batch->oldest, &ready->fresh);
}

/*
 * Takes a whole list, and puts back all but its oldest. Another CPU may find none
 * meanwhile, but this one comes back for the rest, or leaves the queue to be restarted.
 */
static inline struct request *srp_ready_take(struct srp_ready *ready)
{
	struct llist_node *oldest = NULL, *rest;

	if (READ_ONCE(ready->sorted))
		oldest = xchg(&ready->sorted, NULL);
	if (!oldest) {
		oldest = llist_del_all(&ready->fresh);
		if (!oldest)
			return NULL;
		if (oldest->next)
			oldest = llist_reverse_order(oldest);
	}
	rest = oldest->next;
	if (rest && cmpxchg(&ready->sorted, NULL, rest))
		llist_add_batch(llist_reverse_order(rest), rest, &ready->fresh);
	return llist_entry(oldest, struct request, ipi_list);
}

#endif
