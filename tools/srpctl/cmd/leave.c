// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>
#include <unistd.h>

#include "revise/standalone.h"
#include "sys/rescan.h"
#include "sys/wwid.h"
#include "util/command.h"
#include "util/message.h"

static const char **devices, **patterns;

/* A switch of scheduler would wait for that IO, and could not be interrupted. */
static int explain_stall(const char *path, const struct queue *queue)
{
	char map[SYSFS_LINE];

	if (sysfs_read(queue->disk, "dm/name", map))
		return fail(
			"left %s, but %s does not answer, and stays open and on srp until its IO ends; then run 'srpctl leave %s'",
			path, queue->name, queue->path);
	return fail(
		"left %s, but %s does not answer, and stays open and on srp until its IO ends. If its paths are gone for good, 'dmsetup message %s 0 fail_if_no_path' fails all IO that waits for them; then remove the map, or run 'srpctl leave %s'",
		path, map, map, queue->path);
}

/* Through a LUN that stays, so that the domain's files do. */
static int take_out(struct domain *domain, const struct queue *lun)
{
	for_each_domain_lun(other, domain) {
		if (domain->via.disk == lun->disk &&
		    elevator_state(&other->queue) != ELEVATOR_ABSENT)
			domain->via = other->queue;
	}
	if (domain_remove(domain, lun))
		return -1;
	printf("Took %s out.\n", lun->name);
	return 0;
}

static int remove_device(struct domain *domain, struct lun_list *list,
			 const char *path)
{
	struct queue lun;

	if (queue_beneath(path, "take out", &lun))
		return -1;
	if (!domain_lun(domain, lun.disk))
		return fail("%s is not one of the LUNs that are with %s",
			    lun.name, domain->home.name);
	if (domain->has_region && lun.disk == domain->home.disk)
		return fail("%s holds the region; leave without --lun",
			    lun.name);
	lun_list_decide(list, &lun, false);
	return lun_list_save(list) ?: take_out(domain, &lun);
}

static int remove_pattern(struct domain *domain, struct lun_list *list,
			  const char *pattern)
{
	char wwid[SYSFS_LINE];
	int ret = 0;

	if (!lun_list_drop(list, pattern))
		return fail("%s has no line '%s'", list->path, pattern);
	if (lun_list_save(list))
		return -1;
	for_each_domain_lun(lun, domain) {
		if (lun->queue.disk != domain->home.disk &&
		    wwid_matches(pattern, wwid_of(&lun->queue, wwid)) &&
		    lun_list_judge(list, &lun->queue) != LUN_WANTED)
			ret |= take_out(domain, &lun->queue);
	}
	return ret;
}

static int remove_some(struct domain *domain)
{
	struct lun_list list;
	int ret = lun_list_load(&list, &domain->home);

	for (const char **path = devices; !ret && path && *path; path++)
		ret = remove_device(domain, &list, *path);
	for (const char **line = patterns; !ret && line && *line; line++)
		ret = remove_pattern(domain, &list, *line);
	lun_list_release(&list);
	return ret;
}

static int check_region(const char *path, const struct queue *queue,
			const struct domain *domain)
{
	struct stat info;

	if (!domain->has_region || !domain->home.disk)
		return 0;
	if (domain->home.disk != queue->disk)
		return fail(
			"%s is a LUN under the region on %s; 'srpctl leave %s' leaves that, and with '--lun %s' takes out only this LUN",
			queue->name, domain->home.name, domain->home.path,
			path);
	if (domain->sector != queue->sector &&
	    (stat(path, &info) || info.st_rdev != queue->disk))
		return fail(
			"%s has joined the region at sector %llu, which is not %s; 'srpctl leave %s' leaves that",
			queue->name, domain->sector, path, queue->path);
	return 0;
}

static int leave_all(const char *path, const struct queue *queue,
		     const struct domain *domain)
{
	int ret;

	if (check_region(path, queue, domain) || elevator_leave(&domain->via))
		return -1;
	ret = domain_remove_others(domain);
	if (elevator_lingers(&domain->via))
		return explain_stall(path, queue);
	if (elevator_detach(&domain->via) || ret)
		return -1;
	if (domain->nr_luns > 1)
		printf("Left %s; its %u LUNs no longer use srp.\n", path,
		       domain->nr_luns);
	else
		printf("Left %s; %s no longer uses srp.\n", path, queue->name);
	return 0;
}

static int leave_queue(const char *path, const struct queue *queue)
{
	struct domain domain;
	int ret = 0;

	if (domain_find(&domain, queue)) {
		ret = devices || patterns ? remove_some(&domain) :
					    leave_all(path, queue, &domain);
	} else if (devices || patterns) {
		ret = fail("%s does not use srp", queue->name);
	} else {
		elevator_forget(queue);
		printf("Nothing to leave: %s does not use srp.\n", queue->name);
	}
	if (!ret && !devices && !patterns)
		ret = standalone_set_aside(queue);
	domain_release(&domain);
	return ret;
}

/* Reads nothing from the region, which may be gone or out of reach by now. */
static int run_leave(char *const *operands)
{
	struct queue queue;
	int lock, ret;

	if (queue_beneath(operands[0], "leave", &queue))
		return -1;
	/* Anyone else is told, by the first write, that it takes root. */
	lock = geteuid() ? -1 : lockfile_take(DOMAINS_LOCK);
	ret = leave_queue(operands[0], &queue);
	if (lock >= 0)
		close(lock);
	return ret;
}

static const struct flag flags[] = {
	{
		.name = "lun",
		.argument = "DEVICE",
		.help = "Stay joined, and take out only this LUN; may be repeated",
		.list = &devices,
	},
	{
		.name = "luns",
		.argument = "PATTERN",
		.help = "The same, for a pattern that join was given",
		.list = &patterns,
	},
	{},
};

const struct command leave_command = {
	.name = "leave",
	.summary = "Take this host out of the region",
	.details =
		"Frees the host's slot, so that the others take up its part at once, and gives\n"
		"each LUN back the scheduler that it had. REGION may also be the disk itself.",
	.example = "srpctl leave /dev/san/srp",
	.operands = { "REGION" },
	.flags = flags,
	.run = run_leave,
};
