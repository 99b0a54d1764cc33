// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A domain's disks, with their <iotune> and <throttlefilters>. A VM that is to get
 * cgroup rules takes only the sustained caps, which every release of srp reads.
 */
#include "import/libvirt_tuning.h"
#include "import/volume.h"
#include "util/alloc.h"

#define NOT_WITH_CGROUPS \
	"--cgroup and --exact take only the sustained caps of <iotune>"

/* Says nothing of a 0, which sets nothing. */
void leave_out_element(xmlNodePtr element, const char *owner)
{
	char *text = xml_text(element);

	if (strcmp(text, "0") != 0)
		leave_out(xml_origin(element), "<%s> of %s: %s",
			  xml_name(element), owner,
			  throttle_key(xml_name(element), false) < 0 ?
				  "srp has nothing like it" :
				  NOT_WITH_CGROUPS);
	free(text);
}

/* Each disk of a group repeats its settings, or some of them. */
static int read_throttle(const struct vm *vm, struct throttle *throttle,
			 xmlNode *parent, const char *owner)
{
	xmlNode *child;

	for_each_element(child, parent) {
		int key = throttle_key(xml_name(child), vm->nr_cgroups);
		u64 value;

		if (key >= 0 && xml_number(child, &value))
			return -1;
		if (key >= 0)
			throttle_set(throttle, key, value);
		else if (!xml_is(child, "group_name"))
			leave_out_element(child, owner);
	}
	return throttle_check(throttle, xml_origin(parent));
}

/* Adds the disk to the group of an <iotune> or a <throttlegroup>. */
static int join_group(struct vm *vm, struct vm_disk *disk, xmlNode *settings)
{
	char *name = xml_text(xml_child(settings, "group_name"));
	struct vm_group *group = vm_find_group(vm, name);
	bool read = group && xml_is(settings, "throttlegroup");

	group = group ?: vm_add_group(vm, name, xml_origin(settings));
	free(name);
	vm_group_add(group, disk);
	return read ? 0 :
		      read_throttle(vm, &group->throttle, settings,
				    disk->target);
}

static xmlNode *find_throttlegroup(xmlNode *domain, const xmlNode *filter)
{
	xmlNode *group;

	for_each_element(group, xml_child(domain, "throttlegroups")) {
		char *name = xml_text(xml_child(group, "group_name"));
		bool found = name && xml_has(filter, "group", name);

		free(name);
		if (found)
			break;
	}
	return group;
}

static int read_filters(struct vm *vm, struct vm_disk *disk, xmlNode *domain,
			xmlNode *filters)
{
	xmlNode *filter;

	if (filters && vm->nr_cgroups) {
		leave_out(xml_origin(filters),
			  "<throttlefilters> of %s: " NOT_WITH_CGROUPS,
			  disk->target);
		return 0;
	}
	for_each_element(filter, filters) {
		xmlNode *group = find_throttlegroup(domain, filter);

		if (!group)
			leave_out(
				xml_origin(filter),
				"a <throttlefilter> of %s: <throttlegroups> lacks its group",
				disk->target);
		else if (join_group(vm, disk, group))
			return -1;
	}
	return 0;
}

static void read_source(struct vm_disk *disk, xmlNode *element)
{
	xmlNode *source = xml_child(element, "source");
	char *path = xml_attribute(source, "dev") ?:
						    xml_attribute(source, "file");

	/* oVirt's paths look the same on NFS. */
	if (path && (!xml_has(element, "type", "file") ||
		     !strncmp(path, "/dev/", strlen("/dev/"))))
		vm_disk_set_path(disk, path);
	free(path);
	if (disk->volume && xml_child(element, "shareable"))
		vm_disk_drop_volume(disk, "is shared with other VMs");
}

/* QEMU reaches such a disk without the host's block layer. */
static bool is_unseen(const xmlNode *element)
{
	static const char *const types[] = { "network", "nvme", "vhostuser",
					     "vhostvdpa" };

	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if (xml_has(element, "type", types[i]))
			return true;
	return false;
}

static bool is_throttled(xmlNode *element)
{
	return xml_child(element, "iotune") ||
	       xml_child(element, "throttlefilters");
}

static int add_disk(struct vm *vm, xmlNode *domain, xmlNode *element,
		    const char *target)
{
	xmlNode *iotune = xml_child(element, "iotune");
	struct vm_disk *disk;

	if (is_unseen(element)) {
		if (is_throttled(element))
			leave_out(
				xml_origin(element),
				"the caps of %s: srp never sees that disk's IO, so keep them in the domain",
				target);
		return 0;
	}
	disk = vm_add_disk(vm, target, xml_origin(element));
	if (!vm->nr_cgroups)
		read_source(disk, element);
	if (disk->volume && is_throttled(element) &&
	    xml_child(xml_child(element, "backingStore"), "source"))
		leave_out(
			disk->origin,
			"the caps of %s on its backing images: a volume rule is for the top one",
			target);
	if (iotune && join_group(vm, disk, iotune))
		return -1;
	return read_filters(vm, disk, domain,
			    xml_child(element, "throttlefilters"));
}

/* An install medium with no caps would otherwise undo those of the disks. */
static bool counts_by_default(xmlNode *element)
{
	return is_throttled(element) || !(xml_has(element, "device", "cdrom") ||
					  xml_has(element, "device", "floppy"));
}

/* Adds the disk named @wanted, or all if that is NULL. Returns how many. */
static int add_disks(struct vm *vm, xmlNode *domain, const char *wanted)
{
	xmlNode *element;
	int count = 0;

	for_each_element(element, xml_child(domain, "devices")) {
		char *target;

		if (!xml_is(element, "disk") || count < 0)
			continue;
		target = xml_attribute(xml_child(element, "target"), "dev") ?:
				 must(strdup("a disk"));
		if (wanted ? !strcmp(target, wanted) :
			     counts_by_default(element))
			count = add_disk(vm, domain, element, target) ?:
									count + 1;
		free(target);
	}
	return count;
}

static int add_chosen(struct vm *vm, xmlNode *domain, const char *target)
{
	int count = vm_find_disk(vm, target) ? 1 :
					       add_disks(vm, domain, target);

	if (!count)
		return fail_of(domain, "the domain has no disk '%s'", target);
	return min(count, 0);
}

/* @targets names the disks that count, with commas between; NULL is all. */
int read_disks(struct vm *vm, xmlNode *domain, const char *targets)
{
	char *copy, *rest;
	int ret = 0;

	if (!targets)
		return min(add_disks(vm, domain, NULL), 0);
	copy = must(strdup(targets));
	for (rest = copy; rest && !ret;)
		ret = add_chosen(vm, domain, strsep(&rest, ","));
	free(copy);
	return ret;
}
