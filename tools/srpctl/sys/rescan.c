// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/rescan.h"
#include "util/alloc.h"

/* Every disk that takes a scheduler, but for the paths of a multipath map. */
struct queue *all_luns(u32 *count)
{
	struct queue *luns;
	glob_t disks;

	glob("/sys/block/*", 0, NULL, &disks);
	luns = xcalloc(disks.gl_pathc, sizeof(*luns));
	*count = 0;
	for (size_t i = 0; i < disks.gl_pathc; i++) {
		const char *name = basename(disks.gl_pathv[i]);

		*count += queue_of_disk(name, &luns[*count]) &&
			  !strcmp(luns[*count].name, name);
	}
	globfree(&disks);
	return luns;
}

/* A LUN's first path can appear well before its multipath map. */
static int drop_paths(const struct domain *domain, const struct queue *map)
{
	int ret = 0;

	for_each_domain_lun(lun, domain) {
		if (lun->queue.disk != domain->via.disk &&
		    sysfs_holder(lun->queue.disk) == map->disk)
			ret |= domain_remove(domain, &lun->queue);
	}
	return ret;
}

static int take_in(const struct domain *domain, const struct lun_list *list,
		   const struct queue *lun)
{
	if (domain_lun(domain, lun->disk))
		return domain_add(domain, lun);
	if (lun_list_judge(list, lun) != LUN_WANTED)
		return 0;
	if (domain_add(domain, lun))
		return -1;
	printf("Added %s.\n", lun->name);
	return drop_paths(domain, lun);
}

/*
 * Of @luns, adds those that the list wants, and selects srp again where the domain's
 * own lack it. One that fails does not stop the rest.
 */
int rescan_domain(const struct domain *domain, const struct lun_list *list,
		  const struct queue *luns, u32 count)
{
	int ret = 0;

	for (u32 i = 0; i < count; i++)
		ret |= take_in(domain, list, &luns[i]);
	return ret;
}
