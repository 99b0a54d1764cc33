// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * It polls: /etc/pve is a FUSE file system, which tells of no other node's changes.
 *
 * The watcher keeps a lock on a note, and writes its complaints there after each
 * round that has left the table true. So the note's age is that of the table.
 */
#include <fcntl.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "labels/watcher.h"
#include "sys/label_table.h"
#include "util/clock.h"
#include "util/lockfile.h"
#include "util/message.h"
#include "util/textfile.h"

#define NOTE_NAME "names.watch"
#define NOTE RUN_DIR "/" NOTE_NAME
#define STUCK_AFTER_S 10

static void write_note(int note, const struct source_round *round)
{
	lseek(note, 0, SEEK_SET);
	for (u32 i = 0; i < round->nr_complaints; i++)
		dprintf(note, "%s\n", round->complaints[i]);
	if (!ftruncate(note, lseek(note, 0, SEEK_CUR)))
		futimens(note, NULL);
}

/* Returns only if it fails. Without the module it waits, and starts afresh after. */
int watcher_run(struct names *names)
{
	int note = lockfile_keep(NOTE, "another 'srpctl names --watch'");

	if (note < 0)
		return -1;
	for (bool ready = false;; sleep_ns(WATCH_ROUND_NS)) {
		/* The module may go in the middle of a round. */
		if (label_table_exists(&names_table) && names_refresh(names) &&
		    label_table_exists(&names_table))
			break;
		write_note(note, &names->sources.now);
		if (!ready)
			sd_notify(true, "READY=1");
		ready = true;
	}
	close(note);
	return -1;
}

/* *@complaints, to be freed, has a line for each. It is NULL unless it is at work. */
enum watcher_state watcher_state(char **complaints)
{
	struct stat info;

	*complaints = NULL;
	if (!lockfile_is_kept(NOTE) || stat(NOTE, &info))
		return WATCHER_ABSENT;
	if (time(NULL) - info.st_mtime > STUCK_AFTER_S)
		return WATCHER_STUCK;
	*complaints = read_system_file(RUN_DIR, NOTE_NAME);
	return WATCHER_AT_WORK;
}
