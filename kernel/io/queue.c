// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Holding requests, and letting them go: mClock says whose turn it is, and the
 * host's depth whether there is a place for it in the device.
 *
 * Every change under the lock ends in srp_queue_unlock(), which leaves behind
 * what it would take for a request to go: a number in flight, and a time.
 * Completion and the timer only compare against that, and run the queue if it is
 * met.
 */
#include "kernel/io/queue.h"
#include "kernel/trace.h"

/* Requests that lie this close together on the disk may go as a batch. */
#define BATCH_SECTORS (SZ_4M >> SECTOR_SHIFT)

/* At a high limit, one timer interrupt lets several requests go. */
#define MIN_TIMER_NS (200 * NSEC_PER_USEC)

/* Keeps the depth credit's arithmetic within 64 bits. */
#define MAX_SETTLE_NS (16 * NSEC_PER_SEC)

/* What an IO is charged, and what it counts for against caps. */
struct price {
	u32 cost;
	struct srp_raw_io raw;
};

/* Stands in a lane for a write that the kernel will not give to the elevator. */
struct ticket {
	struct list_head link;
	struct srp_owner owner;
	struct completion granted;
	u64 start_ns;
	struct price price;
};

void srp_lane_init(struct srp_lane *lane)
{
	INIT_LIST_HEAD(&lane->fresh);
	INIT_LIST_HEAD(&lane->bulk);
	INIT_LIST_HEAD(&lane->tickets);
	INIT_LIST_HEAD(&lane->waiters);
}

static enum hrtimer_restart timer_fired(struct hrtimer *timer)
{
	struct srp_queue *sq = container_of(timer, struct srp_queue, timer);

	blk_mq_run_hw_queues(READ_ONCE(sq->q), true);
	return HRTIMER_NORESTART;
}

void srp_queue_init(struct srp_queue *sq, struct gendisk *disk)
{
	const struct srp_rates urgent = { SRP_MILLI, SRP_UNLIMITED,
					  SRP_DEFAULT_SHARES * SRP_MILLI };
	const struct srp_depths depths = { SRP_INITIAL_DEPTH,
					   SRP_INITIAL_DEPTH };

	spin_lock_init(&sq->lock);
	sq->q = disk->queue;
	sq->dev = disk_devt(disk);
	srp_lane_init(&sq->urgent);
	INIT_LIST_HEAD(&sq->ready);
	srp_hrtimer_setup(&sq->timer, timer_fired);
	srp_queue_set_rates(sq, &sq->urgent, &urgent, SRP_DEFAULT_BURST);
	srp_queue_set_depth(sq, depths, SRP_DEFAULT_LATENCY_NS);
}

/*
 * The queue is frozen, so nothing is held and nothing can arm the timer again.
 * The control thread may go on calling in, but no longer reaches the queue.
 */
void srp_queue_stop(struct srp_queue *sq)
{
	WARN_ON_ONCE(sq->nr_queued || atomic_read(&sq->in_flight));
	hrtimer_cancel(&sq->timer);
	spin_lock(&sq->lock);
	sq->q = NULL;
	spin_unlock(&sq->lock);
}

void srp_queue_resume(struct srp_queue *sq, struct request_queue *q)
{
	spin_lock(&sq->lock);
	sq->q = q;
	sq->timer_ns = 0;
	spin_unlock(&sq->lock);
}

/*
 * How many requests may be in flight. A depth of 2.5 is kept as an average:
 * credit comes in at the depth and goes out as device time, and a third request
 * may go while any is left.
 */
static unsigned int shared_depth(struct srp_queue *sq, u64 now)
{
	if (atomic_read(&sq->in_flight) >= sq->whole_depth) {
		u64 busy_ns = atomic64_read(&sq->busy_ns);
		u64 passed = min_t(u64, now - sq->settled_ns, MAX_SETTLE_NS);
		u64 used = min_t(u64, busy_ns - sq->settled_busy_ns,
				 MAX_SETTLE_NS * sq->max_depth);
		s64 credit = sq->credit + passed * sq->depth - used * SRP_MILLI;

		sq->credit = clamp(credit, -sq->credit_bound, sq->credit_bound);
		sq->settled_ns = now;
		sq->settled_busy_ns = busy_ns;
	}
	return min(sq->whole_depth + (sq->credit >= 0), sq->max_depth);
}

