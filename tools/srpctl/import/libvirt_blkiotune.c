// SPDX-License-Identifier: GPL-2.0-or-later
/* The weight in <blkiotune>, and the caps that a domain has on the host's devices. */
#include "import/libvirt_tuning.h"
#include "import/volume.h"

/* The io controller's default weight is 100. */
#define SHARES_PER_WEIGHT (SRP_DEFAULT_SHARES / 100)

static int read_weight(struct vm *vm, xmlNode *parent)
{
	xmlNode *element = xml_child(parent, "weight");
	u64 weight;

	if (xml_number(element, &weight))
		return -1;
	if (weight > SRP_MAX_SHARES / SHARES_PER_WEIGHT)
		return fail_of(element, "<weight> must be at most %d, not %llu",
			       SRP_MAX_SHARES / SHARES_PER_WEIGHT, weight);
	if (weight)
		vm->shares = weight * SHARES_PER_WEIGHT;
	return 0;
}

/* The disk whose volume is the device at @path, or NULL. */
static struct vm_disk *disk_at(const struct vm *vm, const char *path)
{
	struct vm_disk device = {}, *found = NULL;

	if (path)
		vm_disk_set_path(&device, path);
	for (u32 i = 0; device.volume && i < vm->nr_disks; i++)
		if (!strcmp(vm->disks[i]->volume ?: "", device.volume))
			found = vm->disks[i];
	free(device.volume);
	return found;
}

/* The caps hold for @disk, or for all if it is NULL. */
static int read_caps(struct vm *vm, xmlNode *device, struct vm_disk *disk)
{
	struct vm_group *group = &vm->whole;
	xmlNode *child;

	if (disk) {
		group = vm_add_group(vm, disk->target, xml_origin(device));
		vm_group_add(group, disk);
	}
	group->origin = xml_origin(device);
	for_each_element(child, device) {
		int key = throttle_key(xml_name(child), true);
		u64 value;

		if (xml_is(child, "path") || xml_is(child, "weight"))
			continue;
		if (key < 0 || strstr(xml_name(child), "total")) {
			leave_out_element(child, "<blkiotune>");
			continue;
		}
		if (xml_number(child, &value))
			return -1;
		throttle_set(&group->throttle, key, value);
	}
	return 0;
}

/* With no choice among several, only those that are the VM's disks can be placed. */
static int read_unchosen(struct vm *vm, xmlNode *device, const char *path)
{
	struct vm_disk *disk = disk_at(vm, path);
	xmlNode *weight = xml_child(device, "weight");

	if (!disk) {
		leave_out(
			xml_origin(device),
			"the settings for %s: a policy is for one LUN; choose it with --device",
			path ?: "a device");
		return 0;
	}
	if (weight)
		leave_out(
			xml_origin(weight),
			"the weight on %s: a VM has one; choose it with --device",
			path);
	return read_caps(vm, device, disk);
}

/* @wanted picks a <device>. If it is NULL, a lone one is picked. */
int read_blkiotune(struct vm *vm, xmlNode *domain, const char *wanted)
{
	xmlNode *blkiotune = xml_child(domain, "blkiotune"), *child;
	int ret = read_weight(vm, blkiotune);
	bool picked = false;
	u32 count = 0;

	for_each_element(child, blkiotune) {
		if (xml_is(child, "device"))
			count++;
		else if (!xml_is(child, "weight"))
			leave_out_element(child, "<blkiotune>");
	}
	for_each_element(child, blkiotune) {
		char *path;

		if (!xml_is(child, "device") || ret)
			continue;
		path = xml_text(xml_child(child, "path"));
		if (wanted ? path && !strcmp(path, wanted) : count == 1) {
			picked = true;
			ret = read_weight(vm, child) ?:
				      read_caps(vm, child, disk_at(vm, path));
		} else if (!wanted) {
			ret = read_unchosen(vm, child, path);
		}
		free(path);
	}
	if (!ret && wanted && !picked)
		return fail_of(domain, "<blkiotune> has no device '%s'",
			       wanted);
	return ret;
}
