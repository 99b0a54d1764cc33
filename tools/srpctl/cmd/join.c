// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <unistd.h>

#include "labels/supply.h"
#include "region/local.h"
#include "region/resize.h"
#include "revise/standalone.h"
#include "sys/io_controller.h"
#include "sys/joining.h"
#include "sys/rescan.h"
#include "sys/wwid.h"
#include "util/command.h"
#include "util/message.h"

static const char *host;
static const char **devices, **patterns;
static bool no_cgroup_setup;

static bool is_host_name(const char *name)
{
	size_t len = 0;

	while (srp_host_char(name[len]))
		len++;
	return len && len <= SRP_MAX_HOST_NAME && !name[len];
}

/* The module will write at this sector, so the arithmetic is not trusted. */
static int verify_sector(const struct region *region, const struct queue *queue)
{
	struct region beneath;
	int ret;

	if (region_open_beneath(&beneath, queue, queue->sector))
		return -1;
	ret = region_probe(&beneath);
	region_close(&beneath);
	if (ret ||
	    memcmp(beneath.super.uuid, region->super.uuid, SRP_UUID_BYTES) != 0)
		return fail(
			"%s should begin at sector %llu of %s, but its superblock is not there",
			region->path, queue->sector, queue->name);
	return 0;
}

static int enter(const char *path, const struct queue *queue, bool begun)
{
	char name[SYSFS_LINE];

	if ((!begun && join_begin(queue, host)) || join_await(path, queue))
		return -1;
	printf("Joined %s as %s (sector %llu of %s).\n", path,
	       elevator_get(queue, "host", name), queue->sector, queue->name);
	return 0;
}

/* The module takes up to a period to notice a region that was formatted anew. */
static bool has_slot(const struct region *region, const struct queue *queue)
{
	u32 nr_slots = region->super.nr_slots;
	struct member *self = members_new(1), *members = members_new(nr_slots);
	bool found = false;

	if (!local_report(queue, self) &&
	    !members_read(region, members, NULL)) {
		for (u32 i = 0; i < nr_slots; i++)
			found |= member_is(&members[i], self);
	}
	members_free(members, nr_slots);
	members_free(self, 1);
	return found;
}

/* Joining twice is no error, so that udev rules and units can repeat it. */
static int enter_again(const struct region *region, const struct queue *queue,
		       u64 sector)
{
	enum elevator_state state = elevator_state(queue);
	char name[SYSFS_LINE];

	if (sector != queue->sector)
		return fail(
			"%s has joined another region, at sector %llu; leave that first",
			queue->name, sector);
	elevator_get(queue, "host", name);
	if (host && strcmp(host, name) != 0)
		return fail(
			"%s has joined as %s; leave first to change the name",
			queue->name, name);
	if (state == ELEVATOR_JOINING ||
	    (state == ELEVATOR_JOINED && has_slot(region, queue)))
		return enter(region->path, queue, true);
	return elevator_leave(queue) ? -1 : enter(region->path, queue, false);
}

/* A LUN that has lost its scheduler may come back to a domain that is still joined. */
static int join_queue(const struct region *region, const struct queue *queue)
{
	char line[SYSFS_LINE];
	u64 sector;

	if (elevator_region(queue, &sector))
		return enter_again(region, queue, sector);
	if (elevator_state(queue) == ELEVATOR_STANDALONE)
		return enter(region->path, queue, false);
	return fail(
		"%s is a LUN under the region at %s; take it out first, with 'srpctl leave --lun'",
		queue->name, elevator_get(queue, "region", line));
}

static int join_region(const struct region *region, struct queue *queue)
{
	struct srp_error why;
	bool was_absent;

	if (queue_find(region->device, srp_region_bytes(&region->super), queue,
		       &why))
		return fail("cannot join %s: %s", region->path, why.text);
	if (verify_sector(region, queue) || standalone_refuse_join(queue))
		return -1;
	was_absent = elevator_state(queue) == ELEVATOR_ABSENT;
	if (elevator_gaps(queue) && elevator_attach(queue))
		return -1;
	if (!join_queue(region, queue))
		return 0;
	if (was_absent && elevator_state(queue) != ELEVATOR_ABSENT)
		elevator_detach(queue);
	return -1;
}

static int add_device(const struct domain *domain, struct lun_list *list,
		      const char *path)
{
	struct queue lun;

	if (queue_beneath(path, "add", &lun) || domain_add(domain, &lun))
		return -1;
	if (lun.disk == domain->home.disk)
		return 0;
	if (!lun_list_decide(list, &lun, true))
		say("warning: %s has no WWID, so it must be added again after a reboot",
		    lun.name);
	if (!domain_lun(domain, lun.disk))
		printf("Added %s.\n", lun.name);
	return 0;
}