static unsigned int full_depth(struct srp_queue *sq, unsigned int shared)
{
	return min(shared + sq->reserved_extra, sq->max_depth);
}

static void arm_timer(struct srp_queue *sq, u64 when, u64 now)
{
	when = max(when, now + MIN_TIMER_NS);
	if (sq->timer_ns > now && sq->timer_ns <= when)
		return;
	sq->timer_ns = when;
	hrtimer_start(&sq->timer, ns_to_ktime(when), HRTIMER_MODE_ABS);
}

static void publish_backlog(struct srp_queue *sq, u64 now)
{
	struct srp_mclock *mc = &sq->mclock;
	unsigned int shared = shared_depth(sq, now);
	unsigned int all = full_depth(sq, shared);
	u64 release = all ? srp_mclock_next_release(mc) : SRP_NEVER;
	u64 due = release, wake;

	if (all > shared)
		due = min(due, srp_mclock_next_reserved(mc));
	if (!shared)
		due = min(due, now - sq->credit / (s64)sq->depth + 1);

	/* From a depth of 1, a completion comes soon enough for a reservation. */
	wake = sq->whole_depth ? release : due;
	if (wake != SRP_NEVER && wake > now)
		arm_timer(sq, wake, now);
	/* A timer set for earlier must lead back here, to be set again. */
	if (sq->timer_ns > now)
		due = min(due, sq->timer_ns);

	WRITE_ONCE(sq->room, srp_mclock_has_ready(mc) ? shared : 0);
	WRITE_ONCE(sq->due_room, max(all, 1U));
	WRITE_ONCE(sq->due_ns, due);
}

/* The rest of srp_queue_unlock(). */
void srp_queue_unlock_backlog(struct srp_queue *sq, u64 now)
	__releases(&sq->lock)
{
	if (list_empty(&sq->ready))
		publish_backlog(sq, now);
	else
		WRITE_ONCE(sq->room, INT_MAX);
	spin_unlock(&sq->lock);
	/*
	 * Pairs with srp_queue_finish(). Either it sees what was published, or
	 * the queue run that follows here sees its completion.
	 */
	smp_mb();
}

/* The rest of srp_queue_has_work(). */
bool srp_queue_is_due(struct srp_queue *sq, int in_flight)
{
	u64 due_ns = READ_ONCE(sq->due_ns);

	if (srp_queue_draining(sq))
		return true;
	return due_ns != SRP_NEVER && in_flight < READ_ONCE(sq->due_room) &&
	       ktime_get_ns() >= due_ns;
}

/* A request is charged when it leaves, so it may grow freely until then. */
bool srp_queue_merge(struct srp_queue *sq, struct srp_lane *lane,
		     struct bio *bio, unsigned int nr_segs)
{
	bool merged;

	spin_lock(&sq->lock);
	merged = blk_bio_list_merge(sq->q, &lane->bulk, bio, nr_segs) ||
		 blk_bio_list_merge(sq->q, &lane->fresh, bio, nr_segs);
	spin_unlock(&sq->lock);
	return merged;
}

void srp_queue_prepare(struct request *rq)
{
	rq_workload(rq) = NULL;
}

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

static void enter_lane(struct srp_queue *sq, struct srp_lane *lane, u64 now)
{
	WRITE_ONCE(sq->nr_queued, sq->nr_queued + 1);
	WRITE_ONCE(lane->nr_queued, lane->nr_queued + 1);
	if (lane->nr_queued > 1)
		return;
	lane->backlog_start_ns = now;
	srp_mclock_wake(&sq->mclock, &lane->flow, now);
}

static struct price price_of(enum req_op op, unsigned int bytes)
{
	bool has_data = op == REQ_OP_READ || op == REQ_OP_WRITE;

	return (struct price){ srp_cost(bytes, has_data),
			       { has_data ? bytes : 0, op_is_write(op) } };
}

static __always_inline void count_departure(struct srp_owner owner,
					    struct price price, u64 queue_ns)
{
	struct srp_usage *usage = &owner.workload->usage;

