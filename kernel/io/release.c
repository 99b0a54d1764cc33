// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Submitting held bios again, once they have had their turn.
 *
 * A held bio has already been through io.max, io.stat, io.cost and io.latency. They
 * must not count it twice, nor make the worker wait, which serves every cgroup. The
 * kernel exports no way in below them, but none of them counts the root. So the bio
 * goes in as the root's, and gets its own cgroup back together with its request.
 * One that never comes back, because the elevator has gone, simply stays the root's.
 */
#include <linux/sched/mm.h>

#include "kernel/io/complete.h"
#include "kernel/io/release.h"
#include "kernel/io/steal.h"
#include "kernel/io/turns.h"
#include "kernel/io/workloads.h"
#include "kernel/paths.h"

/* The worker's pool also runs the hardware queues, which must get their turn. */
#define MAX_BATCHES 16

static void depart(struct srp_worker *worker, struct srp_turn turn,
		   struct srp_departure *departure, u64 now)
{
	struct srp_queue *sq = worker->sq;
	struct srp_io io =
		srp_take_turn(sq, turn,
			      srp_fifo_has_run(srp_next_fifo(turn.flow)),
			      &departure->bios, now);

	departure->lun = io.lun;
	departure->workload = io.workload;
	departure->past = srp_io_past(&io);
	departure->watched = srp_io_count(sq, &io, now);
	srp_take_place(sq, io.lun);
	srp_lun_aim(io.lun, &departure->bios);
	WRITE_ONCE(io.lun->submitter, worker);
}

/* Takes what the worker may submit next, and returns whether there is any. */
static bool next_departure(struct srp_worker *worker,
			   struct srp_departure *departure)
{
	struct srp_queue *sq = worker->sq;
	u64 now = srp_queue_lock(sq);

	*departure = (struct srp_departure){};
	WRITE_ONCE(worker->since_ns, now);
	srp_follow_luns(sq, now);
	if (worker == READ_ONCE(sq->worker) && sq->lanes.nr_held &&
	    !srp_driver_is_behind(sq, 1)) {
		struct srp_turn turn = srp_next_turn(sq, now);

		if (turn.flow)
			depart(worker, turn, departure, now);
	}
	if (!departure->lun && sq->relay.patience)
		sq->relay.patience--;
	__srp_queue_unlock(sq, departure->lun, now);
	return departure->lun;
}

/* A run has made one more request than it was charged for. */
static void add_place(struct srp_queue *sq, struct srp_lun *lun,
		      struct srp_workload *workload)
{
	u64 now = srp_queue_lock(sq);

	workload->usage.requests++;
	workload->usage.charged++;
	srp_tags_owe(&workload->tags, 1);
	srp_take_place(sq, lun);
	srp_queue_unlock(sq, now);
}

static void submit_as_root(struct srp_releaser *releaser, struct bio *bio)
{
	struct gendisk *disk = bio->bi_bdev->bd_disk;
	struct blkcg_gq *root = srp_get_root_blkg(disk);

	if (!root) {
		bio_io_error(bio);
		return;
	}
	releaser->lead = bio;
	releaser->blkg = bio->bi_blkg;
	bio->bi_blkg = root;
	if (!queue_is_mq(disk->queue)) {
		srp_bio_mark_paid(bio);
		srp_paths_shuffle(disk);
	}
	submit_bio_noacct(bio);
	releaser->lead = NULL;
	srp_blkg_put(releaser->blkg);
}

/*
 * A namespace may have chosen any path for the lead. The rest of the run follow it,
 * unless that path has begun to go since: NVMe zeroes its capacity well before.
 */
static bool follow_path(struct srp_releaser *releaser, struct bio *lead)
{
	bio_associate_blkg_from_css(lead, &releaser->blkg->blkcg->css);
	if (!bdev_nr_sectors(lead->bi_bdev))
		return false;
	for (struct bio *bio = releaser->departure.bios.head; bio;
	     bio = bio->bi_next)
		bio_set_dev(bio, lead->bi_bdev);
	return true;
}

