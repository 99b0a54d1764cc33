// SPDX-License-Identifier: GPL-2.0-or-later
#include "labels/volume_table.h"
#include "sys/label_table.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/message.h"
#include "util/quantity.h"
#include "util/table.h"

static bool refresh;

static void cell_disks(struct row *row, const struct volumes *volumes,
		       const struct volume *volume)
{
	char *disks = NULL;

	for (u32 i = 0; i < volume->nr_extents; i++) {
		u64 diskseq = volume->extents[i].diskseq;
		char *before = disks;

		if (i && diskseq == volume->extents[i - 1].diskseq)
			continue;
		disks = xasprintf("%s%s%s", before ?: "", before ? "," : "",
				  volumes_disk(volumes, diskseq)->name);
		free(before);
	}
	cell(row, "%s", disks ?: "-");
	free(disks);
}

static const struct volume *rival_of(const struct volumes *volumes, u32 index)
{
	for (u32 i = 0; i < volumes->extents.nr_overlaps; i++) {
		const u32 *pair = volumes->extents.overlaps[i].volumes;

		if (pair[0] == index || pair[1] == index)
			return &volumes->all[pair[pair[0] == index]];
	}
	return NULL;
}

static void fill_volume(struct row row, const struct volumes *volumes,
			u32 index)
{
	const struct volume *volume = &volumes->all[index];
	const struct volume *rival = rival_of(volumes, index);

	cell(&row, "%s", volume->name);
	cell(&row, "%s", size_text(volume->sectors * SECTOR_BYTES).text);
	cell_disks(&row, volumes, volume);
	if (rival)
		cell(&row, "overlaps %s", rival->name);
	else if (volume->pool)
		cell(&row, "thin: match its pool, %s", volume->pool);
	else if (!volume->nr_extents)
		cell(&row, "no sectors of its own on a disk: no rule matches");
	else if (volume->wwid)
		cell(&row, "WWID %s", volume->wwid);
}

static void print_volumes(const struct volumes *volumes)
{
	static const struct column columns[] = {
		{ "VOLUME", 0 },
		{ "SIZE", SCOLS_FL_RIGHT },
		{ "DISKS", 0 },
		{ "NOTE", 0 },
	};
	struct libscols_table *table = table_new(columns, ARRAY_SIZE(columns));

	for (u32 i = 0; i < volumes->nr; i++)
		fill_volume(table_row(table), volumes, i);
	table_finish(table);
}

static int show_volumes(void)
{
	struct volumes volumes;
	int ret = volumes_scan(&volumes);

	if (volumes.nr)
		print_volumes(&volumes);
	else if (!ret)
		puts("This host has no active LV, and no LUN with a WWID.");
	if (!ret && label_table_exists(&volumes_table) &&
	    !volume_table_is_current(&volumes))
		say("warning: the module's table differs; run 'srpctl volumes --refresh'");
	volumes_release(&volumes);
	return ret;
}

static int run_volumes(char *const *operands)
{
	(void)operands;
	return refresh ? volume_table_refresh() : show_volumes();
}

static const struct flag flags[] = {
	{
		.name = "refresh",
		.help = "Give them to the module instead; udev does this",
		.set = &refresh,
	},
	{},
};

const struct command volumes_command = {
	.name = "volumes",
	.summary = "List what volume rules can match on this host",
	.details =
		"A volume is an active LV, named VG/LV, or a LUN with no active LV, named by its\n"
		"alias or WWID. A thin LV has no sectors of its own: match its pool.\n"
		"It does no IO to any disk, and runs no LVM command.",
	.example = "srpctl volumes",
	.flags = flags,
	.run = run_volumes,
};
