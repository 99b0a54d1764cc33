// SPDX-License-Identifier: GPL-2.0-or-later
#include <libdevmapper.h>
#include <pthread.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "sys/dm.h"
#include "util/alloc.h"

#define DRIVER "/sys/class/misc/device-mapper"
#define CONTROL "/dev/mapper/control"
#define LVM_UUID_PREFIX "LVM-"

/* The library keeps its state in globals. */
static pthread_mutex_t library_lock = PTHREAD_MUTEX_INITIALIZER;

static void log_nothing(int level, const char *file, int line, int error,
			const char *fmt, ...)
{
	(void)level, (void)file, (void)line, (void)error, (void)fmt;
}

/* Returns the task with its answer, or NULL with errno set. */
static struct dm_task *ask(int request, dev_t device)
{
	struct dm_task *task;
	int error = EIO;

	/* The library would say only that it has failed. */
	if (access(CONTROL, R_OK | W_OK) && errno != ENOENT)
		return NULL;
	pthread_mutex_lock(&library_lock);
	dm_log_with_errno_init(log_nothing);
	/* Or else one device with an odd name would fail the whole list. */
	dm_set_name_mangling_mode(DM_STRING_MANGLING_NONE);
	task = dm_task_create(request);
	if (task) {
		if (device)
			dm_task_set_major_minor(task, (int)major(device),
						(int)minor(device), false);
		/* The table of an encrypted device may hold its key. */
		dm_task_secure_data(task);
		dm_task_no_open_count(task);
		if (!dm_task_run(task)) {
			error = dm_task_get_errno(task) ?: EIO;
			dm_task_destroy(task);
			task = NULL;
		}
	}
	pthread_mutex_unlock(&library_lock);
	errno = error;
	return task;
}

static void take_names(struct dm_map *map, const struct dm_task *task)
{
	const char *uuid = dm_task_get_uuid(task);

	map->name = must(strdup(dm_task_get_name(task)));
	if (strncmp(uuid, LVM_UUID_PREFIX, strlen(LVM_UUID_PREFIX)) != 0)
		return;
	/* With no pool to allocate from, it cuts this copy in three. */
	map->vg = must(strdup(map->name));
	dm_split_lvm_name(NULL, NULL, &map->vg, &map->lv, &map->layer);
}

static void take_segments(struct dm_map *map, struct dm_task *task)
{
	void *next = NULL;

	do {
		struct dm_segment segment = {};
		uint64_t start, length;
		char *type, *params;

		next = dm_get_next_target(task, next, &start, &length, &type,
					  &params);
		if (!type)
			return;
		snprintf(segment.type, sizeof(segment.type), "%s", type);
		segment.start = start;
		segment.length = length;
		dm_segment_parse(&segment, params);
		map->segments = xgrow(map->segments, map->nr_segments,
				      sizeof(segment));
		map->segments[map->nr_segments++] = segment;
	} while (next);
}

/* -ENXIO if it has gone. */
int dm_map_read(struct dm_map *map, dev_t device)
{
	struct dm_task *task = ask(DM_DEVICE_TABLE, device);
	struct dm_info info;
	int ret = -ENXIO;

	*map = (struct dm_map){ .device = device };
	if (!task)
		return -errno;
	if (dm_task_get_info(task, &info) && info.exists) {
		take_names(map, task);
		take_segments(map, task);
		ret = 0;
	}
	dm_task_destroy(task);
	return ret;
}

void dm_map_release(struct dm_map *map)
{
	for (u32 i = 0; i < map->nr_segments; i++)
		free(map->segments[i].legs);
	free(map->segments);
	free(map->name);
	free(map->vg);
}

/* The first that ends after @sector, or NULL. */
const struct dm_segment *dm_map_segment(const struct dm_map *map, u64 sector)
{
	for (u32 i = 0; i < map->nr_segments; i++)
		if (sector < map->segments[i].start + map->segments[i].length)
			return &map->segments[i];
	return NULL;
}

bool dm_map_is_multipath(const struct dm_map *map)
{
	return map->nr_segments && !strcmp(map->segments->type, "multipath");
}

u64 dm_map_sectors(const struct dm_map *map)
{
	u64 sectors = 0;

	for (u32 i = 0; i < map->nr_segments; i++)
		sectors += map->segments[i].length;
	return sectors;
}

static int by_device(const void *left, const void *right)
{
	const struct dm_map *a = left, *b = right;

	return (a->device > b->device) - (a->device < b->device);
}

static int add_map(struct dm_maps *maps, dev_t device)
{
	struct dm_map map;
	int ret = dm_map_read(&map, device);

	if (ret)
		return ret == -ENXIO ? 0 : ret;
	maps->all = xgrow(maps->all, maps->nr, sizeof(map));
	maps->all[maps->nr++] = map;
	return 0;
}

int dm_maps_read(struct dm_maps *maps)
{
	const struct dm_names *entry;
	struct dm_task *task;
	int ret = 0;

	*maps = (struct dm_maps){};
	/* Asking would load the driver. */
	if (access(DRIVER, F_OK))
		return 0;
	task = ask(DM_DEVICE_LIST, 0);
	if (!task)
		return -errno;
	entry = dm_task_get_names(task);
	while (entry->dev && !(ret = add_map(maps, entry->dev)) && entry->next)
		entry = (const void *)((const char *)entry + entry->next);
	dm_task_destroy(task);
	if (maps->nr)
		qsort(maps->all, maps->nr, sizeof(*maps->all), by_device);
	return ret;
}

void dm_maps_release(struct dm_maps *maps)
{
	for (u32 i = 0; i < maps->nr; i++)
		dm_map_release(&maps->all[i]);
	free(maps->all);
}

const struct dm_map *dm_maps_find(const struct dm_maps *maps, dev_t device)
{
	const struct dm_map key = { .device = device };

	if (!maps->nr)
		return NULL;
	return bsearch(&key, maps->all, maps->nr, sizeof(key), by_device);
}
