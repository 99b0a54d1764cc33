// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "sys/dm.h"
#include "sys/sysfs.h"
#include "util/alloc.h"

#define FIRST_TABLE_BYTES (16U << 10)

/* The table of an encrypted device holds its key. */
static void free_table(struct dm_ioctl *table, size_t size)
{
	explicit_bzero(table, size);
	free(table);
}

static struct dm_ioctl *read_table(int control, dev_t device, size_t *size)
{
	for (*size = FIRST_TABLE_BYTES;; *size *= 2) {
		struct dm_ioctl *table = xcalloc(*size, 1);
		int ret;

		table->version[0] = DM_VERSION_MAJOR;
		table->data_size = *size;
		table->data_start = sizeof(*table);
		table->dev = device;
		table->flags = DM_STATUS_TABLE_FLAG | DM_SECURE_DATA_FLAG;
		ret = ioctl(control, DM_TABLE_STATUS, table);
		if (!ret && !(table->flags & DM_BUFFER_FULL_FLAG))
			return table;
		free_table(table, *size);
		if (ret)
			return NULL;
	}
}

static int decode_segment(const struct dm_target_spec *spec,
			  struct dm_segment *segment)
{
	const char *rest;

	*segment = (struct dm_segment){
		.start = spec->sector_start,
		.length = spec->length,
	};
	memcpy(segment->type, spec->target_type, DM_MAX_TYPE_NAME);
	if (strcmp(segment->type, "linear") != 0)
		return 0;

	rest = parse_device((const char *)(spec + 1), &segment->device);
	if (!rest || *rest != ' ')
		return -EPROTO;
	segment->offset = strtoull(rest, NULL, 10);
	return 0;
}

static int search_table(const struct dm_ioctl *table, u64 sector,
			struct dm_segment *segment)
{
	const char *first = (const char *)table + table->data_start;
	const struct dm_target_spec *spec = (const void *)first;

	for (u32 i = 0; i < table->target_count; i++) {
		if (sector >= spec->sector_start &&
		    sector - spec->sector_start < spec->length)
			return decode_segment(spec, segment);
		spec = (const void *)(first + spec->next);
	}
	return -ENXIO;
}

/* Returns 0 or a negative errno. */
int dm_find_segment(dev_t device, u64 sector, struct dm_segment *segment)
{
	int control = open("/dev/" DM_DIR "/" DM_CONTROL_NODE,
			   O_RDWR | O_CLOEXEC);
	struct dm_ioctl *table;
	size_t size;
	int ret;

	if (control < 0)
		return -errno;
	table = read_table(control, device, &size);
	ret = table ? search_table(table, sector, segment) : -errno;
	if (table)
		free_table(table, size);
	close(control);
	return ret;
}
