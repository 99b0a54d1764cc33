// SPDX-License-Identifier: GPL-2.0-or-later
#include <fnmatch.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "sys/domain.h"
#include "sys/space.h"
#include "util/alloc.h"
#include "util/program.h"

/* Extents that lie together on one PV. */
struct stretch {
	dev_t pv, disk;
	char *vg;
	char *volume; /* "VG/LV", or NULL if they are free */
	u64 bytes;
};

enum field {
	FIELD_MAJOR,
	FIELD_MINOR,
	FIELD_VG,
	FIELD_LV,
	FIELD_EXTENTS,
	FIELD_EXTENT_BYTES,
	NR_FIELDS
};

static dev_t disk_beneath(const struct space *space, dev_t pv)
{
	struct srp_error why;
	struct queue queue;

	if (space->nr && space->all[space->nr - 1].pv == pv)
		return space->all[space->nr - 1].disk;
	return queue_find(pv, SRP_BLOCK, &queue, &why) ? 0 : queue.disk;
}

/* LVM's warnings come among the lines, and have too few fields. */
static void add_line(struct space *space, char *line)
{
	const char *fields[NR_FIELDS];
	struct stretch stretch;

	for (int i = 0; i < NR_FIELDS; i++) {
		fields[i] = strsep(&line, "|");
		if (!fields[i] || (i == FIELD_VG && !*fields[i]))
			return;
	}
	stretch = (struct stretch){
		.pv = makedev(strtoul(fields[FIELD_MAJOR], NULL, 10),
			      strtoul(fields[FIELD_MINOR], NULL, 10)),
		.vg = must(strdup(fields[FIELD_VG])),
		.volume = *fields[FIELD_LV] ?
				  xasprintf("%s/%s", fields[FIELD_VG],
					    fields[FIELD_LV]) :
				  NULL,
		.bytes = strtoull(fields[FIELD_EXTENTS], NULL, 10) *
			 strtoull(fields[FIELD_EXTENT_BYTES], NULL, 10),
	};
	stretch.disk = disk_beneath(space, stretch.pv);
	space->all = xgrow(space->all, space->nr, sizeof(stretch));
	space->all[space->nr++] = stretch;
}

/* It takes no locks. Without LVM or root, nothing is known. */
static void ask_lvm(struct space *space)
{
	static char *const argv[] = {
		"lvm",
		"pvs",
		"--readonly",
		"--segments",
		"--noheadings",
		"--separator=|",
		"--units=b",
		"--nosuffix",
		"--options=pv_major,pv_minor,vg_name,lv_name,pvseg_size,vg_extent_size",
		NULL
	};
	char *output;

	space->asked = true;
	if (!program_run(argv, &output)) {
		for (char *rest = output; rest;)
			add_line(space, strsep(&rest, "\n"));
	}
	free(output);
}

/* Marks the stretches on the region's LUN, or on any in its domain. To be freed. */
static bool *stretches_with(struct space *space, const char *region)
{
	struct domain domain = {};
	struct srp_error why;
	struct queue queue;
	struct stat info;
	bool *marks;

	if (stat(region, &info) || !S_ISBLK(info.st_mode) ||
	    queue_find(info.st_rdev, SRP_BLOCK, &queue, &why))
		return xcalloc(space->nr, sizeof(*marks));
	if (!space->asked)
		ask_lvm(space);
	domain_find(&domain, &queue);
	marks = xcalloc(space->nr, sizeof(*marks));
	for (u32 i = 0; i < space->nr; i++) {
		dev_t disk = space->all[i].disk;

		marks[i] = disk &&
			   (disk == queue.disk || domain_lun(&domain, disk));
	}
	domain_release(&domain);
	return marks;
}

/* The most that one volume group has free there; UNKNOWN_BYTES if none lies there. */
u64 space_free(struct space *space, const char *region)
{
	bool *marks = stretches_with(space, region);
	u64 most = UNKNOWN_BYTES;

	for (u32 first = 0; first < space->nr; first++) {
		u64 sum = 0;

		if (!marks[first])
			continue;
		for (u32 i = first; i < space->nr; i++) {
			if (!marks[i] ||
			    strcmp(space->all[i].vg, space->all[first].vg) != 0)
				continue;
			marks[i] = false;
			sum += space->all[i].volume ? 0 : space->all[i].bytes;
		}
		most = most == UNKNOWN_BYTES ? sum : max(most, sum);
	}
	free(marks);
	return most;
}

/* By the LVs whose "VG/LV" matches; UNKNOWN_BYTES if none does. */
u64 space_taken(struct space *space, const char *region, const char *pattern)
{
	bool *marks = stretches_with(space, region);
	u64 sum = 0;

	for (u32 i = 0; i < space->nr; i++) {
		if (marks[i] && space->all[i].volume &&
		    !fnmatch(pattern, space->all[i].volume, 0))
			sum += space->all[i].bytes;
	}
	free(marks);
	return sum ?: UNKNOWN_BYTES;
}

void space_release(struct space *space)
{
	for (u32 i = 0; i < space->nr; i++) {
		free(space->all[i].vg);
		free(space->all[i].volume);
	}
	free(space->all);
}
