// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Who goes at once, and who waits.
 *
 * A request that needs no turn is charged and goes on. Of any other, only the bios
 * are kept, until they have their turn: see turns.h.
 */
#include <trace/events/block.h>

#include "kernel/io/admit.h"
#include "kernel/io/let_go.h"
#include "kernel/io/relay.h"
#include "kernel/io/steal.h"
#include "kernel/io/wake.h"

/* With room in the device and nobody waiting for it, there is nothing to decide. */
static __always_inline bool pass(struct srp_port *port, struct request *rq,
				 struct srp_io io, u64 now)
{
	struct srp_queue *sq = port->sq;
	struct srp_lane *lane;

	srp_io_route(&io, port->lun, srp_rq(rq)->source);
	io.urgent = srp_rq(rq)->urgent;
	lane = srp_lane_for(&sq->lanes, io.workload, io.write, io.urgent);
	if (!srp_flight_below(&sq->flight,
			      sq->places.whole + sq->luns.excused) ||
	    !srp_flight_below(&io.lun->flight, io.lun->room) ||
	    srp_driver_is_behind(sq, SRP_MAX_READY) ||
	    !srp_mclock_pass(&sq->lanes.mclock, &lane->flow, io.cost, now))
		return false;
	srp_io_charge(&io, false, now);
	srp_io_start(sq, &io, rq, now);
	return true;
}

static void hold(struct srp_port *port, struct srp_fifo *fifo,
		 struct bio_list *bios, u64 now)
{
	struct srp_queue *sq = port->sq;
	bool first = !sq->lanes.nr_held;

	/* Its turn may be now. Unless it goes on to relay, nobody else will look. */
	if (!fifo->nr)
		sq->relay.patience = 0;
	srp_activate(sq, READ_ONCE(srp_fifo_source(fifo)->workload));
	srp_lanes_hold(&sq->lanes, &port->lun->holding, fifo, bios, now);
	if (!port->lun->holding.parked)
		srp_queue_note_lane(sq, fifo->lane);
	if (first)
		smp_mb(); /* pairs with srp_queue_leave_place() */
}

static struct srp_fifo *fifo_of(struct srp_port *port,
				struct srp_source *source, struct bio *bio)
{
	return srp_fifo_for(srp_lun_route(port->lun, source,
					  bio->bi_iter.bi_sector),
			    bio->bi_opf, srp_bio_is_urgent(bio));
}

/* A volume has FIFOs for each of its extents, and counts as a whole. */
static unsigned int backlog_of(struct srp_fifo *fifo, struct srp_source *cgroup)
{
	struct srp_source *source = srp_fifo_source(fifo);

	if (source == cgroup)
		return fifo->nr;
	return max(fifo->nr, srp_workload_held(source->workload));
}

/* How many bios are held where this one of a cgroup's @source would be. */
unsigned int srp_queue_backlog(struct srp_port *port, struct srp_source *source,
			       struct bio *bio)
{
	unsigned int nr;

	spin_lock(&port->sq->lock);
	nr = backlog_of(fifo_of(port, source, bio), source);
	spin_unlock(&port->sq->lock);
	return nr;
}

/*
 * Holds a bio that has no request yet, if it is sure to wait, behind a backlog of fewer
 * than @most. With @relay, its submitter may then be given another to submit.
 */
bool srp_queue_join(struct srp_port *port, struct srp_source *source,
		    struct bio *bio, unsigned int most, bool relay)
{
	struct bio_list bios = BIO_EMPTY_LIST;
	struct srp_queue *sq = port->sq;
	struct srp_fifo *fifo;
	u64 now;

	spin_lock(&sq->lock);
	fifo = fifo_of(port, source, bio);
	if ((!fifo->nr && !srp_mclock_has_ready(&sq->lanes.mclock)) ||
	    backlog_of(fifo, source) >= most)
		goto refuse;
	now = srp_queue_now(sq);
	if (relay && srp_relay_must_unplug(sq, now))
		goto refuse;
	srp_bio_detach(bio);
	bio_list_add(&bios, bio);
	hold(port, fifo, &bios, now);
	__srp_queue_unlock(
		sq, relay && srp_relay_begin(sq, srp_fifo_source(fifo), now),
		now);
	return true;

refuse:
	spin_unlock(&sq->lock);
	return false;
}

/* Under the lock, since a held bio may complete at once, and its partition go. */
static noinline void hold_request(struct srp_port *port, struct request *rq,
				  u64 now)
{
	struct srp_rq *data = srp_rq(rq);
	struct srp_fifo *fifo = srp_fifo_for(
		srp_lun_route(port->lun, data->source, blk_rq_pos(rq)),
		rq->cmd_flags, data->urgent);
	struct bio_list bios = BIO_EMPTY_LIST;

	list_del_init(&rq->queuelist);
	srp_steal_bios(&bios, rq);
	hold(port, fifo, &bios, now);
}

/* A flush or FUA write is judged before it is inserted, which may be too late. */
void srp_queue_admit_flush(struct srp_port *port, struct request *rq,
			   struct bio *bio)
{
	u64 now = srp_queue_lock(port->sq);

	if (!pass(port, rq, srp_io_of(bio, bio->bi_iter.bi_size), now))
		srp_bio_divert(bio);
	srp_queue_unlock(port->sq, now);
}

/* A request that was released, requeued or is not scheduled needs no turn. */
static bool is_new(struct request *rq)
{
	return srp_rq_prepared(rq) && !srp_rq(rq)->workload &&
	       srp_rq(rq)->source;
}

/* Adds @rq and those after it to the batch, but for any that must wait. */
static __always_inline void admit(struct srp_port *port, struct request *rq,
				  struct list_head *list,
				  struct srp_batch *batch)
{
	u64 now = srp_queue_lock(port->sq);
	struct request *next;

	list_for_each_entry_safe_from(rq, next, list, queuelist) {
		if (is_new(rq) &&
		    (op_is_flush(rq->cmd_flags) ||
		     !pass(port, rq, srp_io_of(rq->bio, blk_rq_bytes(rq)),
			   now))) {
			hold_request(port, rq, now);
			continue;
		}
		trace_block_rq_insert(rq);
		srp_batch_add(batch, rq);
	}
	srp_queue_unlock(port->sq, now);
}

/* Only a new request needs the lock. */
void srp_queue_insert(struct srp_port *port, struct list_head *list)
{
	struct srp_batch batch = {};
	struct request *rq;

	list_for_each_entry(rq, list, queuelist) {
		if (is_new(rq)) {
			admit(port, rq, list, &batch);
			break;
		}
		trace_block_rq_insert(rq);
		srp_batch_add(&batch, rq);
	}
	INIT_LIST_HEAD(list);
	if (batch.nr) {
		atomic_add(batch.nr, &port->sq->nr_ready);
		srp_ready_add(&port->ready, &batch);
	}
}
