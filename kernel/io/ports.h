/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_PORTS_H
#define SRP_PORTS_H

#include "kernel/io/queue.h"

int srp_queue_init(struct srp_queue *sq, dev_t dev, work_func_t release);
void srp_queue_add(struct srp_queue *sq, struct srp_port *port,
		   struct srp_lun *lun, struct request_queue *q);
void srp_queue_remove(struct srp_port *port);
void srp_lun_settle(struct srp_lun *lun);
void srp_queue_note_freeze(struct srp_port *port);

#endif
