/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_RELEASE_H
#define SRP_RELEASE_H

#include "kernel/io/queue.h"

/* What a queue's release work is submitting. The worker's own. */
struct srp_releaser {
	struct srp_queue *sq;
	struct work_struct work;
	struct srp_departure departure;
	bool has_place; /* no request has taken over the departure's */
	struct bio *lead; /* the bio that is being submitted as the root's */
	struct blkcg_gq *blkg; /* its own, meanwhile */
};

void srp_releaser_init(struct srp_releaser *releaser, struct srp_queue *sq);
void srp_releaser_finish(struct srp_releaser *releaser);
void srp_release_track(struct srp_releaser *releaser, struct request *rq,
		       struct bio *bio);

#endif
