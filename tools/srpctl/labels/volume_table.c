// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The table is always written whole, so nothing of an LV outlives it.
 *
 * udev asks for that at every event, and activating a VG makes thousands. But the
 * kernel numbers its events, and sends each after the change that it tells of. So
 * a scan answers for all events up to the number that stood when it began. The
 * lock's file keeps that number.
 */
#include <unistd.h>

#include "labels/volume_table.h"
#include "sys/label_table.h"
#include "util/alloc.h"
#include "util/lockfile.h"
#include "util/message.h"

#define VOLUMES_LOCK RUN_DIR "/volumes.lock"
#define LATEST_EVENT "/sys/kernel/uevent_seqnum"

/* As in struct srp_label. */
char *volume_label_text(const struct volume *volume)
{
	return xasprintf("%s %s%s%s", srp_kind_names[SRP_VOLUME], volume->name,
			 volume->wwid ? " " : "", volume->wwid ?: "");
}

static void print_volume(FILE *out, const struct volume *volume)
{
	char *label = volume_label_text(volume);

	fprintf(out, "%s sectors=%llu", label, volume->sectors);
	for (u32 i = 0; i < volume->nr_extents; i++) {
		const struct extent *extent = &volume->extents[i];

		fprintf(out, " extent=%llu:%llu+%llu", extent->diskseq,
			extent->start, extent->end - extent->start);
	}
	fputc('\n', out);
	free(label);
}

static char *table_text(const struct volumes *volumes)
{
	struct text_stream stream;
	FILE *out = text_open(&stream);

	for (u32 i = 0; i < volumes->nr; i++)
		if (volumes->all[i].nr_extents)
			print_volume(out, &volumes->all[i]);
	fputs(SRP_LABELS_END, out);
	return text_close(&stream);
}

bool volume_table_is_current(const struct volumes *volumes)
{
	char *held = label_table_read(&volumes_table);
	char *text = table_text(volumes);
	bool same = !strcmp(held, text);

	free(text);
	free(held);
	return same;
}

/* Whatever fails, no table is better than an old one. */
static int rewrite(void)
{
	struct volumes volumes;
	int ret = volumes_scan(&volumes);
	char *text = table_text(&volumes);

	if (label_table_write(&volumes_table, text)) {
		if (label_table_exists(&volumes_table))
			label_table_write(&volumes_table, SRP_LABELS_END);
		ret = -1;
	}
	free(text);
	volumes_release(&volumes);
	return ret;
}

/* udev gives its programs the event's number. */
static bool event_is_answered(int lock)
{
	u64 event = strtoull(getenv("SEQNUM") ?: "", NULL, 10), answered;

	return event &&
	       pread(lock, &answered, sizeof(answered), 0) ==
		       sizeof(answered) &&
	       event <= answered;
}

int volume_table_refresh(void)
{
	int lock = lockfile_take(VOLUMES_LOCK), ret = 0;
	u64 latest = 0;

	if (lock < 0)
		return -1;
	if (!event_is_answered(lock)) {
		sysfs_read_number(0, LATEST_EVENT, &latest);
		ret = rewrite();
		if (!ret && pwrite(lock, &latest, sizeof(latest), 0) < 0)
			ret = fail("cannot write %s: %m", VOLUMES_LOCK);
	}
	close(lock);
	return ret;
}
