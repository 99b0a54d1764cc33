// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Who goes, and who waits: mClock says whose turn it is, and the host's depth
 * whether there is a place for it in the device.
 *
 * A request that needs no turn is charged and goes on. Of any other, only the bios
 * are kept, and release.c submits them again when their turn comes.
 *
 * Every change under the lock ends in srp_queue_unlock(), which leaves behind
 * what it would take for a turn to come: a number in flight, and a time.
 * Completion only compares against that, and queues the release work if it is met.
 */
#include <trace/events/block.h>

#include "kernel/io/queue.h"
#include "kernel/io/steal.h"
#include "kernel/trace.h"

/* IOs that lie this close together on the disk may go as a batch. */
#define BATCH_SECTORS (SZ_4M >> SECTOR_SHIFT)

/* At a high limit, one timer interrupt lets several IOs go. */
#define MIN_TIMER_NS (200 * NSEC_PER_USEC)

/* Nothing tells an elevator that its queue has thawed. */
#define THAW_POLL_NS (5 * NSEC_PER_MSEC)

static struct workqueue_struct *release_wq;

/* A request, or a run of bios that will be one, as it is let go. */
struct io {
	struct srp_workload *workload;
	struct srp_source *source;
	bool urgent;
	u32 cost;
	struct srp_raw_io raw; /* what it counts for against caps */
	sector_t sector;
	unsigned int bytes;
	u64 queue_ns;
};

static __always_inline struct io io_of(struct bio *first, unsigned int bytes)
{
	enum req_op op = bio_op(first);
	bool has_data = op == REQ_OP_READ || op == REQ_OP_WRITE;

	return (struct io){
		.cost = srp_cost(bytes, has_data),
		.raw = { has_data ? bytes : 0, op_is_write(op) },
		.sector = first->bi_iter.bi_sector,
		.bytes = bytes,
	};
}

static __always_inline struct srp_past past_of(const struct io *io)
{
	return (struct srp_past){
		min_t(u64, io->queue_ns / NSEC_PER_USEC, U32_MAX), io->raw.bytes
	};
}

void srp_queue_wake_releaser(struct srp_queue *sq)
{
	queue_work(release_wq, sq->release_work);
}

static enum hrtimer_restart timer_fired(struct hrtimer *timer)
{
	srp_queue_wake_releaser(container_of(timer, struct srp_queue, timer));
	return HRTIMER_NORESTART;
}

static void arm_timer(struct srp_queue *sq, u64 when, u64 now)
{
	when = max(when, now + MIN_TIMER_NS);
	if (sq->timer_ns > now && sq->timer_ns <= when)
		return;
	sq->timer_ns = when;
	hrtimer_start(&sq->timer, ns_to_ktime(when), HRTIMER_MODE_ABS);
}

/* Credit matters only while the places that are always there are taken. */
static void settle_places(struct srp_queue *sq, u64 now)
{
	if (atomic_read(&sq->in_flight) >= sq->places.whole)
		srp_places_settle(&sq->places, atomic64_read(&sq->busy_ns),
				  now);
}

/* The release work would wait in it, and might have the rescuer of all devices. */
static bool is_frozen(struct srp_queue *sq)
{
	return percpu_ref_is_dying(&sq->q->q_usage_counter);
}

static void publish_freeze(struct srp_queue *sq, u64 now)
{
	WRITE_ONCE(sq->room, 0);
	WRITE_ONCE(sq->due_ns, SRP_NEVER);
	arm_timer(sq, now + THAW_POLL_NS, now);
}

