/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A request's end, in any context and with no lock. While nothing is held it writes
 * only to its workload, and to counters of its CPU's own.
 */
#ifndef SRP_COMPLETE_H
#define SRP_COMPLETE_H

#include "kernel/io/wake.h"

static __always_inline void srp_queue_leave_place(struct srp_queue *sq,
						  struct srp_lun *lun,
						  struct srp_workload *workload)
{
	bool awaited = srp_queue_holds_any(sq);

	atomic64_inc_return_release(&workload->completed);
	srp_flight_land(&lun->flight, awaited);
	srp_flight_land(&sq->flight, awaited);
	if (!srp_queue_holds_any(sq))
		return;
	/* If IO has come to be held just now, only the worker can gather the count. */
	if (unlikely(!awaited) ||
	    (unlikely(!READ_ONCE(lun->room)) && srp_lun_drained(lun)))
		srp_queue_wake_releaser(sq);
	else
		srp_queue_poke(sq);
}

/* To the control law, the request of a LUN that lags has taken the usual time. */
static __always_inline void srp_count_time(struct srp_port *port,
					   struct srp_workload *workload,
					   u64 device_ns)
{
	struct srp_lun *lun = port->lun;
	u64 usual_ns = READ_ONCE(lun->usual_ns);
	bool awaited = srp_queue_holds_any(port->sq);

	srp_flight_time(&lun->flight, awaited, device_ns);
	if (unlikely(usual_ns)) {
		usual_ns = min(usual_ns, device_ns);
		atomic64_add(usual_ns, &workload->device_ns);
		atomic64_add(device_ns - usual_ns, &workload->lag_ns);
	} else {
		atomic64_add(device_ns, &workload->device_ns);
		srp_flight_time(&port->sq->flight, awaited, device_ns);
	}
}

static inline void srp_watch_request(struct srp_queue *sq, struct srp_rq *data,
				     u64 now, u64 device_ns)
{
	enum srp_bin bin = READ_ONCE(sq->places.phase.bin);

	if (bin != SRP_NO_BIN)
		srp_watch_probed(&data->workload->watch, bin, data->past.bytes);
	if (data->watched)
		srp_watch_completion(&data->workload->watch,
				     (u64)data->past.queue_us * NSEC_PER_USEC,
				     device_ns, READ_ONCE(sq->hit_ns), now);
}

/* @now may come from a plug's cache, and so lie before the start. */
static __always_inline void srp_queue_completed(struct srp_port *port,
						struct request *rq, u64 now)
{
	struct srp_rq *data = srp_rq(rq);
	s64 device_ns = now - data->start_ns;

	if (!srp_rq_prepared(rq) || !data->start_ns || srp_rq_is_polled(rq) ||
	    device_ns <= 0)
		return;
	data->start_ns = 0;
	srp_count_time(port, data->workload, device_ns);
	if (unlikely(data->watched ||
		     READ_ONCE(port->sq->places.phase.bin) != SRP_NO_BIN))
		srp_watch_request(port->sq, data, now, device_ns);
}

/* A requeued request keeps its place in the depth until it gets here. */
static __always_inline void srp_queue_finish(struct srp_port *port,
					     struct request *rq)
{
	struct srp_workload *workload = srp_rq(rq)->workload;

	if (!workload)
		return;
	*srp_rq(rq) = (struct srp_rq){};
	if (srp_rq_is_polled(rq))
		atomic64_inc_return_release(&workload->completed);
	else
		srp_queue_leave_place(port->sq, port->lun, workload);
}

#endif