	usage->requests++;
	usage->charged += price.cost;
	usage->writes += price.raw.write;
	usage->bytes[price.raw.write] += price.raw.bytes;
	usage->queue_ns += queue_ns;
	owner.source->requests++;
	owner.source->charged += price.cost;
	owner.source->queue_ns += queue_ns;
}

/*
 * A polled request ends only when its submitter cares to look. So it is charged,
 * but neither timed nor counted in the depth, which it could pin.
 */
static bool is_polled(struct request *rq)
{
	return rq->mq_hctx->type == HCTX_TYPE_POLL;
}

static noinline void watch_request(struct srp_workload *workload,
				   struct request *rq, u64 now)
{
	u32 outstanding = workload->inserted -
			  atomic64_read(&workload->completed);
	struct srp_lane *twin = srp_lane_twin(&workload->lane);
	u32 waiting = workload->lane.nr_queued + (twin ? twin->nr_queued : 0);

	srp_watch_dispatch(&workload->watch, rq, outstanding,
			   outstanding <= waiting + 1, now);
	rq_source(rq) = (void *)(unsigned long)(now | 1);
}

/* For a request that is in no lane, or no longer. */
static __always_inline void start_request(struct srp_queue *sq,
					  struct request *rq, u64 now)
{
	struct srp_workload *workload = rq_workload(rq);

	rq_source(rq) = (void *)(unsigned long)(now & ~1ULL);
	if (srp_watch_due(&workload->watch))
		watch_request(workload, rq, now);
	if (is_polled(rq))
		workload->usage.untimed++;
	else
		atomic_inc(&sq->in_flight);
}

/* With room in the device and nobody waiting for it, there is nothing to decide. */
static bool pass_through(struct srp_queue *sq, struct request *rq,
			 struct srp_owner owner, u64 now)
{
	struct price price = price_of(req_op(rq), blk_rq_bytes(rq));

	if (atomic_read(&sq->in_flight) >= sq->whole_depth ||
	    !srp_mclock_pass(&sq->mclock, &owner.workload->lane.flow,
			     price.cost, now))
		return false;
	count_departure(owner, price, 0);
	trace_srp_dispatch(sq->dev, owner.workload->cgroup_id, price.cost, 0,
			   false);
	start_request(sq, rq, now);
	return true;
}

static noinline void hold(struct srp_queue *sq, struct srp_lane *lane,
			  struct request *rq, struct srp_source *source,
			  u64 now)
{
	rq_source(rq) = source;
	if (source->nr_queued++) {
		list_move_tail(&rq->queuelist, &lane->bulk);
	} else {
		list_move_tail(&rq->queuelist, &lane->fresh);
		lane->nr_fresh++;
	}
	enter_lane(sq, lane, now);
}

/*
 * A request that needs no turn stays on its list, for the caller to add to
 * sq->ready. Without an owner, it goes next and uncharged. @flowing says that the
 * driver has taken all that was ready: if not, order matters, whatever the depth.
 */
void srp_queue_insert(struct srp_queue *sq, struct request *rq,
		      struct srp_owner owner, bool flowing, u64 now)
{
	struct srp_lane *lane;

	if (!owner.workload)
		return;
	rq_workload(rq) = owner.workload;
	owner.workload->inserted++;
	activate(sq, owner.workload);

	lane = srp_lane_of(sq, owner.workload, rq->bio);
	if (lane->nr_passing)
		lane->nr_passing--;
	if (!flowing || srp_lane_has_waiters(lane) || lane == &sq->urgent ||
	    !pass_through(sq, rq, owner, now))
		hold(sq, lane, rq, owner.source, now);
}

/* The list whose head is the lane's next request. */
static struct list_head *next_list(struct srp_lane *lane)
{
	if (list_empty(&lane->bulk) ||
	    (lane->nr_fresh && !lane->fresh_went_last))
		return &lane->fresh;
	return &lane->bulk;
}

static struct request *next_request(struct srp_lane *lane)
{
	return list_first_entry_or_null(next_list(lane), struct request,
					queuelist);
}

static enum srp_backlog backlog_behind(struct srp_lane *lane,
				       struct request *rq)
{
	struct request *next;

	if (!lane->nr_queued)
		return SRP_BACKLOG_NONE;
	next = rq ? next_request(lane) : NULL;
	if (next &&
	    abs((s64)(blk_rq_pos(next) - blk_rq_pos(rq))) <= BATCH_SECTORS)
		return SRP_BACKLOG_NEAR;
	return SRP_BACKLOG_FAR;
}

