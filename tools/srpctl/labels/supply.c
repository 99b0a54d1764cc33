// SPDX-License-Identifier: GPL-2.0-or-later
/* Giving the module its first tables of labels. */
#include "labels/supply.h"
#include "labels/volume_table.h"
#include "labels/watcher.h"
#include "sys/label_table.h"

/*
 * A watcher may have been told of other places than the usual ones, so its table
 * stays. But at boot it may not have seen the module yet, and guests are about to start.
 */
static bool names_are_supplied(void)
{
	char *text = label_table_read(&names_table), *complaints;
	bool supplied = watcher_state(&complaints) != WATCHER_ABSENT &&
			strcmp(text, SRP_LABELS_END) != 0;

	free(complaints);
	free(text);
	return supplied;
}

int supply_labels(void)
{
	struct names names = {};
	int ret;

	if (!label_table_exists(&volumes_table))
		return 0;
	ret = volume_table_refresh();
	if (!names_are_supplied())
		ret |= names_refresh(&names);
	names_release(&names);
	return ret;
}
