// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each device of an LV is followed down to the disks that take a scheduler. The way
 * ends early at another device of an LV, which answers for its own sectors. So a
 * thin LV has none, nor has one whose PV is itself an LV.
 */
#include "labels/lvm.h"
#include "labels/volumes.h"
#include "sys/label_table.h"
#include "sys/wwid.h"
#include "util/alloc.h"
#include "util/message.h"

/* A device that is all or part of a volume. */
struct part {
	char *name, *wwid;
	const struct dm_map *map; /* of an LV; NULL for a whole LUN */
	dev_t device;
};

struct scan {
	struct volumes *volumes;
	struct dm_maps maps;
	struct part *parts;
	u32 nr_parts;
};

/* Thousands of LVs stand on a few devices, so each is looked up once. */
static struct footing *footing_of(struct volumes *volumes, dev_t device)
{
	struct footing *footing;
	struct srp_error why;

	for (u32 i = 0; i < volumes->nr_footings; i++)
		if (volumes->footings[i].device == device)
			return &volumes->footings[i];
	volumes->footings = xgrow(volumes->footings, volumes->nr_footings,
				  sizeof(*footing));
	footing = &volumes->footings[volumes->nr_footings++];
	*footing = (struct footing){ .device = device };
	if (!queue_find(device, SECTOR_BYTES, &footing->queue, &why))
		sysfs_read_number(footing->queue.disk, "diskseq",
				  &footing->diskseq);
	return footing;
}

/* Gives sectors of @device to the latest volume, and returns what they stand on. */
static struct footing *land(struct volumes *volumes, dev_t device, u64 start,
			    u64 end)
{
	struct footing *footing = footing_of(volumes, device);
	struct extent extent = {
		.volume = volumes->nr - 1,
		.diskseq = footing->diskseq,
		.start = footing->queue.sector + start,
		.end = footing->queue.sector + end,
	};

	if (extent.diskseq)
		extents_add(&volumes->extents, extent);
	return footing;
}

static void follow_map(struct scan *scan, const struct dm_map *map, u64 start,
		       u64 end, int depth);

static void follow(struct scan *scan, dev_t device, u64 start, u64 end,
		   int depth)
{
	const struct dm_map *map = dm_maps_find(&scan->maps, device);

	if (!map || dm_map_is_multipath(map))
		land(scan->volumes, device, start, end)->has_lv = true;
	else if (!lvm_is_part_of_lv(map) && depth < MAX_LAYERS)
		follow_map(scan, map, start, end, depth + 1);
}

static void follow_map(struct scan *scan, const struct dm_map *map, u64 start,
		       u64 end, int depth)
{
	for (u32 i = 0; i < map->nr_segments; i++) {
		const struct dm_segment *segment = &map->segments[i];
		u64 from = max(start, segment->start);
		u64 to = min(end, segment->start + segment->length);

		for (u32 leg = 0; from < to && leg < segment->nr_legs; leg++)
			follow(scan, segment->legs[leg].device,
			       dm_leg_sector(segment, leg, from),
			       dm_leg_sector(segment, leg, to), depth);
	}
}

static void take_lv(struct scan *scan, struct volume *volume,
		    const struct dm_map *map)
{
	const struct dm_map *pool = dm_maps_find(&scan->maps,
						 map->segments->pool);

	/* The visible device comes first. A thin pool may be active without it. */
	if (!volume->sectors)
		volume->sectors = dm_map_sectors(map);
	if (!volume->pool && lvm_is_part_of_lv(pool))
		volume->pool = lvm_owner(&scan->maps, pool);
	follow_map(scan, map, 0, dm_map_sectors(map), 0);
}

static void take_lun(struct scan *scan, struct volume *volume, dev_t disk)
{
	if (!sysfs_read_number(disk, "size", &volume->sectors))
		land(scan->volumes, disk, 0, volume->sectors);
}

static int by_name_and_rank(const void *left, const void *right)
{
	const struct part *a = left, *b = right;
	int order = strcmp(a->name, b->name);

	if (order || !a->map || !b->map)
		return order;
	if (lvm_is_visible(a->map) != lvm_is_visible(b->map))
		return lvm_is_visible(a->map) ? -1 : 1;
	return (dm_map_sectors(a->map) < dm_map_sectors(b->map)) -
	       (dm_map_sectors(a->map) > dm_map_sectors(b->map));
}

static void add_part(struct scan *scan, struct part part)
{
	scan->parts = xgrow(scan->parts, scan->nr_parts, sizeof(part));
	scan->parts[scan->nr_parts++] = part;
}

static struct volume *volume_of(struct volumes *volumes,
				const struct part *part)
{
	if (!volumes->nr ||
	    strcmp(volumes->all[volumes->nr - 1].name, part->name) != 0) {
		volumes->all = xgrow(volumes->all, volumes->nr,
				     sizeof(*volumes->all));
		volumes->all[volumes->nr++] = (struct volume){
			.name = must(strdup(part->name)),
			.wwid = part->wwid ? must(strdup(part->wwid)) : NULL,
		};
	}
	return &volumes->all[volumes->nr - 1];
}

