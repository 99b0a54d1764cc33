// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Linking srp's rq_qos hook, for which the kernel exports nothing.
 *
 * The list may change only under its lock and with the queue frozen. An elevator
 * comes and goes under a freeze, but must not wait for the lock there: before
 * 6.12.58, a writer of io.max holds it while waiting for the thaw. So if the lock
 * is taken, a work item makes the change, with a freeze of its own. Until then,
 * either nothing is scheduled, or the hook outlasts its elevator and does nothing.
 */
#include "kernel/io/hook.h"

static void apply(struct srp_hook *hook)
{
	bool wanted = READ_ONCE(hook->wanted);

	if (wanted && !hook->linked)
		srp_rq_qos_link(&hook->rqos, hook->q);
	else if (!wanted && hook->linked)
		srp_rq_qos_unlink(&hook->rqos, hook->q);
	hook->linked = wanted;
}

static void apply_later(struct work_struct *work)
{
	struct srp_hook *hook = container_of(work, struct srp_hook, work);

	srp_rq_qos_lock(hook->q);
	if (READ_ONCE(hook->wanted) != hook->linked) {
		unsigned int flags = srp_freeze_queue(hook->q);

		apply(hook);
		srp_unfreeze_queue(hook->q, flags);
	}
	srp_rq_qos_unlock(hook->q);
}

/* The queue is frozen. */
void srp_hook_set(struct srp_hook *hook, bool wanted)
{
	WRITE_ONCE(hook->wanted, wanted);
	if (!srp_rq_qos_trylock(hook->q)) {
		queue_work(system_long_wq, &hook->work);
		return;
	}
	apply(hook);
	srp_rq_qos_unlock(hook->q);
}

/* The disk is being deleted, and the kernel has unlinked the hook. */
void srp_hook_exit(struct rq_qos *rqos)
{
	container_of(rqos, struct srp_hook, rqos)->linked = false;
}

void srp_hook_init(struct srp_hook *hook, struct gendisk *disk,
		   struct rq_qos_ops *ops)
{
	srp_rq_qos_init(&hook->rqos, disk, ops);
	hook->q = disk->queue;
	INIT_WORK(&hook->work, apply_later);
}

/* It must no longer be wanted. */
void srp_hook_release(struct srp_hook *hook)
{
	flush_work(&hook->work);
}
