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

/* A worker that has been submitting one run for this long is taken to be caught. */
#define CAUGHT_NS (20 * NSEC_PER_MSEC)

static struct workqueue_struct *release_wq;

/* A request, or a run of bios that will be one, as it is let go. */
struct io {
	struct srp_lun *lun;
	struct srp_workload *workload;
	struct srp_source *source;
	bool urgent;
	bool write;
	u32 cost;
	u32 data_bytes;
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
		.data_bytes = has_data ? bytes : 0,
		.write = op_is_write(op),
		.sector = first->bi_iter.bi_sector,
		.bytes = bytes,
	};
}

static __always_inline struct srp_past past_of(const struct io *io)
{
	return (struct srp_past){ min_t(u64, io->queue_ns / NSEC_PER_USEC,
					U32_MAX),
				  io->data_bytes };
}

void srp_queue_wake_releaser(struct srp_queue *sq)
{
	queue_work(release_wq, &READ_ONCE(sq->worker)->work);
}

/* A freeze can begin just after a turn, and lasts for as long as its LUN stalls. */
static void relieve_worker(struct srp_queue *sq)
{
	if (!READ_ONCE(sq->worker->task) ||
	    (s64)(ktime_get_ns() - READ_ONCE(sq->worker->since_ns)) < CAUGHT_NS)
		return;
	for (int i = 0; i < SRP_NR_WORKERS; i++) {
		if (!READ_ONCE(sq->workers[i].task)) {
			WRITE_ONCE(sq->worker, &sq->workers[i]);
			return;
		}
	}
}

static enum hrtimer_restart timer_fired(struct hrtimer *timer)
{
	srp_queue_wake_releaser(container_of(timer, struct srp_queue, timer));
	return HRTIMER_NORESTART;
}

/* While several LUNs share the workers, they are looked at though nothing completes. */
static void keep_watch(struct srp_queue *sq)
{
	if (srp_luns_several(&sq->luns) && !hrtimer_is_queued(&sq->watchdog))
		hrtimer_start(&sq->watchdog, CAUGHT_NS, HRTIMER_MODE_REL);
}

static enum hrtimer_restart watchdog_fired(struct hrtimer *timer)
{
	struct srp_queue *sq = container_of(timer, struct srp_queue, watchdog);

	if (srp_queue_holds_any(sq)) {
		relieve_worker(sq);
		srp_queue_wake_releaser(sq);
		keep_watch(sq);
	}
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

/* The requests in flight that count against the depth. */
static int places_taken(struct srp_queue *sq)
{
	return atomic_read(&sq->in_flight) - sq->luns.excused;
}

/* Whether the driver takes no more for now: see SRP_MAX_READY. */
static bool driver_is_behind(struct srp_queue *sq, int nr)
{
	return atomic_read(&sq->nr_ready) >= nr && !srp_luns_several(&sq->luns);
}

/* Credit matters only while the places that are always there are taken. */
static void settle_places(struct srp_queue *sq, u64 now)
{
	if (places_taken(sq) >= (int)sq->places.whole)
		srp_places_settle(&sq->places, atomic64_read(&sq->busy_ns),
				  now);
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
	if (wake > now && wake != SRP_NEVER)
		arm_timer(sq, wake, now);
	if (!list_empty(&sq->luns.parked))
		arm_timer(sq, now + THAW_POLL_NS, now);
	keep_watch(sq);

	WRITE_ONCE(sq->room,
		   srp_mclock_has_ready(mc) ? shared + sq->luns.excused : 0);
	WRITE_ONCE(sq->due_room, max(all, 1U) + sq->luns.excused);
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
	if (srp_queue_holds_any(sq) && !driver_is_behind(sq, 1) &&
	    !(READ_ONCE(READ_ONCE(sq->worker)->task) == current && in_task()) &&
	    has_turn(sq))
		srp_queue_wake_releaser(sq);
}

/* The rest of srp_queue_unlock(). */
void srp_queue_publish(struct srp_queue *sq, u64 now)
{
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
				  u32 bytes, bool write, bool urgent, u64 now)
{
	const struct srp_raw_io raw = { bytes, write, cost };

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
		charge_aside(workload, io->cost, io->data_bytes, io->write,
			     io->urgent, now);
	activate(sq, workload);
	usage->requests++;
	usage->charged += io->cost;
	usage->writes += io->write;
	usage->bytes[io->write] += io->data_bytes;
	usage->queue_ns += io->queue_ns;
	io->source->requests++;
	io->source->charged += io->cost;
	io->source->queue_ns += io->queue_ns;
	trace_srp_dispatch(io->lun->dev, workload->id, io->cost, io->queue_ns,
			   reserved);

	if (!srp_watch_due(&workload->watch))
		return false;
	watch(workload, io->sector, io->bytes, now - io->queue_ns, now);
	return true;
}

static void take_place(struct srp_queue *sq, struct srp_lun *lun)
{
	WRITE_ONCE(lun->started, lun->started + 1);
	atomic_inc(&sq->in_flight);
}

/* With room in the device and nobody waiting for it, there is nothing to decide. */
static __always_inline bool pass(struct srp_port *port, struct request *rq,
				 struct io io, u64 now)
{
	struct srp_queue *sq = port->sq;
	struct srp_rq *data = srp_rq(rq);
	struct srp_lane *lane;
	bool watched;

