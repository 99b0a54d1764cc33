// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeping one LUN from holding up the others that share its depth.
 *
 * A LUN that can take no more is parked: its FIFOs leave their lanes, and the turns
 * go to others. And one that lags (core/sched/lag.h) has places of its own.
 */
#include "kernel/disk.h"
#include "kernel/io/luns.h"

int srp_lun_init(struct srp_lun *lun, struct gendisk *disk)
{
	lun->q = disk->queue;
	lun->dev = disk_devt(disk);
	INIT_LIST_HEAD(&lun->holding.fifos);
	INIT_LIST_HEAD(&lun->ports);
	srp_orphans_init(&lun->orphans);
	return srp_flight_init(&lun->flight);
}

void srp_luns_init(struct srp_luns *luns)
{
	INIT_LIST_HEAD(&luns->all);
	INIT_LIST_HEAD(&luns->parked);
}

static void set_room(struct srp_lun *lun)
{
	if (lun->holding.parked)
		WRITE_ONCE(lun->room, 0);
	else if (lun->usual_ns)
		WRITE_ONCE(lun->room, min(srp_lag_most(&lun->lag), lun->tags));
	else
		WRITE_ONCE(lun->room, lun->tags);
}

static void park(struct srp_luns *luns, struct srp_lanes *lanes,
		 struct srp_lun *lun, u64 now)
{
	if (lun->holding.parked)
		return;
	srp_lanes_park(lanes, &lun->holding, now);
	list_add_tail(&lun->parked_link, &luns->parked);
	set_room(lun);
}

void srp_luns_add(struct srp_luns *luns, struct srp_port *port,
		  struct srp_lun *lun)
{
	if (list_empty(&lun->ports))
		list_add_tail(&lun->link, &luns->all);
	list_add_tail(&port->link, &lun->ports);
	WRITE_ONCE(port->lun, lun);
	WRITE_ONCE(luns->nr_ports, luns->nr_ports + 1);
}

/* Of a parked LUN. */
static void orphan_all(struct srp_lanes *lanes, struct srp_lun *lun)
{
	struct bio_list bios = BIO_EMPTY_LIST;

	srp_lanes_empty(lanes, &lun->holding, &bios);
	srp_lun_aim(lun, &bios);
	srp_orphans_add(&lun->orphans, &bios);
}

/* Orphans all that the port's LUN holds, since the port's FIFOs are to go. */
void srp_luns_remove(struct srp_luns *luns, struct srp_lanes *lanes,
		     struct srp_port *port, u64 now)
{
	struct srp_lun *lun = port->lun;

	park(luns, lanes, lun, now);
	orphan_all(lanes, lun);
	list_del(&port->link);
	WRITE_ONCE(port->lun, NULL);
	WRITE_ONCE(luns->nr_ports, luns->nr_ports - 1);
	if (!list_empty(&lun->ports))
		return;
	luns->excused -= lun->excused;
	list_del(&lun->parked_link);
	list_del(&lun->link);
}

/* A FIFO's bios lie in one extent, so the first stands for them all. */
static void rehouse(struct srp_lun *lun, struct srp_fifo *fifo)
{
	sector_t sector = bio_list_peek(&fifo->bios)->bi_iter.bi_sector;
	struct srp_source *source = srp_lun_route(lun, &lun->unmapped, sector);

	srp_fifo_move(&source->fifos[fifo->kind], fifo);
}

/* Returns the old map, which then holds nothing. */
struct srp_range_map *srp_lun_set_map(struct srp_lanes *lanes,
				      struct srp_lun *lun,
				      struct srp_range_map *map, u64 now)
{
	struct srp_holding *holding = &lun->holding;
	struct srp_range_map *old = lun->map;
	bool was_parked = holding->parked;
	struct srp_fifo *fifo, *next;

	WRITE_ONCE(lun->map, map);
	if (!old)
		return NULL;
	if (!was_parked)
		srp_lanes_park(lanes, holding, now);
	list_for_each_entry_safe(fifo, next, &holding->fifos, link)
		if (srp_range_map_has(old, srp_fifo_source(fifo)))
			rehouse(lun, fifo);
	if (!was_parked)
		srp_lanes_unpark(lanes, holding, now);
	return old;
}

/*
 * Half of a scheduler's tags are left for what is outside the depth, so that no
 * submitter waits for one: flushes, and requests that have yet to be inserted.
 * Several hardware queues or paths give no more, since all IO may take one.
 */
