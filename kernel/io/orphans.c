// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Handing back held bios that will get no turn.
 *
 * Submitting them waits for a freeze to end, and then for tags. So each LUN has a
 * work item for it, and no other LUN's IO waits meanwhile.
 */
#include <linux/sched/mm.h>

#include "kernel/io/orphans.h"
#include "kernel/io/steal.h"

static struct workqueue_struct *orphan_wq;

/*
 * A namespace's orphan comes back as new IO, to wait on a path that is left. Any
 * other has been counted on its queue, and goes as the root's: see release.c.
 */
static void submit_orphan(struct bio *bio)
{
	struct gendisk *disk = bio->bi_bdev->bd_disk;
	struct blkcg_gq *root = srp_get_root_blkg(disk);

	if (!root) {
		bio_io_error(bio);
		return;
	}
	if (queue_is_mq(disk->queue))
		swap(bio->bi_blkg, root);
	else
		bio_associate_blkg(bio);
	submit_bio_noacct(bio);
	srp_blkg_put(root);
}

static void submit_orphans(struct work_struct *work)
{
	struct srp_orphans *orphans = container_of(work, struct srp_orphans,
						   work);
	unsigned int noio = memalloc_noio_save();
	struct bio *bio, *next;
	struct blk_plug plug;

	spin_lock(&orphans->lock);
	next = bio_list_get(&orphans->bios);
	spin_unlock(&orphans->lock);

	blk_start_plug(&plug);
	while ((bio = next)) {
		next = bio->bi_next;
		bio->bi_next = NULL;
		submit_orphan(bio);
		cond_resched();
	}
	blk_finish_plug(&plug);
	memalloc_noio_restore(noio);
}

void srp_orphans_init(struct srp_orphans *orphans)
{
	spin_lock_init(&orphans->lock);
	bio_list_init(&orphans->bios);
	INIT_WORK(&orphans->work, submit_orphans);
}

void srp_orphans_add(struct srp_orphans *orphans, struct bio_list *bios)
{
	if (bio_list_empty(bios))
		return;
	spin_lock(&orphans->lock);
	bio_list_merge(&orphans->bios, bios);
	spin_unlock(&orphans->lock);
	queue_work(orphan_wq, &orphans->work);
}

/* Waits until all that were added have been submitted, or failed. */
void srp_orphans_flush(struct srp_orphans *orphans)
{
	flush_work(&orphans->work);
}

int srp_orphanage_init(void)
{
	orphan_wq = alloc_workqueue("srp-orphans", WQ_MEM_RECLAIM | WQ_UNBOUND,
				    WQ_MAX_ACTIVE);
	return orphan_wq ? 0 : -ENOMEM;
}

void srp_orphanage_exit(void)
{
	destroy_workqueue(orphan_wq);
}