static void publish_backlog(struct srp_queue *sq, u64 now)
{
	struct srp_mclock *mc = &sq->lanes.mclock;
	unsigned int shared, all;
	u64 release, due, wake;

	settle_places(sq, now);
	shared = srp_places_shared(&sq->places);
	all = srp_places_all(&sq->places);
	release = all ? srp_mclock_next_release(mc) : SRP_NEVER;
	due = release;
	if (all > shared)
		due = min(due, srp_mclock_next_reserved(mc));
	if (!shared)
		due = min(due, now + srp_places_wait_ns(&sq->places));

	/* From a depth of 1, a completion comes soon enough for a reservation. */
	wake = sq->places.whole ? release : due;
	if (wake != SRP_NEVER && wake > now)
		arm_timer(sq, wake, now);

	WRITE_ONCE(sq->room, srp_mclock_has_ready(mc) ? shared : 0);
	WRITE_ONCE(sq->due_room, max(all, 1U));
	WRITE_ONCE(sq->due_ns, due);
}

static bool has_turn(struct srp_queue *sq)
{
	int in_flight = atomic_read(&sq->in_flight);
	u64 due_ns = READ_ONCE(sq->due_ns);

	return in_flight < READ_ONCE(sq->room) ||
	       (due_ns != SRP_NEVER && in_flight < READ_ONCE(sq->due_room) &&
		ktime_get_ns() >= due_ns);
}

/*
 * Queues the release work if it has something to do, in any context. Whoever
 * changes that calls this after a full barrier, so one of any two sees both changes.
 * The worker itself does so as it ends.
 */
void srp_queue_poke(struct srp_queue *sq)
{
	if (srp_queue_holds_any(sq) && !srp_ready_count(&sq->ready) &&
	    !(srp_in_releaser(sq) && in_task()) && has_turn(sq))
		srp_queue_wake_releaser(sq);
}

/* The rest of srp_queue_unlock(). */
void srp_queue_publish(struct srp_queue *sq, u64 now)
{
	if (unlikely(is_frozen(sq)))
		publish_freeze(sq, now);
	else
		publish_backlog(sq, now);
	smp_mb(); /* see srp_queue_poke() */
	srp_queue_poke(sq);
}

/* Has the control thread take a look. */
void srp_queue_kick(struct srp_queue *sq)
{
	struct task_struct *controller = READ_ONCE(sq->controller);

	if (!xchg(&sq->kicked, true) && controller)
		wake_up_process(controller);
}

static void activate(struct srp_queue *sq, struct srp_workload *workload)
{
	if (likely(workload->active))
		return;
	workload->active = true;
	srp_queue_kick(sq);
}

/* What went by the urgent lane, its workload owes. */
static noinline void charge_aside(struct srp_workload *workload, u32 cost,
				  struct srp_raw_io raw, bool urgent, u64 now)
{
	if (urgent)
		srp_tags_owe(&workload->tags, cost);
	if (workload->tags.caps && urgent)
		srp_caps_owe(&workload->capped->caps, raw);
	else if (workload->tags.caps)
		srp_caps_charge(&workload->capped->caps, raw, now);
}

static noinline void watch(struct srp_workload *workload, sector_t sector,
			   unsigned int bytes, u64 arrival_ns, u64 now)
{
	u32 in_device = workload->usage.requests -
			atomic64_read(&workload->completed);

	srp_watch_dispatch(&workload->watch, sector, bytes,
			   in_device + srp_workload_held(workload),
			   in_device <= 1, arrival_ns, now);
}

/* Charges all but the tags of its lane. Returns whether the IO is to be watched. */
static __always_inline bool let_go(struct srp_queue *sq, const struct io *io,
				   bool reserved, u64 now)
{
	struct srp_workload *workload = io->workload;
	struct srp_usage *usage = &workload->usage;

	if (unlikely(io->urgent || workload->tags.caps))
		charge_aside(workload, io->cost, io->raw, io->urgent, now);
	activate(sq, workload);
	usage->requests++;
	usage->charged += io->cost;
	usage->writes += io->raw.write;
	usage->bytes[io->raw.write] += io->raw.bytes;
	usage->queue_ns += io->queue_ns;
	io->source->requests++;
	io->source->charged += io->cost;
	io->source->queue_ns += io->queue_ns;
	trace_srp_dispatch(sq->dev, workload->cgroup_id, io->cost, io->queue_ns,
			   reserved);

	if (!srp_watch_due(&workload->watch))
		return false;
	watch(workload, io->sector, io->bytes, now - io->queue_ns, now);
	return true;
}