	io.lun = port->lun;
	io.source = srp_lun_route(io.lun, data->source, io.sector);
	io.workload = READ_ONCE(io.source->workload);
	io.urgent = data->urgent;
	lane = srp_lane_for(&sq->lanes, io.workload, io.write, io.urgent);
	if (places_taken(sq) >= (int)sq->places.whole ||
	    srp_lun_in_flight(io.lun) >= io.lun->room ||
	    driver_is_behind(sq, SRP_MAX_READY) ||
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
		take_place(sq, io.lun);
	return true;
}

static void hold(struct srp_port *port, struct srp_fifo *fifo,
		 struct bio_list *bios, u64 now)
{
	activate(port->sq, READ_ONCE(srp_fifo_source(fifo)->workload));
	srp_lanes_hold(&port->sq->lanes, &port->lun->holding, fifo, bios, now);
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

/* Holds a bio that has no request yet, behind a backlog of fewer than @most. */
bool srp_queue_join(struct srp_port *port, struct srp_source *source,
		    struct bio *bio, unsigned int most)
{
	struct bio_list bios = BIO_EMPTY_LIST;
	struct srp_fifo *fifo;
	u64 now;

	spin_lock(&port->sq->lock);
	fifo = fifo_of(port, source, bio);
	if (!fifo->nr || backlog_of(fifo, source) >= most) {
		spin_unlock(&port->sq->lock);
		return false;
	}
	now = srp_queue_now(port->sq);
	srp_bio_detach(bio);
	bio_list_add(&bios, bio);
	hold(port, fifo, &bios, now);
	srp_queue_unlock(port->sq, now);
	return true;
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

	if (!pass(port, rq, io_of(bio, bio->bi_iter.bi_size), now))
		srp_bio_divert(bio);
	srp_queue_unlock(port->sq, now);
}

/* A request that was released, requeued or is not scheduled needs no turn. */
static bool is_new(struct request *rq)
{
	return srp_rq_prepared(rq) && !srp_rq(rq)->workload &&
	       srp_rq(rq)->source;
}

/* From @rq on, leaves on the list only those that may go. Returns how many. */
static int admit(struct srp_port *port, struct request *rq,
		 struct list_head *list)
{
	u64 now = srp_queue_lock(port->sq);
	struct request *next;
	int nr = 0;

	list_for_each_entry_safe_from(rq, next, list, queuelist) {
		if (is_new(rq) &&
		    (op_is_flush(rq->cmd_flags) ||
		     !pass(port, rq, io_of(rq->bio, blk_rq_bytes(rq)), now))) {
			hold_request(port, rq, now);
			continue;
		}
		trace_block_rq_insert(rq);
		nr++;
	}
	srp_queue_unlock(port->sq, now);
	return nr;
}

void srp_queue_insert(struct srp_port *port, struct list_head *list)
{
	struct request *rq;
	int nr = 0;

	list_for_each_entry(rq, list, queuelist) {
		if (is_new(rq)) {
			nr += admit(port, rq, list);
			break;
		}
		trace_block_rq_insert(rq);
		nr++;
	}
	if (nr) {
		atomic_add(nr, &port->sq->nr_ready);
		srp_ready_add(&port->ready, list);
	}
}

struct request *srp_queue_dispatch(struct srp_port *port)
{
	struct request *rq = srp_ready_take(&port->ready);
	struct srp_queue *sq = port->sq;