/*
 * The rest of a run must have the lead's cgroup to merge with it. The list of bios
 * that a submission has yet to deal with lies below io.max, so they go there.
 * It does not lie below io.cost and io.latency: beside those, a run stays the root's.
 */
static void restore_lead(struct srp_releaser *releaser, struct bio *bio)
{
	if (!bio_list_empty(&releaser->departure.bios) &&
	    srp_has_cgroup_qos(bdev_get_queue(bio->bi_bdev)))
		return;
	srp_bio_forget_qos(bio);
	releaser->lead = NULL;
	if (!srp_disk_is_path(bio->bi_bdev->bd_disk))
		swap(bio->bi_blkg, releaser->blkg);
	else if (!follow_path(releaser, bio))
		return;
	bio_list_merge(current->bio_list, &releaser->departure.bios);
	bio_list_init(&releaser->departure.bios);
}

/* A bio that the worker has submitted has got a request. */
void srp_release_track(struct srp_releaser *releaser, struct srp_port *port,
		       struct request *rq, struct bio *bio)
{
	struct srp_departure *departure = &releaser->departure;

	if (bio == releaser->lead)
		restore_lead(releaser, bio);
	/* The elevator may have exited since the turn, and even come back. */
	if (!departure->lun || departure->lun != READ_ONCE(port->lun))
		return;
	if (!releaser->has_place)
		add_place(releaser->sq, departure->lun, departure->workload);
	srp_rq_adopt(rq);
	*srp_rq(rq) = (struct srp_rq){ .workload = departure->workload,
				       .past = departure->past,
				       .start_ns = ktime_get_ns(),
				       .watched = departure->watched };
	releaser->has_place = false;
	departure->watched = false;
	departure->past.bytes = 0;
}

static void submit_run(struct srp_releaser *releaser)
{
	struct srp_departure *departure = &releaser->departure;
	struct bio *bio;

	/* Its first request may end, and its groups go, before the last is made. */
	refcount_inc(&departure->workload->ref);
	releaser->has_place = true;
	while ((bio = bio_list_pop(&departure->bios)))
		submit_as_root(releaser, bio);
	if (releaser->has_place)
		srp_queue_leave_place(releaser->sq, departure->lun,
				      departure->workload);
	srp_workload_put(departure->workload);
	/* The LUN may now be freed: pairs with srp_lun_settle(). */
	smp_store_release(&departure->lun->submitter, NULL);
	departure->lun = NULL;
}

/* Returns whether there may be more. */
static bool release_batch(struct srp_worker *worker,
			  struct srp_releaser *releaser)
{
	struct blk_plug plug;
	int nr = 0;

	blk_start_plug(&plug);
	while (nr < SRP_MAX_READY &&
	       next_departure(worker, &releaser->departure)) {
		submit_run(releaser);
		nr++;
	}
	blk_finish_plug(&plug);
	return nr == SRP_MAX_READY || (nr && srp_queue_holds_any(worker->sq) &&
				       srp_queue_is_cued(worker->sq));
}

void srp_release(struct work_struct *work)
{
	struct srp_worker *worker = container_of(work, struct srp_worker, work);
	struct srp_releaser releaser = { .sq = worker->sq };
	unsigned int noio = memalloc_noio_save();
	int batches = 0;

	worker->releaser = &releaser;
	WRITE_ONCE(worker->task, current);
	while (batches < MAX_BATCHES && release_batch(worker, &releaser))
		batches++;
	WRITE_ONCE(worker->task, NULL);
	worker->releaser = NULL;
	if (batches == MAX_BATCHES)
		srp_queue_wake_releaser(worker->sq);
	else
		srp_queue_poke(worker->sq);
	memalloc_noio_restore(noio);
}