/* With room in the device and nobody waiting for it, there is nothing to decide. */
static __always_inline bool pass(struct srp_queue *sq, struct request *rq,
				 struct io io, u64 now)
{
	struct srp_rq *data = srp_rq(rq);
	struct srp_lane *lane;
	bool watched;

	io.source = data->source;
	io.workload = READ_ONCE(io.source->workload);
	io.urgent = data->urgent;
	lane = srp_lane_for(&sq->lanes, io.workload, io.raw.write, io.urgent);
	if (atomic_read(&sq->in_flight) >= sq->places.whole ||
	    srp_ready_count(&sq->ready) >= SRP_MAX_READY ||
	    !srp_mclock_pass(&sq->lanes.mclock, &lane->flow, io.cost, now))
		return false;

	watched = let_go(sq, &io, false, now);
	*data = (struct srp_rq){ .past = past_of(&io),
				 .workload = io.workload,
				 .start_ns = now,
				 .watched = watched };
	if (srp_rq_is_polled(rq))
		io.workload->usage.untimed++;
	else
		atomic_inc(&sq->in_flight);
	return true;
}

static void hold(struct srp_queue *sq, struct srp_fifo *fifo,
		 struct bio_list *bios, u64 now)
{
	struct srp_workload *workload =
		READ_ONCE(srp_fifo_source(fifo)->workload);

	activate(sq, workload);
	srp_lanes_hold(&sq->lanes,
		       srp_lane_for(&sq->lanes, workload,
				    fifo->kind != SRP_READS,
				    fifo->kind == SRP_URGENT),
		       fifo, bios, now);
}

/* For a bio that has no request yet. */
void srp_queue_hold(struct srp_queue *sq, struct srp_fifo *fifo,
		    struct bio *bio)
{
	struct bio_list bios = BIO_EMPTY_LIST;
	u64 now;

	srp_bio_detach(bio);
	bio_list_add(&bios, bio);
	now = srp_queue_lock(sq);
	hold(sq, fifo, &bios, now);
	srp_queue_unlock(sq, now);
}

/* Under the lock, since a held bio may complete at once, and its partition go. */
static noinline void hold_request(struct srp_queue *sq, struct request *rq,
				  u64 now)
{
	struct srp_rq *data = srp_rq(rq);
	struct srp_fifo *fifo = srp_fifo_for(data->source, rq->cmd_flags,
					     data->urgent);
	struct bio_list bios = BIO_EMPTY_LIST;

	list_del_init(&rq->queuelist);
	srp_steal_bios(&bios, rq);
	hold(sq, fifo, &bios, now);
}

/* A flush or FUA write is judged before it is inserted, which may be too late. */
void srp_queue_admit_flush(struct srp_queue *sq, struct request *rq,
			   struct bio *bio)
{
	u64 now = srp_queue_lock(sq);

	if (!pass(sq, rq, io_of(bio, bio->bi_iter.bi_size), now))
		srp_bio_divert(bio);
	srp_queue_unlock(sq, now);
}

static bool is_new(struct request *rq)
{
	return srp_rq_prepared(rq) && !srp_rq(rq)->workload &&
	       srp_rq(rq)->source;
}

/* Leaves on the list those that may go. */
static void admit(struct srp_queue *sq, struct list_head *list)
{
	u64 now = srp_queue_lock(sq);
	struct request *rq, *next;

	list_for_each_entry_safe(rq, next, list, queuelist)
		if (is_new(rq) &&
		    (op_is_flush(rq->cmd_flags) ||
		     !pass(sq, rq, io_of(rq->bio, blk_rq_bytes(rq)), now)))
			hold_request(sq, rq, now);
	srp_queue_unlock(sq, now);
}

