/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Requests that have been let go, on their way to the driver. */
#ifndef SRP_READY_H
#define SRP_READY_H

#include <linux/blk-mq.h>

/*
 * A driver may take fewer requests than the host's depth allows. What piled up
 * here would go in order of arrival, so no more is let go beyond this many.
 * In a domain of several queues that would hold up the others, and is not done.
 */
#define SRP_MAX_READY 4

struct srp_ready {
	spinlock_t lock; /* guards the list; never taken in an interrupt */
	struct list_head list;
};

static inline void srp_ready_init(struct srp_ready *ready)
{
	spin_lock_init(&ready->lock);
	INIT_LIST_HEAD(&ready->list);
}

static inline bool srp_ready_any(const struct srp_ready *ready)
{
	return !list_empty(&ready->list);
}

static inline void srp_ready_add(struct srp_ready *ready,
				 struct list_head *list)
{
	spin_lock(&ready->lock);
	list_splice_tail_init(list, &ready->list);
	spin_unlock(&ready->lock);
}

static inline struct request *srp_ready_take(struct srp_ready *ready)
{
	struct request *rq;

	spin_lock(&ready->lock);
	rq = list_first_entry_or_null(&ready->list, struct request, queuelist);
	if (rq)
		list_del_init(&rq->queuelist);
	spin_unlock(&ready->lock);
	return rq;
}

#endif