	if (rq)
		atomic_dec_return(&sq->nr_ready); /* for its barrier */
	if (srp_queue_holds_any(sq))
		srp_queue_poke(sq);
	return rq;
}

static struct srp_lun *lun_of(struct srp_turn turn)
{
	return container_of(srp_next_fifo(turn.flow)->holding, struct srp_lun,
			    holding);
}

static struct srp_turn next_turn(struct srp_queue *sq, u64 now)
{
	struct srp_turn turn = {};
	int taken;

	settle_places(sq, now);
	taken = places_taken(sq);
	if (taken >= (int)srp_places_all(&sq->places))
		return turn;
	do {
		turn = srp_mclock_pick(&sq->lanes.mclock, now,
				       taken < (int)srp_places_shared(
						       &sq->places));
	} while (turn.flow &&
		 !srp_luns_admit(&sq->luns, &sq->lanes, lun_of(turn), now));
	return turn;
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
	struct srp_lun *lun = lun_of(turn);
	struct srp_fifo *fifo = srp_next_fifo(turn.flow);
	struct srp_workload *workload = srp_fifo_workload(fifo);
	struct srp_run run = srp_lanes_take(&sq->lanes, fifo, now);
	struct io io = io_of(run.bios.head, run.bytes);
	bool watched;

	io.lun = lun;
	io.workload = workload;
	io.source = srp_fifo_source(fifo);
	io.urgent = fifo->kind == SRP_URGENT;
	io.queue_ns = now - srp_bio_time(run.bios.head);
	watched = let_go(sq, &io, turn.reserved, now);
	srp_mclock_charge(&sq->lanes.mclock, turn, io.cost,
			  backlog_behind(fifo, io.sector), now);
	if (turn.flow->state == SRP_FLOW_THROTTLED)
		trace_srp_throttle(lun->dev, workload->id,
				   turn.flow->due.key - now);
	if (!lun->usual_ns)
		srp_places_take(&sq->places);
	take_place(sq, lun);
	srp_lun_aim(lun, &run.bios);
	return (struct srp_departure){ run.bios, lun, workload, past_of(&io),
				       watched };
}

static void follow_luns(struct srp_queue *sq, u64 now)
{
	if (unlikely(READ_ONCE(sq->frozen)) && xchg(&sq->frozen, false))
		srp_luns_follow_freezes(&sq->luns, &sq->lanes, now);
	if (srp_luns_several(&sq->luns))
		srp_luns_review(&sq->luns, now);
	/* A limited host's depth is too small to be rid of a backlog quickly. */
	if (unlikely(!list_empty(&sq->luns.parked)) &&
	    srp_luns_resume(&sq->luns, &sq->lanes, now))
		sq->places.least = SRP_INITIAL_DEPTH / SRP_MILLI;
	if (!sq->lanes.urgent.nr_held)
		sq->places.least = 0;
}

/* Takes what the worker may submit next, and returns whether there is any. */
bool srp_queue_next(struct srp_worker *worker, struct srp_departure *departure)
{
	struct srp_queue *sq = worker->sq;
	u64 now = srp_queue_lock(sq);

	*departure = (struct srp_departure){};
	WRITE_ONCE(worker->since_ns, now);
	follow_luns(sq, now);
	if (worker == READ_ONCE(sq->worker) && sq->lanes.nr_held &&
	    !driver_is_behind(sq, 1)) {
		struct srp_turn turn = next_turn(sq, now);

		if (turn.flow) {
			*departure = depart(sq, turn, now);
			WRITE_ONCE(departure->lun->submitter, worker);
		}
	}
	srp_queue_unlock(sq, now);
	return !bio_list_empty(&departure->bios);
}

/* A run has made one more request than it was charged for. */
void srp_queue_add_place(struct srp_queue *sq, struct srp_lun *lun,
			 struct srp_workload *workload)
{
	u64 now = srp_queue_lock(sq);

