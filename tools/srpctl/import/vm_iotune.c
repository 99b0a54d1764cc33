// SPDX-License-Identifier: GPL-2.0-or-later
/* The sum of the caps in each disk's <iotune>. */
#include "import/vm_tuning.h"
#include "util/alloc.h"

/* A disk, or the disks that share a group's caps. A cap of 0 is none. */
struct group {
	xmlNode *disk; /* the first */
	char *target; /* and its name */
	char *name; /* or NULL */
	u64 caps[NR_UNITS][NR_WAYS];
};

struct groups {
	struct group *all;
	u32 nr;
};

static struct group *group_of(struct groups *groups, xmlNode *disk,
			      const char *target)
{
	char *name =
		xml_text(xml_child(xml_child(disk, "iotune"), "group_name"));
	struct group *group;

	for (u32 i = 0; name && i < groups->nr; i++) {
		group = &groups->all[i];
		if (group->name && !strcmp(group->name, name)) {
			free(name);
			return group;
		}
	}
	groups->all = xgrow(groups->all, groups->nr, sizeof(*group));
	group = &groups->all[groups->nr++];
	*group = (struct group){ .disk = disk,
				 .target = must(strdup(target)),
				 .name = name };
	return group;
}

/* QEMU reaches such a disk without the host's block layer. */
static bool is_unseen(xmlNode *disk)
{
	static const char *const types[] = { "network", "nvme", "vhostuser",
					     "vhostvdpa" };
	char *type = xml_attribute(disk, "type");
	bool unseen = false;

	for (size_t i = 0; type && i < ARRAY_SIZE(types); i++)
		unseen |= !strcmp(type, types[i]);
	free(type);
	return unseen;
}

static int add_disk(struct groups *groups, xmlNode *disk, const char *target)
{
	xmlNode *filters = xml_child(disk, "throttlefilters");
	xmlNode *iotune = xml_child(disk, "iotune");

	if (is_unseen(disk)) {
		if (iotune || filters)
			leave_out(
				disk,
				"the caps of %s: srp never sees that disk's IO, so keep them in the domain",
				target);
		return 0;
	}
	if (filters)
		leave_out(filters,
			  "<throttlefilters> of %s: only <iotune> is read",
			  target);
	leave_out_others(iotune, target, is_vm_cap);
	return vm_caps_read(iotune, group_of(groups, disk, target)->caps);
}

static char *target_of(xmlNode *disk)
{
	return xml_attribute(xml_child(disk, "target"), "dev") ?:
		       must(strdup("a disk"));
}

/* An install medium with no caps would otherwise undo those of the disks. */
static bool counts_by_default(xmlNode *disk)
{
	char *kind = xml_attribute(disk, "device");
	bool removable = kind &&
			 (!strcmp(kind, "cdrom") || !strcmp(kind, "floppy"));

	free(kind);
	return !removable || xml_child(disk, "iotune");
}

/* Adds the disk named @wanted, or all if that is NULL. Returns how many. */
static int add_disks(struct groups *groups, xmlNode *devices,
		     const char *wanted)
{
	xmlNode *disk;
	int count = 0;

	for_each_element(disk, devices) {
		char *target;

		if (!xml_is(disk, "disk") || count < 0)
			continue;
		target = target_of(disk);
		if (wanted ? !strcmp(target, wanted) : counts_by_default(disk))
			count = add_disk(groups, disk, target) ?: count + 1;
		free(target);
	}
	return count;
}

static bool is_added(const struct groups *groups, const char *target)
{
	for (u32 i = 0; i < groups->nr; i++) {
		if (!strcmp(groups->all[i].target, target))
			return true;
	}
	return false;
}

static int read_disks(struct groups *groups, xmlNode *domain, const char *list)
{
	xmlNode *devices = xml_child(domain, "devices");
	char *copy, *rest;
	int ret = 0;

	if (!list)
		return min(add_disks(groups, devices, NULL), 0);
	copy = must(strdup(list));
	for (rest = copy; rest && ret >= 0;) {
		const char *target = strsep(&rest, ",");

		if (!is_added(groups, target))
			ret = add_disks(groups, devices, target) ?:
								   fail_of(domain,
									   "the domain has no disk '%s'",
									   target);
	}
	free(copy);
	return min(ret, 0);
}

/* A total also bounds each way, and a cap on each way the total. */
static u64 bound(const u64 cap[NR_WAYS], enum vm_way way)
{
	if (way != TOTAL)
		return cap[way] ?: cap[TOTAL];
	return cap[READS] && cap[WRITES] ? cap[READS] + cap[WRITES] :
					   cap[TOTAL];
}

/* Sets *@sum to 0, and returns the group, if one has no bound. */
static const struct group *add_up(const struct groups *groups,
				  enum vm_unit unit, enum vm_way way, u64 *sum)
{
	*sum = 0;
	for (u32 i = 0; i < groups->nr; i++) {
		u64 most = bound(groups->all[i].caps[unit], way);

		*sum = most ? *sum + most : 0;
		if (!most)
			return &groups->all[i];
	}
	return NULL;
}

/* The first disk that has this cap, or NULL. */
static const xmlNode *first_with(const struct groups *groups, enum vm_unit unit,
				 enum vm_way way)
{
	for (u32 i = 0; i < groups->nr; i++) {
		if (groups->all[i].caps[unit][way])
			return groups->all[i].disk;
	}
	return NULL;
}

static void add_up_groups(const struct groups *groups, enum vm_unit unit,
			  u64 cap[NR_WAYS])
{
	for (int way = 0; way < NR_WAYS; way++) {
		const char *name = vm_cap_names[unit][way];
		const xmlNode *disk = first_with(groups, unit, way);
		const struct group *uncapped;

		if (!disk)
			continue;
		if (cap[TOTAL]) {
			leave_out(
				disk,
				"%s: it is counted in %s, which it cannot be combined with",
				name, vm_cap_names[unit][TOTAL]);
			continue;
		}
		uncapped = add_up(groups, unit, way, &cap[way]);
		if (uncapped)
			leave_out(
				uncapped->disk,
				"%s: %s has no such cap; if it is on another LUN, choose the disks with --disks",
				name, uncapped->target);
		else if (groups->nr > 1)
			leave_out(
				disk,
				"%s for each disk: their caps are added up, and one disk may use it all",
				name);
	}
}

/* @targets names the disks that count, with commas between; NULL is all. */
int read_iotune(struct vm_tuning *tuning, xmlNode *domain, const char *targets)
{
	struct groups groups = {};
	int ret = read_disks(&groups, domain, targets);

	for (int unit = 0; !ret && unit < NR_UNITS; unit++)
		add_up_groups(&groups, unit, tuning->caps[unit]);
	for (u32 i = 0; i < groups.nr; i++) {
		free(groups.all[i].target);
		free(groups.all[i].name);
	}
	free(groups.all);
	return ret;
}
