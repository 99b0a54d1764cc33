/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What srp keeps in a request. */
#ifndef SRP_REQUEST_H
#define SRP_REQUEST_H

#include "compat/block.h"

/* What its completion is to know of a request. */
struct srp_past {
	u32 queue_us;
	u32 bytes; /* of data */
};

/* All zero for a request that is not scheduled, and once it has finished. */
struct srp_rq {
	union {
		struct srp_source *source; /* until it is let go, or held */
		struct srp_past past; /* afterwards */
	};
	struct srp_workload *workload; /* once it has been let go */
	u64 start_ns : 62; /* when that was; 0 once it has been timed */
	u64 watched : 1; /* see watch.h */
	u64 urgent : 1; /* see srp_bio_is_urgent() */
};

static_assert(sizeof(struct srp_rq) <= SRP_RQ_SPACE);

static inline struct srp_rq *srp_rq(struct request *rq)
{
	return srp_rq_space(rq);
}

/*
 * A polled request ends only when its submitter cares to look. So it is charged,
 * but neither timed nor counted in the depth, which it could pin.
 */
static inline bool srp_rq_is_polled(struct request *rq)
{
	return rq->mq_hctx->type == HCTX_TYPE_POLL;
}

#endif
