/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_COMPLETE_H
#define SRP_COMPLETE_H

#include "kernel/io/queue.h"

void srp_queue_completed(struct srp_port *port, struct request *rq, u64 now);
void srp_queue_finish(struct srp_port *port, struct request *rq);
void srp_queue_leave_place(struct srp_queue *sq, struct srp_lun *lun,
			   struct srp_workload *workload);

#endif
