// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Putting bios into lanes, and taking them out. They are linked through their own
 * bi_next, so holding one allocates nothing.
 */
#include "compat/block.h"
#include "kernel/io/lane.h"

/* How many bios a run may pass over, as the block layer's own merging does. */
#define MAX_SKIPPED 8

void srp_source_init(struct srp_source *source)
{
	for (int kind = 0; kind < SRP_NR_IO_KINDS; kind++)
		source->fifos[kind].kind = kind;
}

static void count_in(struct srp_lanes *lanes, struct srp_fifo *fifo,
		     unsigned int nr, u64 now)
{
	if (!fifo->lane->nr_held)
		fifo->lane->backlog_start_ns = now;
	fifo->lane->nr_held += nr;
	WRITE_ONCE(fifo->nr, fifo->nr + nr);
	WRITE_ONCE(lanes->nr_held, lanes->nr_held + nr);
}

/* A workload has had a backlog for as long as either of its lanes has. */
static void end_backlog(struct srp_workload *workload, struct srp_lane *lane,
			u64 now)
{
	struct srp_lane *twin = srp_lane_twin(lane);

	if (twin && twin->nr_held)
		twin->backlog_start_ns = min(twin->backlog_start_ns,
					     lane->backlog_start_ns);
	else
		workload->usage.backlog_ns += now - lane->backlog_start_ns;
}

static void count_out(struct srp_lanes *lanes, struct srp_fifo *fifo,
		      unsigned int nr, u64 now)
{
	struct srp_lane *lane = fifo->lane;

	lane->nr_held -= nr;
	if (!lane->nr_held && lane != &lanes->urgent)
		end_backlog(srp_fifo_workload(fifo), lane, now);
	WRITE_ONCE(fifo->nr, fifo->nr - nr);
	WRITE_ONCE(lanes->nr_held, lanes->nr_held - nr);
}

static struct srp_run take_all(struct srp_lanes *lanes, struct srp_fifo *fifo,
			       u64 now)
{
	struct srp_run all = { fifo->bios, fifo->nr };

	bio_list_init(&fifo->bios);
	count_out(lanes, fifo, all.nr, now);
	srp_mclock_sleep(&lanes->mclock, &fifo->lane->flow, &fifo->stream, now);
	return all;
}

static void append(struct srp_lanes *lanes, struct srp_fifo *fifo,
		   struct srp_run *run, u64 now)
{
	if (!fifo->nr)
		srp_mclock_wake(&lanes->mclock, &fifo->lane->flow,
				&fifo->stream, now);
	bio_list_merge(&fifo->bios, &run->bios);
	count_in(lanes, fifo, run->nr, now);
}

/* Under a new policy, what a cgroup has waiting moves along with its new IO. */
static void assign(struct srp_lanes *lanes, struct srp_fifo *fifo,
		   struct srp_lane *lane, u64 now)
{
	struct srp_run waiting = {};

	if (likely(fifo->lane == lane))
		return;
	if (fifo->nr)
		waiting = take_all(lanes, fifo, now);
	fifo->lane = lane;
	srp_stream_reset(&fifo->stream, &lane->flow.tags->level);
	if (waiting.nr)
		append(lanes, fifo, &waiting, now);
}

void srp_lanes_hold(struct srp_lanes *lanes, struct srp_lane *lane,
		    struct srp_fifo *fifo, struct bio_list *bios, u64 now)
{
	struct srp_run run = { *bios };
	struct bio *bio;

	bio_list_for_each(bio, bios)
	{
		srp_bio_time(bio) = now;
		run.nr++;
	}
	assign(lanes, fifo, lane, now);
	append(lanes, fifo, &run, now);
}

static bool may_merge(struct bio *bio)
{
	return bio_has_data(bio) && !(bio->bi_opf & REQ_NOMERGE_FLAGS);
}

static bool continues(const struct srp_run *run, struct bio *bio)
{
	struct bio *last = run->bios.tail;

	return bio_end_sector(last) == bio->bi_iter.bi_sector &&
	       bio_op(last) == bio_op(bio) && may_merge(bio) &&
	       last->bi_ioprio == bio->bi_ioprio &&
	       last->bi_blkg == bio->bi_blkg;
}

static void add_to_run(struct srp_run *run, struct bio *bio)
{
	bio_list_add(&run->bios, bio);
	run->bytes += bio->bi_iter.bi_size;
	run->nr++;
}

static void extend(struct srp_run *run, struct bio_list *waiting)
{
	struct request_queue *q = bdev_get_queue(run->bios.head->bi_bdev);
	struct bio_list skipped = BIO_EMPTY_LIST;
	unsigned int nr_skipped = 0;

	if (!may_merge(run->bios.head) || blk_queue_nomerges(q))
		return;
	while (!bio_list_empty(waiting) && nr_skipped < MAX_SKIPPED) {
		struct bio *bio = bio_list_peek(waiting);

		if (!continues(run, bio)) {
			bio_list_add(&skipped, bio_list_pop(waiting));
			nr_skipped++;
			continue;
		}
		if (run->nr == queue_max_segments(q) ||
		    (run->bytes >> SECTOR_SHIFT) + bio_sectors(bio) >
			    queue_max_sectors(q))
			break;
		add_to_run(run, bio_list_pop(waiting));
		nr_skipped = 0;
	}
	bio_list_merge_head(waiting, &skipped);
}

/* The oldest bio, and those that follow it on the disk. The caller charges them. */
struct srp_run srp_lanes_take(struct srp_lanes *lanes, struct srp_fifo *fifo,
			      u64 now)
{
	struct srp_run run = {};

	add_to_run(&run, bio_list_pop(&fifo->bios));
	extend(&run, &fifo->bios);
	count_out(lanes, fifo, run.nr, now);
	return run;
}

/* Any flow but the urgent one that has bios waiting. */
static struct srp_fifo *any_ordinary(struct srp_lanes *lanes)
{
	struct srp_flow *flow = srp_mclock_any(&lanes->mclock,
					       &lanes->urgent.flow);

	return flow ? srp_next_fifo(flow) : NULL;
}

/* Makes all that is held urgent. */
void srp_lanes_expedite(struct srp_lanes *lanes, u64 now)
{
	struct srp_fifo *fifo;

	while ((fifo = any_ordinary(lanes))) {
		struct srp_run all = take_all(lanes, fifo, now);

		fifo = &srp_fifo_source(fifo)->fifos[SRP_URGENT];
		assign(lanes, fifo, &lanes->urgent, now);
		append(lanes, fifo, &all, now);
	}
}

/* Takes out all that is held, uncharged. */
void srp_lanes_empty(struct srp_lanes *lanes, struct bio_list *bios, u64 now)
{
	struct srp_flow *flow;

	while ((flow = srp_mclock_any(&lanes->mclock, NULL))) {
		struct srp_run all = take_all(lanes, srp_next_fifo(flow), now);

		bio_list_merge(bios, &all.bios);
	}
}
