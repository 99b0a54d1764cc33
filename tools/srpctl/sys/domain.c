// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/domain.h"
#include "util/alloc.h"
#include "util/message.h"

/* The disk itself, even if it has since become a path of a map. */
void name_queue(struct queue *queue, const char *name)
{
	*queue = (struct queue){ .disk = sysfs_disk(name) };
	snprintf(queue->name, sizeof(queue->name), "%.*s", NAME_MAX, name);
	snprintf(queue->path, sizeof(queue->path), "/dev/%.*s", NAME_MAX, name);
}

static void add_line(struct domain *domain, char *line)
{
	struct domain_lun lun = {
		.queues = number_after(line, " queues="),
		.held = number_after(line, " held="),
		.in_flight = number_after(line, " in_flight="),
		.iops = number_after(line, " iops="),
		.device_us = number_after(line, " device_usec="),
	};

	name_queue(&lun.queue, strsep(&line, " "));
	if (!line || sscanf(line, "state=%15s", lun.state) != 1)
		return;
	domain->luns = xgrow(domain->luns, domain->nr_luns, sizeof(lun));
	domain->luns[domain->nr_luns++] = lun;
}

static void read_region(struct domain *domain)
{
	char line[SYSFS_LINE], *colon;

	elevator_get(&domain->via, "region", line);
	colon = strrchr(line, ':');
	domain->has_region = colon || isdigit((u8)*line);
	domain->sector = strtoull(colon ? colon + 1 : line, NULL, 10);
	if (colon)
		*colon = '\0';
	name_queue(&domain->home, colon ? line : domain->via.name);
}

/*
 * Returns whether @via uses srp. Release @domain either way. The module of the first
 * release has no domains, and lists no LUN.
 */
bool domain_read(struct domain *domain, const struct queue *via)
{
	char path[PATH_MAX], *text, *rest;
	size_t len;

	*domain = (struct domain){ .via = *via };
	if (elevator_state(via) == ELEVATOR_ABSENT)
		return false;
	read_region(domain);
	text = sysfs_read_all(via->disk, elevator_file(via, "srp/luns", path),
			      &len);
	for (rest = text; rest && *rest;)
		add_line(domain, strsep(&rest, "\n"));
	free(text);
	return true;
}

/* As domain_read(), but also for a LUN of a domain that has lost its scheduler. */
bool domain_find(struct domain *domain, const struct queue *lun)
{
	bool found = domain_read(domain, lun);
	u32 count = 0;
	struct queue *queues = found ? NULL : domain_queues(&count);

	for (u32 i = 0; i < count && !found; i++) {
		found = domain_read(domain, &queues[i]) &&
			domain_lun(domain, lun->disk);
		if (!found)
			domain_release(domain);
	}
	free(queues);
	return found;
}

void domain_release(struct domain *domain)
{
	free(domain->luns);
	*domain = (struct domain){};
}

const struct domain_lun *domain_lun(const struct domain *domain, dev_t disk)
{
	for_each_domain_lun(lun, domain) {
		if (lun->queue.disk == disk)
			return lun;
	}
	return NULL;
}

bool lun_is_absent(const struct domain_lun *lun)
{
	return !lun->queues;
}

/* Whether some or all of its IO goes around srp. */
bool lun_is_unscheduled(const struct domain_lun *lun)
{
	return lun_is_absent(lun) ||
	       (queue_is_namespace(&lun->queue) && elevator_gaps(&lun->queue));
}

/* Leaves only @keep of the domain's LUNs in @queues, by zeroing the others' disks. */
static void strike_out(struct queue *queues, u32 count,
		       const struct domain *domain, dev_t keep)
{
	for (u32 i = 0; i < count; i++) {
		if (queues[i].disk != keep &&
		    domain_lun(domain, queues[i].disk))
			queues[i].disk = 0;
	}
}

/* As elevator_queues(), with one for each domain: if it can be, the region's LUN. */
struct queue *domain_queues(u32 *count)
{
	struct queue *queues = elevator_queues(count);
	u32 kept = 0;

	for (u32 i = 0; i < *count; i++) {
		const struct domain_lun *home;
		struct domain domain;

		if (!queues[i].disk || !domain_read(&domain, &queues[i]))
			continue;
		home = domain_lun(&domain, domain.home.disk);
		strike_out(queues, *count, &domain,
			   home && !lun_is_absent(home) ? domain.home.disk :
							  queues[i].disk);
		domain_release(&domain);
	}
	for (u32 i = 0; i < *count; i++) {
		if (queues[i].disk)
			queues[kept++] = queues[i];
	}
	*count = kept;
	return queues;
}

static int tell(const struct domain *domain, char sign, const struct queue *lun)
{
	char text[sizeof(lun->name) + 1];

	snprintf(text, sizeof(text), "%c%s", sign, lun->name);
	return elevator_set(&domain->via, "luns", text);
}

/* A domain whose region's LUN has gone can never join again, and gives up its LUNs. */
static int vacate(const struct queue *lun)
{
	struct domain other;
	int ret = 0;

	if (!domain_read(&other, lun))
		return 0;
	if (other.has_region && !other.home.disk)
		ret = elevator_detach(lun);
	else
		ret = fail(
			"%s already uses srp, %s; 'srpctl leave %s' ends that",
			lun->name,
			other.has_region ? "with another region" : "standalone",
			other.has_region ? other.home.path : lun->path);
	domain_release(&other);
	return ret;
}

/* Also gives srp back to a LUN of the domain, or to a path of one, that lacks it. */
int domain_add(const struct domain *domain, const struct queue *lun)
{
	if (domain_lun(domain, lun->disk))
		return elevator_gaps(lun) ? elevator_attach(lun) : 0;
	if (!domain->nr_luns)
		return fail(
			"the loaded module is too old for several LUNs; 'srpctl reload' loads the new one");
	if (vacate(lun) || tell(domain, '+', lun))
		return -1;
	if (!elevator_attach(lun))
		return 0;
	tell(domain, '-', lun);
	return -1;
}

/* @lun must not be domain->via, unless it is the last. */
int domain_remove(const struct domain *domain, const struct queue *lun)
{
	if (domain_lun(domain, lun->disk) && tell(domain, '-', lun))
		return -1;
	if (elevator_state(lun) != ELEVATOR_ABSENT)
		return elevator_detach(lun);
	elevator_forget(lun);
	return 0;
}

/* All but domain->via. One that fails does not stop the rest. */
int domain_remove_others(const struct domain *domain)
{
	int ret = 0;

	for_each_domain_lun(lun, domain) {
		if (lun->queue.disk != domain->via.disk)
			ret |= domain_remove(domain, &lun->queue);
	}
	return ret;
}