/* An IO on its way out of a lane. */
struct departure {
	struct srp_owner owner;
	struct request *rq; /* NULL for a ticket */
	struct ticket *ticket;
	u64 start_ns;
	struct price price;
};

/* Its workload has had a backlog for as long as either of its lanes has. */
static void end_backlog(struct srp_workload *workload, struct srp_lane *lane,
			u64 now)
{
	struct srp_lane *twin = srp_lane_twin(lane);

	if (twin && twin->nr_queued)
		twin->backlog_start_ns = min(twin->backlog_start_ns,
					     lane->backlog_start_ns);
	else
		workload->usage.backlog_ns += now - lane->backlog_start_ns;
}

static void charge_workload(struct srp_workload *workload, struct price price,
			    bool in_turn, u64 now)
{
	bool capped = unlikely(workload->lane.flow.twin);

	if (!in_turn)
		srp_mclock_owe(&workload->lane.flow, price.cost);
	if (capped && in_turn)
		srp_caps_charge(&workload->capped->caps, price.raw, now);
	else if (capped)
		srp_caps_owe(&workload->capped->caps, price.raw);
}

/* Charges the lane whose turn it is, and the IO's workload if that is another. */
static void depart(struct srp_queue *sq, struct srp_turn turn,
		   const struct departure *io, bool draining, u64 now)
{
	struct srp_lane *lane = container_of(turn.flow, struct srp_lane, flow);
	struct srp_workload *workload = io->owner.workload;
	u64 queue_ns = now > io->start_ns ? now - io->start_ns : 0;

	WRITE_ONCE(sq->nr_queued, sq->nr_queued - 1);
	WRITE_ONCE(lane->nr_queued, lane->nr_queued - 1);
	count_departure(io->owner, io->price, queue_ns);
	trace_srp_dispatch(sq->dev, workload->cgroup_id, io->price.cost,
			   queue_ns, turn.reserved);

	charge_workload(workload, io->price, !draining && lane != &sq->urgent,
			now);
	if (!draining)
		srp_mclock_charge(&sq->mclock, turn, io->price.cost,
				  backlog_behind(lane, io->rq), now);
	else if (!lane->nr_queued)
		srp_mclock_sleep(&sq->mclock, turn.flow);

	if (lane->flow.state == SRP_FLOW_THROTTLED)
		trace_srp_throttle(sq->dev, workload->cgroup_id,
				   lane->flow.release.key - now);
	if (!lane->nr_queued && lane != &sq->urgent)
		end_backlog(workload, lane, now);

	/* A submitter woken for room for a few does not sleep after each. */
	if (srp_lane_has_waiters(lane) &&
	    (!lane->nr_queued ||
	     (int)lane->nr_queued * 4 <= srp_queue_spare(sq) * 3))
		wake_up_process(list_first_entry(&lane->waiters,
						 struct srp_waiter, link)
					->task);
}

static __always_inline struct departure take_request(struct srp_lane *lane,
						     struct request *rq,
						     bool fresh)
{
	struct departure io = {
		.owner = { rq_workload(rq), rq_source(rq) },
		.rq = rq,
		.start_ns = rq->start_time_ns,
		.price = price_of(req_op(rq), blk_rq_bytes(rq)),
	};

	list_del_init(&rq->queuelist);
	lane->nr_fresh -= fresh;
	io.owner.source->nr_queued--;
	return io;
}

static struct departure take_ticket(struct srp_queue *sq, struct ticket *ticket)
{
	list_del(&ticket->link);
	WRITE_ONCE(sq->nr_tickets, sq->nr_tickets - 1);
	return (struct departure){ ticket->owner, NULL, ticket,
				   ticket->start_ns, ticket->price };
}

/* Tickets and requests take turns too. */
static struct departure take_next(struct srp_queue *sq, struct srp_lane *lane)
{
	struct request *rq = next_request(lane);

	lane->ticket_went_last = !list_empty(&lane->tickets) &&
				 !(lane->ticket_went_last && rq);
	if (lane->ticket_went_last)
		return take_ticket(sq, list_first_entry(&lane->tickets,
							struct ticket, link));
	lane->fresh_went_last = next_list(lane) == &lane->fresh;
	return take_request(lane, rq, lane->fresh_went_last);
}

