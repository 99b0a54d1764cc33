/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Whose IO a LUN's sectors take. srp_queue.lock guards a map that is in use. */
#ifndef SRP_RANGES_H
#define SRP_RANGES_H

#include "kernel/io/lane.h"

/* It reaches to the start of the next. */
struct srp_range {
	sector_t start;
	struct srp_source *source; /* NULL if no volume rule matches it */
};

struct srp_range_map {
	struct srp_range *ranges; /* from sector 0; one more marks the end */
	struct srp_range *last_found; /* an IO is often looked up twice */
	u32 nr_ranges, nr_sources;
	struct srp_source sources[]; /* each has a reference on its workload */
};

static inline struct srp_source *srp_range_source(struct srp_range_map *map,
						  sector_t sector)
{
	struct srp_range *range = map->last_found;

	if (sector >= range->start && sector < range[1].start)
		return range->source;
	range = map->ranges;
	for (size_t half = map->nr_ranges / 2; half; half /= 2)
		range = range[half].start <= sector ? range + half : range;
	map->last_found = range;
	return range->source;
}

static inline bool srp_range_map_has(const struct srp_range_map *map,
				     const struct srp_source *source)
{
	return source >= map->sources &&
	       source < map->sources + map->nr_sources;
}

#endif