u32 srp_luns_count_tags(struct srp_luns *luns)
{
	struct srp_port *port;
	struct srp_lun *lun;
	u32 sum = 0;

	list_for_each_entry(lun, &luns->all, link) {
		u32 tags = U32_MAX;

		list_for_each_entry(port, &lun->ports, link)
			tags = min_t(u32, tags,
				     READ_ONCE(port->q->nr_requests) / 2);
		WRITE_ONCE(lun->tags, max(tags, 1U));
		set_room(lun);
		sum += lun->tags;
	}
	return max(sum, 1U);
}

void srp_luns_end_period(struct srp_luns *luns, u64 length_ns)
{
	struct srp_lun *lun;

	list_for_each_entry(lun, &luns->all, link) {
		struct srp_lun_period *period = &lun->period;

		period->lap = srp_flight_lap(&lun->flight, &period->lap);
		period->iops = DIV_ROUND_CLOSEST_ULL(
			(u64)period->lap.nr * USEC_PER_SEC,
			(u32)(length_ns / NSEC_PER_USEC) ?: 1);
	}
}

/*
 * One depth can suit only one bottleneck. If the LUNs that are slow do most of the
 * work, they are the array, and the control law must see them as they are.
 */
static bool few_are_overdue(struct srp_luns *luns)
{
	u64 timely = 0, overdue = 0;
	struct srp_lun *lun;

	list_for_each_entry(lun, &luns->all, link) {
		struct srp_flight *flight = srp_flight_gather(&lun->flight);

		srp_lag_review(&lun->lag, flight->started,
			       atomic_read(&flight->total.nr));
		if (lun->lag.overdue)
			overdue += lun->lag.done;
		else
			timely += lun->lag.done + lun->holding.nr;
	}
	return srp_luns_several(luns) && (timely > overdue || !overdue);
}

/* Finds which LUNs lag, if it is time to. */
void srp_luns_review(struct srp_luns *luns, u64 now)
{
	struct srp_lun *lun;
	bool excusing;

	if (now < luns->review_ns)
		return;
	luns->review_ns = now + luns->interval_ns;
	excusing = few_are_overdue(luns);
	luns->excused = 0;
	list_for_each_entry(lun, &luns->all, link) {
		bool lags = excusing && lun->lag.overdue;

		WRITE_ONCE(lun->usual_ns, lags ? luns->usual_ns : 0);
		lun->excused = lags ? srp_flight_count(&lun->flight) : 0;
		luns->excused += lun->excused;
		set_room(lun);
	}
}

/* A worker would wait in the LUN's queue, or one already does. */
static bool is_blocked(struct srp_lun *lun)
{
	return percpu_ref_is_dying(&lun->q->q_usage_counter) ||
	       READ_ONCE(lun->submitter);
}

/* Returns whether the LUN can take a request, and parks it if not. */
bool srp_luns_admit(struct srp_luns *luns, struct srp_lanes *lanes,
		    struct srp_lun *lun, u64 now)
{
	if (likely(srp_flight_below(&lun->flight, lun->room) &&
		   !is_blocked(lun)))
		return true;
	park(luns, lanes, lun, now);
	return false;
}

void srp_luns_follow_freezes(struct srp_luns *luns, struct srp_lanes *lanes,
			     u64 now)
{
	struct srp_lun *lun;

	list_for_each_entry(lun, &luns->all, link) {
		if (xchg(&lun->frozen, false)) {
			park(luns, lanes, lun, now);
			lun->expedite = true;
		}
	}
}

/* Unparks those that can go on. Returns whether any IO has become urgent. */
bool srp_luns_resume(struct srp_luns *luns, struct srp_lanes *lanes, u64 now)
{
	struct srp_lun *lun, *next;
	bool expedited = false;

	list_for_each_entry_safe(lun, next, &luns->parked, parked_link) {
		/* Its deletion can wait for what it holds, before the elevator exits. */
		if (srp_disk_dead(lun->q->disk))
			orphan_all(lanes, lun);
		srp_flight_gather(&lun->flight);
		if (!srp_lun_drained(lun) || is_blocked(lun))
			continue;
		if (lun->expedite)
			srp_lanes_expedite(&lun->holding);
		expedited |= lun->expedite;
		lun->expedite = false;
		srp_lanes_unpark(lanes, &lun->holding, now);
		list_del(&lun->parked_link);
		set_room(lun);
	}
	return expedited;
}
