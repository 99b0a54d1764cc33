/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_STEERING_H
#define SRP_STEERING_H

#include "kernel/io/queue.h"

struct srp_lun_sample {
	u32 held, in_flight;
	struct srp_lun_period period;
	bool lags, stalled;
};

void srp_queue_kick(struct srp_queue *sq);
void srp_queue_set_rates(struct srp_queue *sq, struct srp_lane *lane,
			 const struct srp_rates *rates, u32 burst);
void srp_queue_set_caps(struct srp_queue *sq, struct srp_workload *workload,
			const struct srp_bursts *bursts);
struct srp_range_map *srp_queue_set_map(struct srp_queue *sq,
					struct srp_lun *lun,
					struct srp_range_map *map);
void srp_queue_set_window(struct srp_queue *sq,
			  const struct srp_window *window);
void srp_queue_set_defaults(struct srp_queue *sq);
unsigned int srp_queue_depth(struct srp_queue *sq);
void srp_queue_end_period(struct srp_queue *sq, u64 length_ns);
void srp_lun_sample(struct srp_queue *sq, struct srp_lun *lun,
		    struct srp_lun_sample *sample);

bool srp_workload_sample(struct srp_queue *sq, struct srp_workload *workload,
			 struct srp_sample *sample);
bool srp_workload_retire(struct srp_queue *sq, struct srp_workload *workload,
			 const struct srp_sample *since);
struct srp_hit_window srp_workload_collect(struct srp_queue *sq,
					   struct srp_workload *workload);
u16 srp_workload_summarize(struct srp_queue *sq, struct srp_workload *workload,
			   const struct srp_sample *sample, u64 start_ns);

#endif
