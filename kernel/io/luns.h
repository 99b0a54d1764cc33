/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A domain's LUNs. "The lock" is srp_queue.lock, and guards all that is not atomic. */
#ifndef SRP_LUNS_H
#define SRP_LUNS_H

#include "core/sched/lag.h"
#include "kernel/io/flight.h"
#include "kernel/io/orphans.h"
#include "kernel/io/ranges.h"
#include "kernel/io/ready.h"

struct srp_worker;

/* What a LUN did in the last period. */
struct srp_lun_period {
	struct srp_lap lap;
	u64 iops;
};

struct srp_lun {
	int room; /* for this many in flight; 0 while it is parked */
	u32 tags; /* the most room that it can have */
	dev_t dev;
	struct request_queue *q; /* to which its bios are submitted */
	struct gendisk *head; /* that queue's, if an NVMe namespace */
	struct srp_range_map
		*map; /* NULL unless a rule matches a volume on it */
	struct srp_holding holding;
	struct srp_worker *submitter; /* cleared without the lock */
	u64 usual_ns; /* while it lags: what a request counts as taking */
	u32 excused; /* and its places beyond the depth */
	struct srp_lag lag;
	bool frozen; /* a freeze has begun; set without the lock */
	bool expedite; /* what it holds, once that has ended */
	struct srp_lun_period period;
	struct list_head link, parked_link;
	struct list_head ports;
	struct srp_orphans orphans;
	struct list_head volumes_link; /* srp_volumes.mutex guards it */
	struct srp_source
		unmapped; /* holds what a volume held when its rule went */

	struct srp_flight flight ____cacheline_aligned_in_smp;
};

/* One queue's part in scheduling: a LUN's only queue, or one of its paths. */
struct srp_port {
	struct srp_queue *sq;
	struct srp_lun *lun; /* NULL once the elevator has exited */
	struct request_queue *q;
	struct list_head link; /* in the LUN's ports */
	struct srp_ready ready ____cacheline_aligned_in_smp;
};

struct srp_luns {
	struct list_head all, parked;
	unsigned int nr_ports;
	int excused; /* the sum of theirs */
	u64 usual_ns; /* a request's time in the array */
	u64 interval_ns, review_ns; /* between reviews, and of the next */
};

/* Whether a parked LUN has drained so far that its FIFOs are worth moving back. */
static inline bool srp_lun_drained(const struct srp_lun *lun)
{
	u32 most = READ_ONCE(lun->usual_ns) ? srp_lag_most(&lun->lag) : U32_MAX;

	most = min(most, READ_ONCE(lun->tags));
	return srp_flight_most(&lun->flight) < most - most / 8;
}

/* Whose an IO is: its cgroup's @source, unless a volume's rule comes earlier. */
static __always_inline struct srp_source *srp_lun_route(
	struct srp_lun *lun, struct srp_source *source, sector_t sector)
{
	struct srp_source *volume;

	if (likely(!lun->map))
		return source;
	volume = srp_range_source(lun->map, sector);
	return volume && volume->rank < READ_ONCE(source->rank) ? volume :
								  source;
}

/* The path that held bios came by may be dead by now, so a namespace chooses anew. */
static inline void srp_lun_aim(struct srp_lun *lun, struct bio_list *bios)
{
	for (struct bio *bio = bios->head; bio && lun->head; bio = bio->bi_next)
		bio->bi_bdev = lun->head->part0;
}

/* With one queue there is nobody for it to hold up. */
static inline bool srp_luns_several(const struct srp_luns *luns)
{
	return READ_ONCE(luns->nr_ports) > 1;
}

int srp_lun_init(struct srp_lun *lun, struct gendisk *disk);
void srp_luns_init(struct srp_luns *luns);

/* These need the lock. */
void srp_luns_add(struct srp_luns *luns, struct srp_port *port,
		  struct srp_lun *lun);
void srp_luns_remove(struct srp_luns *luns, struct srp_lanes *lanes,
		     struct srp_port *port, u64 now);
struct srp_range_map *srp_lun_set_map(struct srp_lanes *lanes,
				      struct srp_lun *lun,
				      struct srp_range_map *map, u64 now);
u32 srp_luns_count_tags(struct srp_luns *luns);
void srp_luns_end_period(struct srp_luns *luns, u64 length_ns);
void srp_luns_review(struct srp_luns *luns, u64 now);
bool srp_luns_admit(struct srp_luns *luns, struct srp_lanes *lanes,
		    struct srp_lun *lun, u64 now);
void srp_luns_follow_freezes(struct srp_luns *luns, struct srp_lanes *lanes,
			     u64 now);
bool srp_luns_resume(struct srp_luns *luns, struct srp_lanes *lanes, u64 now);

#endif
