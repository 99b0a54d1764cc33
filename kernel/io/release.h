/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_RELEASE_H
#define SRP_RELEASE_H

#include "kernel/io/queue.h"

/* Held bios that have had their turn, and so a place in the depth. */
struct srp_departure {
	struct bio_list bios;
	struct srp_lun *lun;
	struct srp_workload *workload;
	struct srp_past past;
	bool watched;
};

/* What a worker is submitting. Its own. */
struct srp_releaser {
	struct srp_queue *sq;
	struct srp_departure departure;
	bool has_place; /* no request has taken over the departure's */
	struct bio *lead; /* the bio that is being submitted as the root's */
	struct blkcg_gq *blkg; /* its own, meanwhile */
};

/* What the current task is submitting, if that has had its turn. */
static inline struct srp_releaser *srp_current_releaser(struct srp_queue *sq)
{
	struct srp_worker *worker = srp_current_worker(sq);

	return worker ? worker->releaser : NULL;
}

void srp_release(struct work_struct *work);
void srp_release_track(struct srp_releaser *releaser, struct srp_port *port,
		       struct request *rq, struct bio *bio);

#endif