/* Parts of one name make one volume, as do a LUN's paths that have no map. */
static void take_parts(struct scan *scan)
{
	if (scan->nr_parts)
		qsort(scan->parts, scan->nr_parts, sizeof(*scan->parts),
		      by_name_and_rank);
	for (u32 i = 0; i < scan->nr_parts; i++) {
		const struct part *part = &scan->parts[i];

		if (label_name_is_sound(part->name)) {
			struct volume *volume = volume_of(scan->volumes, part);

			if (part->map)
				take_lv(scan, volume, part->map);
			else
				take_lun(scan, volume, part->device);
		}
		free(part->name);
		free(part->wwid);
	}
	scan->nr_parts = 0;
}

static void find_lvs(struct scan *scan)
{
	for (u32 i = 0; i < scan->maps.nr; i++) {
		const struct dm_map *map = &scan->maps.all[i];
		struct part part = { .map = map };

		if (!lvm_is_part_of_lv(map) || !map->nr_segments)
			continue;
		part.name = lvm_owner(&scan->maps, map);
		add_part(scan, part);
	}
}

static bool holds_lv(const struct volumes *volumes, u64 diskseq)
{
	for (u32 i = 0; i < volumes->nr_footings; i++)
		if (volumes->footings[i].diskseq == diskseq &&
		    volumes->footings[i].has_lv)
			return true;
	return false;
}

/*
 * A PV's label does not count, only an LV that is active here: the tenant of a
 * LUN could write a label, and so shed its limits.
 */
static void consider_lun(struct scan *scan, dev_t disk, const char *alias)
{
	const struct footing *footing = footing_of(scan->volumes, disk);
	struct part part = { .device = disk };
	char wwid[SYSFS_LINE];

	if (!footing->diskseq || footing->queue.disk != disk ||
	    holds_lv(scan->volumes, footing->diskseq) ||
	    !label_name_is_sound(wwid_of(&footing->queue, wwid)))
		return;
	if (alias && label_name_is_sound(alias) && strcmp(alias, wwid) != 0)
		part.wwid = must(strdup(wwid));
	part.name = must(strdup(part.wwid ? alias : wwid));
	add_part(scan, part);
}

static void find_luns(struct scan *scan)
{
	glob_t disks;

	for (u32 i = 0; i < scan->maps.nr; i++)
		if (dm_map_is_multipath(&scan->maps.all[i]))
			consider_lun(scan, scan->maps.all[i].device,
				     scan->maps.all[i].name);
	glob("/sys/block/*", GLOB_NOSORT, NULL, &disks);
	for (size_t i = 0; i < disks.gl_pathc; i++) {
		const char *name = basename(disks.gl_pathv[i]);

		if (strncmp(name, "dm-", strlen("dm-")) != 0)
			consider_lun(scan, sysfs_disk(name), NULL);
	}
	globfree(&disks);
}

static void hand_out_extents(struct volumes *volumes)
{
	extents_settle(&volumes->extents);
	for (u32 i = 0; i < volumes->extents.nr; i++) {
		const struct extent *extent = &volumes->extents.all[i];
		struct volume *volume = &volumes->all[extent->volume];

		if (!volume->nr_extents++)
			volume->extents = extent;
	}
}

/* After a failure there are no volumes. Release them either way. */
int volumes_scan(struct volumes *volumes)
{
	struct scan scan = { .volumes = volumes };
	int ret = dm_maps_read(&scan.maps);

	*volumes = (struct volumes){};
	if (ret) {
		ret = fail("cannot read the device mapper's tables: %s",
			   strerror(-ret));
	} else {
		find_lvs(&scan);
		take_parts(&scan);
		find_luns(&scan);
		take_parts(&scan);
		hand_out_extents(volumes);
	}
	free(scan.parts);
	dm_maps_release(&scan.maps);
	return ret;
}

void volumes_release(struct volumes *volumes)
{
	for (u32 i = 0; i < volumes->nr; i++) {
		free(volumes->all[i].name);
		free(volumes->all[i].wwid);
		free(volumes->all[i].pool);
	}
	free(volumes->all);
	free(volumes->footings);
	extents_release(&volumes->extents);
}

const struct volume *volumes_find(const struct volumes *volumes,
				  const char *name)
{
	for (u32 i = 0; i < volumes->nr; i++)
		if (!strcmp(volumes->all[i].name, name))
			return &volumes->all[i];
	return NULL;
}

/* That of an extent or an overlap. */
const struct queue *volumes_disk(const struct volumes *volumes, u64 diskseq)
{
	const struct footing *footing = volumes->footings;

	while (footing->diskseq != diskseq)
		footing++;
	return &footing->queue;
}
