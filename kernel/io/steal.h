/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_STEAL_H
#define SRP_STEAL_H

#include <linux/blk-mq.h>

#include "compat/block.h"
#include "kernel/disk.h"

/*
 * The worker that submits a held bio again serves everybody. It can take no
 * EAGAIN, and must not wait for a tag that only an idle poller would free.
 */
static inline void srp_bio_detach(struct bio *bio)
{
	bio->bi_opf &= ~REQ_NOWAIT;
	if (bio->bi_opf & REQ_POLLED)
		bio_clear_polled(bio);
}

/*
 * Sends a flush or FUA write to the elevator, where srp_steal_bios() undoes this.
 * Once the flush machinery has seen such a write, all flushes wait for its data.
 */
static inline void srp_bio_divert(struct bio *bio)
{
	bio->bi_opf &= ~(REQ_PREFLUSH | REQ_FUA);
}

/*
 * When a path fails, NVMe submits its requests' bios again, and they must not pay
 * twice. The block layer sets this flag on any bio that it merges into a request,
 * and so it only remains to set it on the first. Holding a bio clears it.
 */
static inline void srp_bio_mark_paid(struct bio *bio)
{
	bio_set_flag(bio, BIO_QOS_MERGED);
}

static inline bool srp_bio_paid(struct bio *bio)
{
	return bio_flagged(bio, BIO_QOS_MERGED);
}

/*
 * A relayed bio has paid too, and nothing may merge with it and so go free. Off a path
 * the two flags tell it from any other, since such a bio cannot have been merged.
 */
static inline void srp_bio_mark_relayed(struct bio *bio)
{
	srp_bio_mark_paid(bio);
	bio->bi_opf |= REQ_NOMERGE;
}

/* Its request has taken the flag against merging. */
static inline void srp_bio_unmark_relayed(struct bio *bio)
{
	bio_clear_flag(bio, BIO_QOS_MERGED);
}

static inline bool srp_bio_relayed(struct bio *bio)
{
	return unlikely(srp_bio_paid(bio)) && (bio->bi_opf & REQ_NOMERGE);
}

/* NULL if the disk is dead. Its queue can outlive it, and would take a bio. */
static inline struct blkcg_gq *srp_get_root_blkg(struct gendisk *disk)
{
	struct blkcg_gq *root = READ_ONCE(disk->queue->root_blkg);

	return !srp_disk_dead(disk) && root && srp_blkg_tryget(root) ? root :
								       NULL;
}

bool srp_has_cgroup_qos(struct request_queue *q);
void srp_steal_bios(struct bio_list *bios, struct request *rq);

#endif
