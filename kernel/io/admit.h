/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_ADMIT_H
#define SRP_ADMIT_H

#include "kernel/io/queue.h"

unsigned int srp_queue_backlog(struct srp_port *port, struct srp_source *source,
			       struct bio *bio);
bool srp_queue_join(struct srp_port *port, struct srp_source *source,
		    struct bio *bio, unsigned int most, bool relay);
void srp_queue_admit_flush(struct srp_port *port, struct request *rq,
			   struct bio *bio);
void srp_queue_insert(struct srp_port *port, struct list_head *list);

#endif
