/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Where bios are held. "The lock" is srp_queue.lock. */
#ifndef SRP_LANE_H
#define SRP_LANE_H

#include <linux/bio.h>
#include <linux/refcount.h>

#include "core/measure/gauge.h"
#include "core/sched/mclock.h"
#include "kernel/io/watch.h"

/* A cgroup's own reads and syncs must not wait out its writeback. */
enum srp_io_kind {
	SRP_READS,
	SRP_SYNC_WRITES,
	SRP_BACKGROUND, /* writeback, discards and zeroing */
	SRP_URGENT,
	SRP_NR_IO_KINDS
};

/* All that is held for one LUN. The lock guards it. */
struct srp_holding {
	struct list_head fifos; /* those that are not empty */
	unsigned int nr; /* bios; may be read without the lock */
	bool parked; /* its FIFOs are in no lane, and so get no turn */
};

/* One source's held bios of one kind. The lock guards it. */
struct srp_fifo {
	struct srp_stream stream;
	struct bio_list bios;
	struct srp_lane *lane; /* only to be compared, unless it waits there */
	struct srp_holding *holding; /* of its LUN; unused while it is empty */
	struct list_head link; /* in that */
	unsigned int nr; /* may be read without the lock */
	enum srp_io_kind kind;
};

/*
 * Part of a workload: a cgroup on one queue, which its bios pin, or one extent of a
 * volume. The lock guards all but the first two.
 */
struct srp_source {
	struct srp_workload *workload; /* see struct srp_group */
	u32 rank; /* of that one's rule: see srp_rule_rank() */
	u64 requests, charged, queue_ns;
	struct srp_fifo fifos[SRP_NR_IO_KINDS];
};

/* FIFOs that take their turns together. The lock guards it. */
struct srp_lane {
	struct srp_flow flow;
	unsigned int nr_held; /* bios */
	unsigned int peak; /* the most that it has lately held */
	u64 backlog_start_ns;
	u64 gap_ns; /* how far its last turn put off the next, by a limit or a cap */
};

/* What a workload has from the first time that it has a cap. The lock guards it. */
struct srp_capped {
	struct srp_caps caps;
	/* The twin of its own lane: see srp_mclock_pair(). */
	struct srp_lane writes;
};

struct srp_workload {
	/* Guarded by the lock. */
	struct srp_tags tags;
	struct srp_lane lane;
	struct srp_lane *write_lane; /* that, or the capped one */
	struct srp_capped *capped;
	struct srp_usage usage; /* but for what completion counts, below */
	bool active; /* the control thread has it in its report, or is told to */

	/* Completion takes no lock. Counting itself is its last access. */
	atomic64_t device_ns, completed;
	atomic64_t lag_ns; /* further time, spent in a LUN that lags */

	struct srp_watch watch;

	/* Its domain's list holds one reference, and each group and extent another. */
	refcount_t ref;
	struct list_head link;
	struct hlist_node by_id;
	u64 id; /* its cgroup's, or srp_volume_id() */
	struct request_queue *queue; /* of its latest group; only compared */
	bool spread; /* it has had groups on several */

	/* The control thread's own. */
	struct srp_gauge gauge;
	struct srp_cap_rates cap_rates;
	struct srp_hit_meter meter;
	u64 ruleset_serial; /* of the ruleset that holds load.rule */
	u8 pool_capped; /* BIT() of each cap that is its part of a pool's */
	bool reported; /* it has had IO within a period */
	bool listed; /* and there was memory to put it in the report */
};

/* All the bios that one domain holds. The lock guards it. */
struct srp_lanes {
	struct srp_mclock mclock;
	struct srp_lane urgent; /* everyone's FIFOs of that kind */
	struct srp_tags urgent_tags;
	unsigned int nr_held; /* parked too; may be read without the lock */
};

/* Bios that will merge into one request. */
struct srp_run {
	struct bio_list bios;
	unsigned int nr, bytes;
};

/*
 * Others may be waiting on metadata and swap, through a journal or reclaim. ext4
 * does not mark all the metadata that it reads inside a transaction.
 */
static inline bool srp_bio_is_urgent(const struct bio *bio)
{
	return (bio->bi_opf & (REQ_META | REQ_SWAP)) ||
	       (unlikely(current->journal_info) && bio_op(bio) == REQ_OP_READ);
}

static inline enum srp_io_kind srp_io_kind(blk_opf_t opf, bool urgent)
{
	if (urgent)
		return SRP_URGENT;
	if (!op_is_write(opf))
		return SRP_READS;
	return op_is_sync(opf) ? SRP_SYNC_WRITES : SRP_BACKGROUND;
}

static inline struct srp_fifo *srp_fifo_for(struct srp_source *source,
					    blk_opf_t opf, bool urgent)
{
	return &source->fifos[srp_io_kind(opf, urgent)];
}

static inline struct srp_source *srp_fifo_source(struct srp_fifo *fifo)
{
	return container_of(fifo - fifo->kind, struct srp_source, fifos[0]);
}

static inline struct srp_lane *srp_lane_for(struct srp_lanes *lanes,
					    struct srp_workload *workload,
					    bool write, bool urgent)
{
	if (urgent)
		return &lanes->urgent;
	return write ? workload->write_lane : &workload->lane;
}

/* The FIFO that has a flow's next turn. */
static inline struct srp_fifo *srp_next_fifo(const struct srp_flow *flow)
{
	return container_of(srp_flow_next(flow), struct srp_fifo, stream);
}

/* Whom a FIFO's bios are charged to. It must be in a lane. */
static inline struct srp_workload *srp_fifo_workload(struct srp_fifo *fifo)
{
	if (fifo->kind == SRP_URGENT)
		return READ_ONCE(srp_fifo_source(fifo)->workload);
	return container_of(fifo->lane->flow.tags, struct srp_workload, tags);
}

/* The other lane of a workload that has two, or NULL. */
static inline struct srp_lane *srp_lane_twin(const struct srp_lane *lane)
{
	struct srp_flow *twin = lane->flow.twin;

	return twin ? container_of(twin, struct srp_lane, flow) : NULL;
}

static inline unsigned int srp_workload_held(struct srp_workload *workload)
{
	struct srp_lane *twin = srp_lane_twin(&workload->lane);

	return workload->lane.nr_held + (twin ? twin->nr_held : 0);
}

void srp_source_init(struct srp_source *source);

/* These need the lock. */
void srp_workload_charge(struct srp_workload *workload, u32 cost, u32 bytes,
			 bool write, bool urgent, u64 now);
void srp_lanes_hold(struct srp_lanes *lanes, struct srp_holding *holding,
		    struct srp_fifo *fifo, struct bio_list *bios, u64 now);
bool srp_fifo_has_run(const struct srp_fifo *fifo);
struct srp_run srp_lanes_take(struct srp_lanes *lanes, struct srp_fifo *fifo,
			      bool several, u64 now);
void srp_lanes_park(struct srp_lanes *lanes, struct srp_holding *holding,
		    u64 now);
void srp_lanes_unpark(struct srp_lanes *lanes, struct srp_holding *holding,
		      u64 now);

/* And these a holding that is parked. */
void srp_fifo_move(struct srp_fifo *to, struct srp_fifo *from);
void srp_lanes_expedite(struct srp_holding *holding);
void srp_lanes_empty(struct srp_lanes *lanes, struct srp_holding *holding,
		     struct bio_list *bios);

#endif
