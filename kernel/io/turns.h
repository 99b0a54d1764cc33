/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_TURNS_H
#define SRP_TURNS_H

#include "kernel/io/queue.h"

/* Held bios that have had their turn, and so a place in the depth. */
struct srp_departure {
	struct bio_list bios;
	struct srp_lun *lun;
	struct srp_workload *workload;
	struct srp_past past;
	bool watched;
};

/* For the release work. */
bool srp_queue_next(struct srp_worker *worker, struct srp_departure *departure);
void srp_queue_add_place(struct srp_queue *sq, struct srp_lun *lun,
			 struct srp_workload *workload);

/* For a submitter, within the block layer's handling of its bio. */
bool srp_relay_begin(struct srp_port *port, u64 now);
void srp_relay(struct srp_port *port);
void srp_relay_arrive(struct srp_port *port, struct srp_source *source,
		      struct request *rq, struct bio *bio);

#endif
