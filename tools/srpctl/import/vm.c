// SPDX-License-Identifier: GPL-2.0-or-later
#include "import/vm.h"
#include "util/alloc.h"

/* Appends @item to an array of pointers, and is that item. */
#define append(array, nr, item) \
	((array) = xgrow(array, nr, sizeof(void *)), (array)[(nr)++] = (item))

struct vm *vm_new(struct vms *vms, struct origin origin)
{
	struct vm *vm = xcalloc(1, sizeof(*vm));

	vm->origin = origin;
	vm->whole.origin = origin;
	return append(vms->all, vms->nr, vm);
}

struct vm_disk *vm_add_disk(struct vm *vm, const char *target,
			    struct origin origin)
{
	struct vm_disk *disk = xcalloc(1, sizeof(*disk));

	disk->origin = origin;
	disk->target = must(strdup(target));
	return append(vm->disks, vm->nr_disks, disk);
}

struct vm_disk *vm_find_disk(const struct vm *vm, const char *target)
{
	for (u32 i = 0; i < vm->nr_disks; i++)
		if (!strcmp(vm->disks[i]->target, target))
			return vm->disks[i];
	return NULL;
}

struct vm_group *vm_add_group(struct vm *vm, const char *name,
			      struct origin origin)
{
	struct vm_group *group = xcalloc(1, sizeof(*group));

	group->origin = origin;
	group->name = name ? must(strdup(name)) : NULL;
	return append(vm->groups, vm->nr_groups, group);
}

/* @name may be NULL, which finds none. */
struct vm_group *vm_find_group(const struct vm *vm, const char *name)
{
	for (u32 i = 0; name && i < vm->nr_groups; i++)
		if (vm->groups[i]->name && !strcmp(vm->groups[i]->name, name))
			return vm->groups[i];
	return NULL;
}

void vm_group_add(struct vm_group *group, struct vm_disk *disk)
{
	for (u32 i = 0; i < group->nr_disks; i++)
		if (group->disks[i] == disk)
			return;
	append(group->disks, group->nr_disks, disk);
}

/* @why goes on a sentence that begins with the disk's name. */
void vm_disk_drop_volume(struct vm_disk *disk, const char *why)
{
	free(disk->volume);
	disk->volume = NULL;
	disk->why_no_volume = why;
}

static int by_volume(const void *one, const void *other)
{
	return strcmp((*(struct vm_disk *const *)one)->volume,
		      (*(struct vm_disk *const *)other)->volume);
}

/* A volume is one workload whoever does the IO, so its users would share one cap. */
static void drop_shared_volumes(const struct vms *vms)
{
	struct vm_disk **disks = NULL;
	u32 nr = 0;

	for (u32 i = 0; i < vms->nr; i++)
		for (u32 j = 0; j < vms->all[i]->nr_disks; j++)
			if (vms->all[i]->disks[j]->volume)
				append(disks, nr, vms->all[i]->disks[j]);
	if (nr)
		qsort(disks, nr, sizeof(void *), by_volume);
	for (u32 first = 0, end; first < nr; first = end) {
		for (end = first + 1;
		     end < nr && !by_volume(&disks[first], &disks[end]);)
			end++;
		for (u32 i = first; end - first > 1 && i < end; i++)
			vm_disk_drop_volume(disks[i],
					    "has the volume of another disk");
	}
	free(disks);
}

/* Two lines for one name would merge into one rule. */
int vms_tell_apart(const struct vms *vms)
{
	for (u32 i = 0; i < vms->nr; i++) {
		const struct vm *vm = vms->all[i];

		for (u32 j = 0; j < i; j++)
			if (!strcmp(vm->key, vms->all[j]->key))
				return fail_from(
					vm->origin,
					"no rule can tell %s from %s in %s; leave one out",
					vm->name, vms->all[j]->name,
					vms->all[j]->origin.file);
	}
	drop_shared_volumes(vms);
	return 0;
}

static void vm_free(struct vm *vm)
{
	for (u32 i = 0; i < vm->nr_groups; i++) {
		free(vm->groups[i]->name);
		free(vm->groups[i]->disks);
		free(vm->groups[i]->pool);
		free(vm->groups[i]);
	}
	for (u32 i = 0; i < vm->nr_disks; i++) {
		free(vm->disks[i]->target);
		free(vm->disks[i]->volume);
		free(vm->disks[i]);
	}
	for (u32 i = 0; i < vm->nr_cgroups; i++)
		free(vm->cgroups[i]);
	free(vm->groups);
	free(vm->disks);
	free(vm->cgroups);
	free(vm->whole.pool);
	free(vm->name);
	free(vm->key);
	free(vm->title);
	free(vm);
}

void vms_release(struct vms *vms)
{
	for (u32 i = 0; i < vms->nr; i++)
		vm_free(vms->all[i]);
	free(vms->all);
}