	workload->usage.requests++;
	workload->usage.charged++;
	srp_tags_owe(&workload->tags, 1);
	take_place(sq, lun);
	srp_queue_unlock(sq, now);
}

inline void srp_queue_leave_place(struct srp_queue *sq, struct srp_lun *lun,
				  struct srp_workload *workload)
{
	atomic64_inc_return_release(&workload->completed);
	atomic_inc(&lun->finished);
	atomic_dec_return(&sq->in_flight); /* for its barrier */
	if (!srp_queue_holds_any(sq))
		return;
	if (unlikely(!READ_ONCE(lun->room)) && srp_lun_drained(lun))
		srp_queue_wake_releaser(sq);
	else
		srp_queue_poke(sq);
}

/* To the control law, the request of a LUN that lags has taken the usual time. */
static __always_inline void count_time(struct srp_port *port,
				       struct srp_workload *workload,
				       u64 device_ns)
{
	struct srp_lun *lun = port->lun;
	u64 usual_ns = READ_ONCE(lun->usual_ns);

	atomic64_add(device_ns, &lun->busy_ns);
	if (unlikely(usual_ns)) {
		usual_ns = min(usual_ns, device_ns);
		atomic64_add(usual_ns, &workload->device_ns);
		atomic64_add(device_ns - usual_ns, &workload->lag_ns);
	} else {
		atomic64_add(device_ns, &workload->device_ns);
		atomic64_add(device_ns, &port->sq->busy_ns);
	}
}

static noinline void watch_completion(struct srp_queue *sq, struct srp_rq *data,
				      u64 now, u64 device_ns)
{
	enum srp_bin bin = READ_ONCE(sq->places.phase.bin);

	if (bin != SRP_NO_BIN)
		srp_watch_probed(&data->workload->watch, bin, data->past.bytes);
	if (data->watched)
		srp_watch_completion(&data->workload->watch,
				     (u64)data->past.queue_us * NSEC_PER_USEC,
				     device_ns, READ_ONCE(sq->hit_ns), now);
}

/* @now may come from a plug's cache, and so lie before the start. */
void srp_queue_completed(struct srp_port *port, struct request *rq, u64 now)
{
	struct srp_rq *data = srp_rq(rq);
	s64 device_ns = now - data->start_ns;

	if (!srp_rq_prepared(rq) || !data->start_ns || srp_rq_is_polled(rq) ||
	    device_ns <= 0)
		return;
	data->start_ns = 0;
	count_time(port, data->workload, device_ns);
	if (unlikely(data->watched ||
		     READ_ONCE(port->sq->places.phase.bin) != SRP_NO_BIN))
		watch_completion(port->sq, data, now, device_ns);
}

/* A requeued request keeps its place in the depth until it gets here. */
void srp_queue_finish(struct srp_port *port, struct request *rq)
{
	struct srp_workload *workload = srp_rq(rq)->workload;

	if (!workload)
		return;
	*srp_rq(rq) = (struct srp_rq){};
	if (srp_rq_is_polled(rq))
		atomic64_inc_return_release(&workload->completed);
	else
		srp_queue_leave_place(port->sq, port->lun, workload);
}

/*
 * Held bios do not hold up a freeze, but what follows it need not expect them
 * either. So they go out of turn as soon as the queue thaws. Any context.
 */
void srp_queue_note_freeze(struct srp_port *port)
{
	WRITE_ONCE(port->lun->frozen, true);
	/* Pairs with the xchg() in follow_luns(). */
	smp_store_release(&port->sq->frozen, true);
	srp_queue_wake_releaser(port->sq);
}

void srp_queue_init(struct srp_queue *sq, dev_t dev, work_func_t release)
{
	spin_lock_init(&sq->lock);
	sq->dev = dev;
	sq->lanes.urgent.flow.tags = &sq->lanes.urgent_tags;
	srp_luns_init(&sq->luns);
	srp_hrtimer_setup(&sq->timer, timer_fired);
	srp_hrtimer_setup(&sq->watchdog, watchdog_fired);
	for (int i = 0; i < SRP_NR_WORKERS; i++) {
		sq->workers[i].sq = sq;
		INIT_WORK(&sq->workers[i].work, release);
	}
	sq->worker = sq->workers;
}

void srp_queue_add(struct srp_queue *sq, struct srp_port *port,
		   struct srp_lun *lun, struct request_queue *q)
{
	u64 now;

	port->sq = sq;
	port->q = q;
	srp_ready_init(&port->ready);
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

/* With no port left nothing is held, and so nothing arms a timer. */
void srp_queue_release(struct srp_queue *sq)
{
	hrtimer_cancel(&sq->watchdog);
	hrtimer_cancel(&sq->timer);
	for (int i = 0; i < SRP_NR_WORKERS; i++)
		flush_work(&sq->workers[i].work);
	/* Any of them may have queued this one as it ended. */
	cancel_work_sync(&sq->worker->work);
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
