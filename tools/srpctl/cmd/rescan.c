// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "labels/supply.h"
#include "labels/volume_table.h"
#include "revise/standalone.h"
#include "sys/label_table.h"
#include "sys/rescan.h"
#include "util/alloc.h"
#include "util/command.h"

static int rescan(const struct queue *via, const struct queue *luns, u32 count)
{
	struct lun_list list = {};
	struct domain domain;
	int ret = 0;

	if (domain_read(&domain, via)) {
		if (domain.has_region && domain.home.disk)
			ret = lun_list_load(&list, &domain.home);
		if (!ret)
			ret = rescan_domain(&domain, &list, luns, count);
	}
	lun_list_release(&list);
	domain_release(&domain);
	return ret;
}

static int rescan_all(const struct queue *luns, u32 count)
{
	int lock = lockfile_take(DOMAINS_LOCK), ret = 0;
	bool had_table = label_table_exists(&volumes_table);
	struct queue *domains;
	u32 nr_domains;

	if (lock < 0)
		return -1;
	for (u32 i = 0; i < count; i++)
		ret |= standalone_restore(&luns[i]);
	if (!had_table && label_table_exists(&volumes_table))
		ret |= supply_labels();
	domains = domain_queues(&nr_domains);
	for (u32 i = 0; i < nr_domains; i++)
		ret |= rescan(&domains[i], luns, count);
	free(domains);
	close(lock);
	return ret;
}

static int run_rescan(char *const *operands)
{
	u32 count = 1;
	struct queue *luns = operands[0] ? xcalloc(1, sizeof(*luns)) :
					   all_luns(&count);
	int ret = operands[0] ? queue_beneath(operands[0], "rescan", luns) : 0;

	if (!ret) {
		/* First, so that a LUN's IO is its volume's as soon as srp sees it. */
		if (label_table_exists(&volumes_table))
			ret = volume_table_refresh();
		ret |= rescan_all(luns, count);
	}
	free(luns);
	return ret;
}

const struct command rescan_command = {
	.name = "rescan",
	.summary = "Take in new LUNs and paths; udev runs this",
	.details =
		"Adds the LUNs that 'srpctl join --luns' has asked for, selects srp on the new\n"
		"paths of NVMe namespaces, and gives it back to a LUN whose scheduler was reset.\n"
		"A standalone disk that has no policy gets back the one that was applied to it.\n"
		"With a DEVICE it looks only at that one. It also refreshes the table of volumes.\n"
		"It does no IO to any disk.",
	.example = "srpctl rescan",
	.operands = { "[DEVICE]" },
	.run = run_rescan,
};
