/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_HOOK_H
#define SRP_HOOK_H

#include "compat/block.h"

/* srp's place on a queue's list of rq_qos policies. */
struct srp_hook {
	struct rq_qos rqos;
	struct request_queue *q; /* its owner holds a reference */
	bool wanted;
	bool linked; /* guarded by srp_rq_qos_lock() */
	struct work_struct work;
};

void srp_hook_init(struct srp_hook *hook, struct gendisk *disk,
		   struct rq_qos_ops *ops);
void srp_hook_set(struct srp_hook *hook, bool wanted);
void srp_hook_exit(struct rq_qos *rqos);
void srp_hook_release(struct srp_hook *hook);

#endif
