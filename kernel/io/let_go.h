/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The bookkeeping of an IO that goes to the device, with a turn or without. Under the lock. */
#ifndef SRP_LET_GO_H
#define SRP_LET_GO_H

#include "kernel/io/steering.h"
#include "kernel/trace.h"

/* A request, or a run of bios that will be one, as it is let go. */
struct srp_io {
	struct srp_lun *lun;
	struct srp_workload *workload;
	struct srp_source *source;
	bool urgent;
	bool write;
	u32 cost;
	u32 data_bytes;
	sector_t sector;
	unsigned int bytes;
	u64 queue_ns;
};

static __always_inline struct srp_io srp_io_of(struct bio *first,
					       unsigned int bytes)
{
	enum req_op op = bio_op(first);
	bool has_data = op == REQ_OP_READ || op == REQ_OP_WRITE;

	return (struct srp_io){
		.cost = srp_cost(bytes, has_data),
		.data_bytes = has_data ? bytes : 0,
		.write = op_is_write(op),
		.sector = first->bi_iter.bi_sector,
		.bytes = bytes,
	};
}

static __always_inline struct srp_past srp_io_past(const struct srp_io *io)
{
	return (struct srp_past){ min_t(u64, io->queue_ns / NSEC_PER_USEC,
					U32_MAX),
				  io->data_bytes };
}

/* For the IO of a cgroup's @source. */
static __always_inline void srp_io_route(struct srp_io *io, struct srp_lun *lun,
					 struct srp_source *source)
{
	io->lun = lun;
	io->source = srp_lun_route(lun, source, io->sector);
	io->workload = READ_ONCE(io->source->workload);
}

static inline void srp_activate(struct srp_queue *sq,
				struct srp_workload *workload)
{
	if (likely(workload->active))
		return;
	workload->active = true;
	srp_queue_kick(sq);
}

/* Charges all but the tags of its lane. */
static __always_inline void srp_io_charge(const struct srp_io *io,
					  bool reserved, u64 now)
{
	struct srp_workload *workload = io->workload;

	if (unlikely(io->urgent || workload->tags.caps))
		srp_workload_charge(workload, io->cost, io->data_bytes,
				    io->write, io->urgent, now);
	trace_srp_dispatch(io->lun->dev, workload->id, io->cost, io->queue_ns,
			   reserved);
}

/* Returns whether the IO is to be watched. It must come to a completion. */
static __always_inline bool srp_io_count(struct srp_queue *sq,
					 const struct srp_io *io, u64 now)
{
	struct srp_workload *workload = io->workload;
	struct srp_usage *usage = &workload->usage;
	u32 in_device;

	srp_activate(sq, workload);
	usage->requests++;
	usage->charged += io->cost;
	usage->writes += io->write;
	usage->bytes[io->write] += io->data_bytes;
	usage->queue_ns += io->queue_ns;
	io->source->requests++;
	io->source->charged += io->cost;
	io->source->queue_ns += io->queue_ns;

	if (!srp_watch_due(&workload->watch))
		return false;
	in_device = usage->requests - atomic64_read(&workload->completed);
	srp_watch_dispatch(&workload->watch, io->sector, io->bytes,
			   in_device + srp_workload_held(workload),
			   in_device <= 1, now - io->queue_ns, now);
	return true;
}

static inline void srp_take_place(struct srp_queue *sq, struct srp_lun *lun)
{
	srp_flight_start(&lun->flight);
	srp_flight_start(&sq->flight);
}

/* Counts an IO that has its request, and gives that a place. */
static __always_inline void srp_io_start(struct srp_queue *sq,
					 const struct srp_io *io,
					 struct request *rq, u64 now)
{
	bool watched = srp_io_count(sq, io, now);

	*srp_rq(rq) = (struct srp_rq){ .past = srp_io_past(io),
				       .workload = io->workload,
				       .start_ns = now,
				       .watched = watched };
	if (srp_rq_is_polled(rq))
		io->workload->usage.untimed++;
	else
		srp_take_place(sq, io->lun);
}

#endif