/* A request that was released, requeued or is not scheduled needs no turn. */
void srp_queue_insert(struct srp_queue *sq, struct list_head *list)
{
	struct request *rq;
	int nr = 0;

	if (!srp_in_releaser(sq))
		admit(sq, list);
	list_for_each_entry(rq, list, queuelist) {
		trace_block_rq_insert(rq);
		nr++;
	}
	if (nr)
		srp_ready_add(&sq->ready, list, nr);
}

struct request *srp_queue_dispatch(struct srp_queue *sq)
{
	struct request *rq = srp_ready_take(&sq->ready);

	if (srp_queue_holds_any(sq))
		srp_queue_poke(sq);
	return rq;
}

static struct srp_turn next_turn(struct srp_queue *sq, u64 now)
{
	unsigned int in_flight;

	settle_places(sq, now);
	in_flight = atomic_read(&sq->in_flight);
	if (in_flight >= srp_places_all(&sq->places))
		return (struct srp_turn){ NULL, false };
	return srp_mclock_pick(&sq->lanes.mclock, now,
			       in_flight < srp_places_shared(&sq->places));
}

static enum srp_backlog backlog_behind(struct srp_fifo *fifo, sector_t sector)
{
	struct bio *next = bio_list_peek(&fifo->bios);

	if (!next)
		return SRP_BACKLOG_NONE;
	if (abs((s64)(next->bi_iter.bi_sector - sector)) <= BATCH_SECTORS)
		return SRP_BACKLOG_NEAR;
	return SRP_BACKLOG_FAR;
}

static struct srp_departure depart(struct srp_queue *sq, struct srp_turn turn,
				   u64 now)
{
	struct srp_fifo *fifo = srp_next_fifo(turn.flow);
	struct srp_workload *workload = srp_fifo_workload(fifo);
	struct srp_run run = srp_lanes_take(&sq->lanes, fifo, now);
	struct io io = io_of(run.bios.head, run.bytes);
	bool watched;

	io.workload = workload;
	io.source = srp_fifo_source(fifo);
	io.urgent = fifo->kind == SRP_URGENT;
	io.queue_ns = now - srp_bio_time(run.bios.head);
	watched = let_go(sq, &io, turn.reserved, now);
	srp_mclock_charge(&sq->lanes.mclock, turn, io.cost,
			  backlog_behind(fifo, io.sector), now);
	if (turn.flow->state == SRP_FLOW_THROTTLED)
		trace_srp_throttle(sq->dev, workload->cgroup_id,
				   turn.flow->due.key - now);
	srp_places_take(&sq->places);
	atomic_inc(&sq->in_flight);
	return (struct srp_departure){ run.bios, workload, past_of(&io),
				       watched };
}

/* A limited host's depth is too small to be rid of a backlog quickly. */
static void follow_freeze(struct srp_queue *sq, u64 now)
{
	if (unlikely(READ_ONCE(sq->frozen)) && xchg(&sq->frozen, false)) {
		srp_lanes_expedite(&sq->lanes, now);
		sq->places.least = SRP_INITIAL_DEPTH / SRP_MILLI;
	}
	if (!sq->lanes.urgent.nr_held)
		sq->places.least = 0;
}

/* Takes what may be submitted next, and returns whether there is any. */
bool srp_queue_next(struct srp_queue *sq, struct srp_departure *departure)
{
	u64 now = srp_queue_lock(sq);

	*departure = (struct srp_departure){};
	follow_freeze(sq, now);
	if (unlikely(!bio_list_empty(&sq->orphans))) {
		bio_list_add(&departure->bios, bio_list_pop(&sq->orphans));
	} else if (sq->lanes.nr_held && !srp_ready_count(&sq->ready) &&
		   !is_frozen(sq)) {
		struct srp_turn turn = next_turn(sq, now);

		if (turn.flow)
			*departure = depart(sq, turn, now);
	}
	srp_queue_unlock(sq, now);
	return !bio_list_empty(&departure->bios);
}