static struct request *small_request(struct srp_lane *lane)
{
	struct request *rq;

	list_for_each_entry(rq, &lane->fresh, queuelist)
		if (price_of(req_op(rq), blk_rq_bytes(rq)).cost == 1)
			return rq;
	return NULL;
}

static struct ticket *small_ticket(struct srp_lane *lane)
{
	struct ticket *ticket;

	list_for_each_entry(ticket, &lane->tickets, link)
		if (ticket->price.cost == 1)
			return ticket;
	return NULL;
}

/* The oldest IO that may be a heartbeat, for a lane that is in arrears. */
static bool take_small(struct srp_queue *sq, struct srp_lane *lane,
		       struct departure *io)
{
	struct request *rq = small_request(lane);
	struct ticket *ticket = small_ticket(lane);

	if (ticket && (!rq || ticket->start_ns < rq->start_time_ns))
		*io = take_ticket(sq, ticket);
	else if (rq)
		*io = take_request(lane, rq, true);
	return ticket || rq;
}

static struct srp_turn next_turn(struct srp_queue *sq, bool draining, u64 now)
{
	unsigned int shared, in_flight;

	if (draining)
		return (struct srp_turn){ srp_mclock_any(&sq->mclock), false };
	shared = shared_depth(sq, now);
	in_flight = atomic_read(&sq->in_flight);
	if (in_flight >= full_depth(sq, shared))
		return (struct srp_turn){ NULL, false };
	return srp_mclock_pick(&sq->mclock, now, in_flight < shared);
}

static struct request *schedule_request(struct srp_queue *sq, u64 now)
{
	bool draining = srp_queue_draining(sq);
	struct departure io;

	for (;;) {
		struct srp_turn turn = next_turn(sq, draining, now);
		struct srp_lane *lane;

		if (!turn.flow)
			return NULL;
		lane = container_of(turn.flow, struct srp_lane, flow);
		if (likely(!srp_turn_in_arrears(turn))) {
			io = take_next(sq, lane);
		} else if (!take_small(sq, lane, &io)) {
			srp_mclock_skip(&sq->mclock, turn.flow, now);
			continue;
		}
		depart(sq, turn, &io, draining, now);
		if (io.rq)
			break;
		complete(&io.ticket->granted);
	}
	start_request(sq, io.rq, now);
	return io.rq;
}

static __always_inline struct request *take_ready(struct srp_queue *sq)
{
	struct request *rq =
		list_first_entry_or_null(&sq->ready, struct request, queuelist);

	if (rq)
		list_del_init(&rq->queuelist);
	return rq;
}

/* Not inline, so that a queue that keeps up saves no registers for it. */
static noinline struct request *dispatch_backlog(struct srp_queue *sq)
	__releases(&sq->lock)
{
	u64 now = ktime_get_ns();
	struct request *rq = take_ready(sq) ?: schedule_request(sq, now);

	srp_queue_unlock(sq, now);
	return rq;
}

struct request *srp_queue_dispatch(struct srp_queue *sq)
{
	struct request *rq;

	spin_lock(&sq->lock);
	if (sq->nr_queued)
		return dispatch_backlog(sq);
	rq = take_ready(sq);
	srp_queue_unlock(sq, 0);
	return rq;
}

/* @now may come from a plug's cache, and so lie before the dispatch. */
void srp_queue_completed(struct srp_queue *sq, struct request *rq, u64 now)
{
	struct srp_workload *workload = rq_workload(rq);
	s64 device_ns = now - rq_dispatch_ns(rq);

	if (!srp_rq_prepared(rq) || !workload || is_polled(rq) ||
	    device_ns <= 0)
		return;
	atomic64_add(device_ns, &workload->device_ns);
	atomic64_add(device_ns, &sq->busy_ns);
	if (unlikely(rq_dispatch_ns(rq) & 1))
		srp_watch_completion(&workload->watch, device_ns,
				     READ_ONCE(sq->hit_ns), now);
}

