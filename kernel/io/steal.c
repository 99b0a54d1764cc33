// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Taking the bios out of a request that must wait, and ending the request as if it
 * had never been. Its tag is then free for others, and the wait is in no figure of
 * the disk's.
 */
#include <linux/part_stat.h>

#include "compat/block.h"
#include "kernel/io/steal.h"

/* Whether io.cost or io.latency must see each bio, in its submitter's context. */
bool srp_has_cgroup_qos(struct request_queue *q)
{
	for (struct rq_qos *rqos = q->rq_qos; rqos; rqos = rqos->next)
		if (rqos->id == RQ_QOS_COST || rqos->id == RQ_QOS_LATENCY)
			return true;
	return false;
}

/* Those two have charged the bio, and are told that it is done. */
static void settle_qos(struct request_queue *q, struct bio *bio)
{
	for (struct rq_qos *rqos = q->rq_qos; rqos; rqos = rqos->next)
		if (rqos->ops->done_bio)
			rqos->ops->done_bio(rqos, bio);
	srp_bio_forget_qos(bio);
}

/* Makes up for what ending @rq will count, and for its merges. */
static void uncount(struct request *rq, unsigned long nr_merges)
{
	int group = op_stat_group(req_op(rq));

	if (!rq->part)
		return;
	part_stat_lock();
	part_stat_dec(rq->part, ios[group]);
	part_stat_sub(rq->part, merges[group], nr_merges);
	part_stat_unlock();
}

/* @bios must be empty, and @rq on no list. */
void srp_steal_bios(struct bio_list *bios, struct request *rq)
{
	unsigned int nr = 0;

	rq->bio->bi_opf |= rq->cmd_flags & (REQ_PREFLUSH | REQ_FUA);
	for (struct bio *bio = rq->bio; bio; bio = bio->bi_next) {
		settle_qos(rq->q, bio);
		srp_bio_detach(bio);
		nr++;
	}
	blk_steal_bios(bios, rq);
	uncount(rq, nr - 1);
	__blk_mq_end_request(rq, BLK_STS_OK);
}