/* A run has made one more request than it was charged for. */
void srp_queue_add_place(struct srp_queue *sq, struct srp_workload *workload)
{
	u64 now = srp_queue_lock(sq);

	workload->usage.requests++;
	workload->usage.charged++;
	srp_tags_owe(&workload->tags, 1);
	atomic_inc(&sq->in_flight);
	srp_queue_unlock(sq, now);
}

void srp_queue_leave_place(struct srp_queue *sq, struct srp_workload *workload)
{
	atomic64_inc_return_release(&workload->completed);
	atomic_dec_return(&sq->in_flight); /* for its barrier */
	if (srp_queue_holds_any(sq))
		srp_queue_poke(sq);
}

/* @now may come from a plug's cache, and so lie before the start. */
void srp_queue_completed(struct srp_queue *sq, struct request *rq, u64 now)
{
	struct srp_rq *data = srp_rq(rq);
	enum srp_bin bin = READ_ONCE(sq->places.phase.bin);
	s64 device_ns = now - data->start_ns;

	if (!srp_rq_prepared(rq) || !data->start_ns || srp_rq_is_polled(rq) ||
	    device_ns <= 0)
		return;
	data->start_ns = 0;
	atomic64_add(device_ns, &data->workload->device_ns);
	atomic64_add(device_ns, &sq->busy_ns);
	if (unlikely(bin != SRP_NO_BIN))
		srp_watch_probed(&data->workload->watch, bin, data->past.bytes);
	if (unlikely(data->watched))
		srp_watch_completion(&data->workload->watch,
				     (u64)data->past.queue_us * NSEC_PER_USEC,
				     device_ns, READ_ONCE(sq->hit_ns), now);
}

/* A requeued request keeps its place in the depth until it gets here. */
void srp_queue_finish(struct srp_queue *sq, struct request *rq)
{
	struct srp_workload *workload = srp_rq(rq)->workload;

	if (!workload)
		return;
	*srp_rq(rq) = (struct srp_rq){};
	if (srp_rq_is_polled(rq))
		atomic64_inc_return_release(&workload->completed);
	else
		srp_queue_leave_place(sq, workload);
}

/*
 * Held bios do not hold up a freeze, but what follows it need not expect them
 * either. So they go out of turn as soon as the queue thaws. Any context.
 */
void srp_queue_note_freeze(struct srp_queue *sq)
{
	WRITE_ONCE(sq->frozen, true);
	srp_queue_wake_releaser(sq);
}

void srp_queue_init(struct srp_queue *sq, struct gendisk *disk)
{
	spin_lock_init(&sq->lock);
	sq->q = disk->queue;
	sq->dev = disk_devt(disk);
	sq->lanes.urgent.flow.tags = &sq->lanes.urgent_tags;
	srp_ready_init(&sq->ready);
	srp_hrtimer_setup(&sq->timer, timer_fired);
}

/*
 * The queue is frozen, so nothing more is held, and nothing arms the timer again.
 * What is held now goes to the queue's next elevator, or fails with its disk. The
 * control thread may go on calling in, but no longer reaches the queue.
 */
void srp_queue_stop(struct srp_queue *sq)
{
	u64 now = srp_queue_lock(sq);

	WRITE_ONCE(sq->q, NULL);
	srp_lanes_empty(&sq->lanes, &sq->orphans, now);
	sq->timer_ns = 0;
	spin_unlock(&sq->lock);
	hrtimer_cancel(&sq->timer);
	srp_queue_wake_releaser(sq);
}

void srp_queue_resume(struct srp_queue *sq, struct request_queue *q)
{
	spin_lock(&sq->lock);
	WRITE_ONCE(sq->q, q);
	spin_unlock(&sq->lock);
}

/* Writeback, and so reclaim, may be waiting for that work. */
int srp_queues_init(void)
{
	release_wq = alloc_workqueue(
		"srp-release", WQ_MEM_RECLAIM | WQ_HIGHPRI | SRP_WQ_PERCPU, 0);
	return release_wq ? 0 : -ENOMEM;
}

void srp_queues_exit(void)
{
	destroy_workqueue(release_wq);
}
