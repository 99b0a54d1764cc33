// SPDX-License-Identifier: GPL-2.0-or-later
/* A domain's queues, as they come, freeze and go. */
#include "kernel/io/ports.h"
#include "kernel/io/wake.h"

/*
 * Held bios do not hold up a freeze, but what follows it need not expect them
 * either. So they go out of turn as soon as the queue thaws. Any context.
 */
void srp_queue_note_freeze(struct srp_port *port)
{
	WRITE_ONCE(port->lun->frozen, true);
	/* Pairs with the xchg() in srp_follow_luns(). */
	smp_store_release(&port->sq->frozen, true);
	srp_queue_wake_releaser(port->sq);
}

int srp_queue_init(struct srp_queue *sq, dev_t dev, work_func_t release)
{
	spin_lock_init(&sq->lock);
	sq->dev = dev;
	sq->lanes.urgent.flow.tags = &sq->lanes.urgent_tags;
	srp_luns_init(&sq->luns);
	srp_queue_init_workers(sq, release);
	return srp_flight_init(&sq->flight);
}

void srp_queue_add(struct srp_queue *sq, struct srp_port *port,
		   struct srp_lun *lun, struct request_queue *q)
{
	u64 now;

	port->sq = sq;
	port->q = q;
	now = srp_queue_lock(sq);
	srp_luns_add(&sq->luns, port, lun);
	srp_places_set_most(&sq->places, srp_luns_count_tags(&sq->luns), now);
	srp_queue_unlock(sq, now);
}

/*
 * The port's queue is frozen, so nothing more is held there. What its LUN holds
 * now goes to the queue's next elevator or another path, or fails with its disk.
 */
void srp_queue_remove(struct srp_port *port)
{
	struct srp_queue *sq = port->sq;
	u64 now = srp_queue_lock(sq);

	srp_luns_remove(&sq->luns, &sq->lanes, port, now);
	srp_queue_unlock(sq, now);
}

/* Once its last port is removed, waits until nothing uses the LUN. */
void srp_lun_settle(struct srp_lun *lun)
{
	/* Pairs with submit_run(). */
	struct srp_worker *submitter = smp_load_acquire(&lun->submitter);

	if (submitter)
		flush_work(&submitter->work);
	srp_orphans_flush(&lun->orphans);
}
