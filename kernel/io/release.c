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

#include "kernel/io/release.h"
#include "kernel/io/steal.h"
#include "kernel/io/workloads.h"

/* The worker's pool also runs the hardware queues, which must get their turn. */
#define MAX_BATCHES 16

static void submit_as_root(struct srp_releaser *releaser, struct bio *bio)
{
	struct gendisk *disk = bio->bi_bdev->bd_disk;
	struct blkcg_gq *root = READ_ONCE(disk->queue->root_blkg);

	/* A queue can outlive its disk, and would take the bio. */
	if (test_bit(GD_DEAD, &disk->state) || !root ||
	    !srp_blkg_tryget(root)) {
		bio_io_error(bio);
		return;
	}
	releaser->lead = bio;
	releaser->blkg = bio->bi_blkg;
	bio->bi_blkg = root;
	submit_bio_noacct(bio);
	releaser->lead = NULL;
	srp_blkg_put(releaser->blkg);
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
	swap(bio->bi_blkg, releaser->blkg);
	srp_bio_forget_qos(bio);
	releaser->lead = NULL;
	bio_list_merge(current->bio_list, &releaser->departure.bios);
	bio_list_init(&releaser->departure.bios);
}

/* A bio that the worker has submitted has got a request. */
void srp_release_track(struct srp_releaser *releaser, struct request *rq,
		       struct bio *bio)
{
	struct srp_departure *departure = &releaser->departure;

	if (bio == releaser->lead)
		restore_lead(releaser, bio);
	if (!departure->workload || !srp_queue_attached(releaser->sq))
		return;
	if (!releaser->has_place)
		srp_queue_add_place(releaser->sq, departure->workload);
	srp_rq_adopt(rq);
	*srp_rq(rq) = (struct srp_rq){ .workload = departure->workload,
				       .past = departure->past,
				       .start_ns = ktime_get_ns(),
				       .watched = departure->watched };
	releaser->has_place = false;
	departure->watched = false;
	departure->past.bytes = 0;
}

static bool release_one(struct srp_releaser *releaser)
{
	struct srp_departure *departure = &releaser->departure;
	struct bio *bio;

	if (!srp_queue_next(releaser->sq, departure))
		return false;
	/* Its first request may end, and its groups go, before the last is made. */
	if (departure->workload)
		refcount_inc(&departure->workload->ref);
	releaser->has_place = departure->workload;
	while ((bio = bio_list_pop(&departure->bios)))
		submit_as_root(releaser, bio);
	if (releaser->has_place)
		srp_queue_leave_place(releaser->sq, departure->workload);
	srp_workload_put(departure->workload);
	departure->workload = NULL;
	return true;
}

/* Returns whether there may be more. */
static bool release_batch(struct srp_releaser *releaser)
{
	struct blk_plug plug;
	int nr = 0;

	blk_start_plug(&plug);
	while (nr < SRP_MAX_READY && release_one(releaser))
		nr++;
	blk_finish_plug(&plug);
	return nr == SRP_MAX_READY;
}

static void release(struct work_struct *work)
{
	struct srp_releaser *releaser = container_of(work, struct srp_releaser,
						     work);
	struct srp_queue *sq = releaser->sq;
	unsigned int noio = memalloc_noio_save();
	int batches = 0;

	WRITE_ONCE(sq->releaser, current);
	while (batches < MAX_BATCHES && release_batch(releaser))
		batches++;
	WRITE_ONCE(sq->releaser, NULL);
	if (batches == MAX_BATCHES)
		srp_queue_wake_releaser(sq);
	else
		srp_queue_poke(sq);
	memalloc_noio_restore(noio);
}

void srp_releaser_init(struct srp_releaser *releaser, struct srp_queue *sq)
{
	releaser->sq = sq;
	INIT_WORK(&releaser->work, release);
	sq->release_work = &releaser->work;
}

/* After srp_queue_stop(): waits until the orphans have all been submitted. */
void srp_releaser_finish(struct srp_releaser *releaser)
{
	while (flush_work(&releaser->work))
		;
}
