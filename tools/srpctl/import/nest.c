// SPDX-License-Identifier: GPL-2.0-or-later
#include "import/nest.h"

/* Of two with the same disks, a disk's own goes inside. */
static bool goes_outside(const struct vm_group *one,
			 const struct vm_group *other)
{
	if (one->nr_disks != other->nr_disks)
		return one->nr_disks > other->nr_disks;
	return one->name && !other->name;
}

/* Unlike qsort(), this keeps the file's order among equals. */
static void sort_groups(struct vm *vm)
{
	for (u32 i = 1; i < vm->nr_groups; i++) {
		struct vm_group *group = vm->groups[i];
		u32 at = i;

		for (; at && goes_outside(group, vm->groups[at - 1]); at--)
			vm->groups[at] = vm->groups[at - 1];
		vm->groups[at] = group;
	}
}

/* All larger groups are in place, so this fits if its disks lie in the same one. */
static void place(struct vm_group *group)
{
	struct vm_group *parent = group->disks[0]->inner;

	for (u32 i = 1; i < group->nr_disks; i++) {
		if (group->disks[i]->inner == parent)
			continue;
		leave_out(
			group->origin,
			"the group %s: it has only some disks of another group, and pools cannot overlap",
			group->name);
		return;
	}
	group->parent = parent;
	for (u32 i = 0; i < group->nr_disks; i++)
		group->disks[i]->inner = group;
}

/* The largest group that caps the IOPS of this one's disks, if this one does. */
static struct vm_group *outermost_with_iops(struct vm_group *group)
{
	struct vm_group *found = group;

	if (!throttle_caps_iops(&group->throttle))
		return group;
	while ((group = group->parent))
		if (throttle_caps_iops(&group->throttle))
			found = group;
	return found;
}

static void loosen_op_bytes(struct vm_group *group, const struct vm_group *to)
{
	u64 *own = &op_bytes(&group->throttle);
	u64 looser = looser_op_bytes(*own, op_bytes(&to->throttle));

	if (*own != looser)
		leave_out(
			group->origin,
			"size_iops_sec=%llu: another IOPS cap on the same disk counts by another size, or by none",
			*own);
	*own = looser;
}

/* A workload counts its requests in one way for all the caps above it. */
static void agree_on_op_bytes(struct vm *vm)
{
	for (u32 i = 0; i < vm->nr_groups; i++)
		loosen_op_bytes(outermost_with_iops(vm->groups[i]),
				vm->groups[i]);
	for (u32 i = 0; i < vm->nr_groups; i++)
		loosen_op_bytes(vm->groups[i],
				outermost_with_iops(vm->groups[i]));
}

/*
 * Sorts the groups from the outside in, and gives each its parent. One that caps
 * nothing, or does not fit, gets none.
 */
void vm_nest(struct vm *vm)
{
	sort_groups(vm);
	for (u32 i = 0; i < vm->nr_disks; i++)
		vm->disks[i]->inner = &vm->whole;
	for (u32 i = 0; i < vm->nr_groups; i++) {
		struct vm_group *group = vm->groups[i];

		if (group->nr_disks && throttle_caps_any(&group->throttle))
			place(group);
	}
	agree_on_op_bytes(vm);
}

/* Otherwise its caps go on a rule: its one volume's, or the VM's. */
bool vm_group_is_pool(const struct vm_group *group)
{
	for (u32 i = 0; group->name && group->parent && i < group->nr_disks;
	     i++)
		if (group->disks[i]->volume)
			return true;
	return false;
}
