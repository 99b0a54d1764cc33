// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "labels/guests.h"
#include "labels/names.h"
#include "labels/pods.h"
#include "sys/cgroups.h"
#include "util/lockfile.h"

#define NAMES_LOCK RUN_DIR "/names.lock"

/* The table that should follow @last. What is wrong is noted in the sources. */
char *names_draw_up(struct names *names, const char *last)
{
	char *mount = names->cgroups ? NULL : cgroups_mount(), *text;
	struct draft draft = {
		.sources = &names->sources,
		.cgroups = names->cgroups ?: mount,
	};

	if (!draft.cgroups)
		draft.cgroups = "/sys/fs/cgroup";
	sources_next_round(&names->sources);
	label_table_parse(&names_table, last, &draft.last);
	draft_guests(&draft, names->pve ?: PVE_DIR);
	draft_pods(&draft, names->pods ?: PODS_DIR);
	text = draft_finish(&draft);
	free(mount);
	return text;
}

/* The last names are the module's own, so they outlast this program. */
int names_refresh(struct names *names)
{
	int lock = lockfile_take(NAMES_LOCK), ret;
	char *last, *text;

	if (lock < 0)
		return -1;
	last = label_table_read(&names_table);
	text = names_draw_up(names, last);
	sources_tell_news(&names->sources);
	ret = label_table_write(&names_table, text);
	free(text);
	free(last);
	close(lock);
	return ret;
}

/* Gives a new module the table of an earlier one. */
int names_restore(const char *text)
{
	int lock = lockfile_take(NAMES_LOCK), ret;

	if (lock < 0)
		return -1;
	ret = label_table_write(&names_table, text);
	close(lock);
	return ret;
}

void names_release(struct names *names)
{
	sources_release(&names->sources);
}
