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
	source->rank = U32_MAX;
	for (int kind = 0; kind < SRP_NR_IO_KINDS; kind++)
		source->fifos[kind].kind = kind;
}

/* Charges its caps. What went by the urgent lane, it owes. */
void srp_workload_charge(struct srp_workload *workload, u32 cost, u32 bytes,
			 bool write, bool urgent, u64 now)
{
	const struct srp_raw_io raw = { bytes, write, cost };

	if (urgent)
		srp_tags_owe(&workload->tags, cost);
	if (workload->tags.caps && urgent)
		srp_caps_owe(&workload->capped->caps, raw);
	else if (workload->tags.caps)
		srp_caps_charge(&workload->capped->caps, raw, now);
}

static void count_in(struct srp_lane *lane, unsigned int nr, u64 now)
{
	if (!lane->nr_held) {
		lane->backlog_start_ns = now;
		lane->peak -= DIV_ROUND_UP(lane->peak, 16);
	}
	lane->nr_held += nr;
	lane->peak = max(lane->peak, lane->nr_held);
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
}

/* Counts bios that have come into a FIFO, or with a negative @nr have left it. */
static __always_inline void count_held(struct srp_lanes *lanes,
				       struct srp_fifo *fifo, int nr)
{
	struct srp_holding *holding = fifo->holding;

	if (!fifo->nr)
		list_add_tail(&fifo->link, &holding->fifos);
	WRITE_ONCE(fifo->nr, fifo->nr + nr);
	WRITE_ONCE(holding->nr, holding->nr + nr);
	WRITE_ONCE(lanes->nr_held, lanes->nr_held + nr);
	if (!fifo->nr)
		list_del(&fifo->link);
}

static struct srp_lane *lane_due(struct srp_lanes *lanes, struct srp_fifo *fifo)
{
	return srp_lane_for(lanes, READ_ONCE(srp_fifo_source(fifo)->workload),
			    fifo->kind != SRP_READS, fifo->kind == SRP_URGENT);
}

static void enter_lane(struct srp_lanes *lanes, struct srp_fifo *fifo,
		       struct srp_lane *lane, u64 now)
{
	if (fifo->lane != lane)
		srp_stream_reset(&fifo->stream, &lane->flow.tags->level);
	fifo->lane = lane;
	srp_mclock_wake(&lanes->mclock, &lane->flow, &fifo->stream, now);
	count_in(lane, fifo->nr, now);
}

static void leave_lane(struct srp_lanes *lanes, struct srp_fifo *fifo, u64 now)
{
	count_out(lanes, fifo, fifo->nr, now);
	srp_mclock_sleep(&lanes->mclock, &fifo->lane->flow, &fifo->stream, now);
}

/* Under a new policy, what a cgroup has waiting moves along with its new IO. */
void srp_lanes_hold(struct srp_lanes *lanes, struct srp_holding *holding,
		    struct srp_fifo *fifo, struct bio_list *bios, u64 now)
{
	struct srp_lane *lane = lane_due(lanes, fifo);
	bool waiting = fifo->nr && !holding->parked;
	unsigned int nr = 0;
	struct bio *bio;

	bio_list_for_each(bio, bios) {
		srp_bio_time(bio) = now;
		nr++;
	}
	if (waiting && unlikely(fifo->lane != lane)) {
		leave_lane(lanes, fifo, now);
		waiting = false;
	}
	fifo->holding = holding;
	bio_list_merge(&fifo->bios, bios);
	count_held(lanes, fifo, nr);
	if (waiting)
		count_in(lane, nr, now);
	else if (!holding->parked)
		enter_lane(lanes, fifo, lane, now);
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

/* Whether its oldest bio may be the first of several in a run. */
bool srp_fifo_has_run(const struct srp_fifo *fifo)
{
	struct bio *bio = fifo->bios.head;
	sector_t end = bio_end_sector(bio);

	if (!may_merge(bio) || blk_queue_nomerges(bdev_get_queue(bio->bi_bdev)))
		return false;
	for (int i = 0; i < MAX_SKIPPED && (bio = bio->bi_next); i++)
		if (bio->bi_iter.bi_sector == end)
			return true;
	return false;
}

static void add_to_run(struct srp_run *run, struct bio *bio)
{
	bio_list_add(&run->bios, bio);
	run->bytes += bio->bi_iter.bi_size;
	run->nr++;
}

static noinline void extend(struct srp_run *run, struct bio_list *waiting)
{
	struct request_queue *q = bdev_get_queue(run->bios.head->bi_bdev);
	struct bio_list skipped = BIO_EMPTY_LIST;
	unsigned int nr_skipped = 0;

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

/* The oldest bio, and if @several those that follow it on the disk. Uncharged. */
struct srp_run srp_lanes_take(struct srp_lanes *lanes, struct srp_fifo *fifo,
			      bool several, u64 now)
{
	struct srp_run run = {};

	add_to_run(&run, bio_list_pop(&fifo->bios));
	if (several)
		extend(&run, &fifo->bios);
	count_out(lanes, fifo, run.nr, now);
	count_held(lanes, fifo, -run.nr);
	return run;
}

/* What waits for its LUN alone is no backlog of its workload's. */
void srp_lanes_park(struct srp_lanes *lanes, struct srp_holding *holding,
		    u64 now)
{
	struct srp_fifo *fifo;

	list_for_each_entry(fifo, &holding->fifos, link)
		leave_lane(lanes, fifo, now);
	holding->parked = true;
}

void srp_lanes_unpark(struct srp_lanes *lanes, struct srp_holding *holding,
		      u64 now)
{
	struct srp_fifo *fifo;

	list_for_each_entry(fifo, &holding->fifos, link)
		enter_lane(lanes, fifo, lane_due(lanes, fifo), now);
	holding->parked = false;
}

void srp_fifo_move(struct srp_fifo *to, struct srp_fifo *from)
{
	if (!to->nr) {
		to->holding = from->holding;
		list_add(&to->link, &from->link);
	}
	list_del(&from->link);
	bio_list_merge(&to->bios, &from->bios);
	bio_list_init(&from->bios);
	WRITE_ONCE(to->nr, to->nr + from->nr);
	WRITE_ONCE(from->nr, 0);
}

/* Makes all that is held urgent. */
void srp_lanes_expedite(struct srp_holding *holding)
{
	struct srp_fifo *fifo, *next;

	list_for_each_entry_safe(fifo, next, &holding->fifos, link)
		if (fifo->kind != SRP_URGENT)
			srp_fifo_move(&srp_fifo_source(fifo)->fifos[SRP_URGENT],
				      fifo);
}

/* Takes out all that is held, uncharged. */
void srp_lanes_empty(struct srp_lanes *lanes, struct srp_holding *holding,
		     struct bio_list *bios)
{
	struct srp_fifo *fifo, *next;

	list_for_each_entry_safe(fifo, next, &holding->fifos, link) {
		bio_list_merge(bios, &fifo->bios);
		bio_list_init(&fifo->bios);
		count_held(lanes, fifo, -fifo->nr);
	}
}