/* A requeued request keeps its place in the depth until it gets here. */
void srp_queue_finish(struct srp_queue *sq, struct request *rq)
{
	struct srp_workload *workload = rq_workload(rq);

	if (!workload)
		return;
	rq_workload(rq) = NULL;
	atomic64_inc_return_release(&workload->completed);
	if (is_polled(rq))
		return;
	/* Fully ordered; pairs with srp_queue_unlock(). */
	atomic_dec_return(&sq->in_flight);
	if (srp_queue_has_work(sq))
		blk_mq_run_hw_queue(rq->mq_hctx, true);
}

/*
 * Where a write skips the elevator, its submitter waits for a turn in its stead.
 * The write is then charged, but is neither timed nor counted in the depth.
 */
void srp_queue_wait_turn(struct srp_queue *sq, struct bio *bio,
			 struct srp_owner owner)
{
	struct srp_lane *lane;
	struct ticket ticket = {
		.owner = owner,
		.granted = COMPLETION_INITIALIZER_ONSTACK(ticket.granted),
		.price = price_of(bio_op(bio), bio->bi_iter.bi_size),
	};

	ticket.start_ns = srp_queue_lock(sq);
	lane = srp_lane_of(sq, owner.workload, bio);
	owner.workload->usage.untimed++;
	activate(sq, owner.workload);
	list_add_tail(&ticket.link, &lane->tickets);
	WRITE_ONCE(sq->nr_tickets, sq->nr_tickets + 1);
	enter_lane(sq, lane, ticket.start_ns);
	srp_queue_unlock(sq, ticket.start_ns);

	blk_mq_run_hw_queues(sq->q, false);
	/* A low limit is no hung task. */
	while (!wait_for_completion_io_timeout(&ticket.granted, 10 * HZ))
		;
}

/* The timer runs the queue, since the caller holds nothing that keeps it alive. */
static void unlock_and_run(struct srp_queue *sq, u64 now) __releases(&sq->lock)
{
	if (sq->nr_queued)
		arm_timer(sq, now, now);
	srp_queue_unlock(sq, now);
}

void srp_queue_set_rates(struct srp_queue *sq, struct srp_lane *lane,
			 const struct srp_rates *rates, u32 burst)
{
	u64 now = srp_queue_lock(sq);

	srp_mclock_set_rates(&sq->mclock, &lane->flow, rates, burst, now);
	unlock_and_run(sq, now);
}

/* The workload has its struct srp_capped. */
void srp_queue_set_caps(struct srp_queue *sq, struct srp_workload *workload,
			const struct srp_cap_rates *rates)
{
	struct srp_capped *capped = workload->capped;
	bool any = srp_cap_rates_any(rates);
	u64 now = srp_queue_lock(sq);

	srp_caps_set(&capped->caps, rates, now);
	srp_mclock_pair(&sq->mclock, &workload->lane.flow, &capped->writes.flow,
			&capped->caps, now);
	if (!any)
		srp_mclock_unpair(&workload->lane.flow);
	/* The lane is whole before srp_lane_of() can see it. */
	smp_store_release(&workload->lanes[WRITE],
			  any ? &capped->writes : &workload->lane);
	unlock_and_run(sq, now);
}

/* See srp_queue_spare(). */
static unsigned int max_depth(struct request_queue *q)
{
	unsigned int depth = max_t(unsigned int, READ_ONCE(q->nr_requests) / 2,
				   1);

	if (q->tag_set->flags & BLK_MQ_F_TAG_HCTX_SHARED)
		return depth;
	return min_t(u64, depth * q->nr_hw_queues, SRP_MAX_DEPTH / SRP_MILLI);
}

void srp_queue_set_depth(struct srp_queue *sq, struct srp_depths depths,
			 u64 latency_ns)
{
	u64 now = srp_queue_lock(sq);

	if (sq->q)
		sq->max_depth = max_depth(sq->q);
	WRITE_ONCE(sq->depth, depths.shared);
	sq->whole_depth = min_t(u64, depths.shared / SRP_MILLI, sq->max_depth);
	sq->reserved_extra = DIV_ROUND_UP(depths.reserved - depths.shared,
					  SRP_MILLI);
	/* Completions can come in bunches, a whole depth at a time. */
	sq->credit_bound = 2 * (sq->whole_depth + 1) * SRP_MILLI * latency_ns;
	unlock_and_run(sq, now);
}