static int extend_list(const struct queue *home, struct lun_list *list)
{
	struct domain domain;
	int ret = 0;

	for (const char **pattern = patterns; pattern && *pattern; pattern++)
		lun_list_add(list, *pattern);
	for (const char **path = devices; path && *path; path++) {
		if (domain_read(&domain, home))
			ret |= add_device(&domain, list, *path);
		domain_release(&domain);
	}
	return lun_list_save(list) | ret;
}

static void warn_of_idle_patterns(const struct queue *luns, u32 count)
{
	for (const char **pattern = patterns; pattern && *pattern; pattern++) {
		char wwid[SYSFS_LINE];
		u32 i = 0;

		while (i < count &&
		       !wwid_matches(*pattern, wwid_of(&luns[i], wwid)))
			i++;
		if (i == count)
			say("warning: no LUN of this host matches '%s' yet",
			    *pattern);
	}
}

/* Those that are named now, and those that were before. */
static int add_luns(const struct queue *home)
{
	int lock = lockfile_take(DOMAINS_LOCK), ret = -1;
	struct domain domain = {};
	struct lun_list list;
	struct queue *luns;
	u32 count;

	if (lock < 0)
		return -1;
	luns = all_luns(&count);
	if (!lun_list_load(&list, home)) {
		ret = extend_list(home, &list);
		if (domain_read(&domain, home))
			ret |= rescan_domain(&domain, &list, luns, count);
		warn_of_idle_patterns(luns, count);
	}
	domain_release(&domain);
	lun_list_release(&list);
	free(luns);
	close(lock);
	return ret;
}

/* So that a slip of the keyboard changes nothing. */
static int check_luns(void)
{
	struct queue lun;

	for (const char **pattern = patterns; pattern && *pattern; pattern++) {
		if (lun_list_check(*pattern))
			return -1;
	}
	for (const char **path = devices; path && *path; path++) {
		if (queue_beneath(*path, "add", &lun) ||
		    standalone_refuse_join(&lun))
			return -1;
	}
	return 0;
}

/* The host has joined, so whatever goes wrong here is only a warning. */
static void set_up_cgroups(const struct queue *queue)
{
	struct srp_policy *policy = local_policy(queue);

	if (policy)
		io_controller_set_up(policy, !no_cgroup_setup);
	srp_policy_free(policy);
}

static int run_join(char *const *operands)
{
	struct region region;
	struct queue queue;
	int ret;

	if (host && !is_host_name(host))
		return fail(
			"a host's name is 1 to %d ASCII characters, with no spaces",
			SRP_MAX_HOST_NAME);
	if (check_luns() || resize_await(operands[0]) < 0 ||
	    region_open(&region, operands[0], O_RDONLY))
		return -1;
	ret = join_region(&region, &queue);
	if (!ret) {
		ret = supply_labels();
		set_up_cgroups(&queue);
		ret |= add_luns(&queue);
	}
	region_close(&region);
	return ret;
}

static const struct flag flags[] = {
	{
		.name = "host",
		.argument = "NAME",
		.help = "This host's name in the cluster (default: the node name)",
		.text = &host,
	},
	{
		.name = "lun",
		.argument = "DEVICE",
		.help = "Also govern this LUN of the same array; may be repeated",
		.list = &devices,
	},
	{
		.name = "luns",
		.argument = "PATTERN",
		.help = "And each LUN whose WWID matches, now and later; may be repeated",
		.list = &patterns,
	},
	{
		.name = "no-cgroup-setup",
		.help = "Only warn if the io controller is off",
		.set = &no_cgroup_setup,
	},
	{},
};

const struct command join_command = {
	.name = "join",
	.summary = "Put this host under the region's policy",
	.details =
		"Loads the module, selects srp on the disk, map or namespace beneath REGION,\n"
		"and returns once the host has a slot. After a crash that can take three\n"
		"periods. If it fails, the disk gets its old scheduler back.\n"
		"LUNs that are added share the region's policy, and later joins add them again.\n"
		"It gives the module this host's volumes, and the names of its guests and pods.\n"
		"It also turns on the io controller for the cgroups that the rules match and,\n"
		"under systemd, makes that last with DefaultIOAccounting=yes.",
	.example = "srpctl join /dev/san/srp --host kvm1",
	.operands = { "REGION" },
	.flags = flags,
	.run = run_join,
};
