// SPDX-License-Identifier: GPL-2.0-or-later
#include "import/nest.h"
#include "import/rest.h"
#include "util/alloc.h"

/* A term of the sum: a group, or a disk with no cap. */
struct part {
	const struct vm_disk *disk; /* the first */
	const struct vm_group *group; /* or NULL */
};

struct parts {
	struct part *all;
	u32 nr;
};

static const struct throttle *throttle_of(const struct part *part)
{
	static const struct throttle none;

	return part->group ? &part->group->throttle : &none;
}

static bool encloses(const struct vm_group *group, const struct vm_disk *disk)
{
	const struct vm_group *around = disk->inner;

	while (around && around != group)
		around = around->parent;
	return around;
}

static const struct vm_group *find_home(const struct vm *vm)
{
	const struct vm_group *home = NULL;

	for (u32 i = 0; i < vm->nr_disks; i++) {
		if (vm->disks[i]->volume)
			continue;
		home = home ?: vm->disks[i]->inner;
		while (home->parent && !(vm_group_is_pool(home) &&
					 encloses(home, vm->disks[i])))
			home = home->parent;
	}
	return home ?: &vm->whole;
}

/* The largest of the disk's groups within @home stands for it. */
static void add_part(struct parts *parts, const struct vm_disk *disk,
		     const struct vm_group *home)
{
	const struct vm_group *group = NULL;

	for (const struct vm_group *next = disk->inner; next != home;
	     next = next->parent) {
		if (group)
			leave_out(group->origin,
				  "these caps on %s: only those of %s count",
				  disk->target, next->name);
		group = next;
	}
	if (group && disk->why_no_volume)
		say_from(disk->origin,
			 "%s %s, so its caps go on the VM's own rule",
			 disk->target, disk->why_no_volume);
	for (u32 i = 0; group && i < parts->nr; i++)
		if (parts->all[i].group == group)
			return;
	if (group && vm_group_is_pool(group))
		leave_out(
			group->origin,
			"the group %s as one: %s is no volume, and gets the group's caps once more",
			group->name, disk->target);
	parts->all = xgrow(parts->all, parts->nr, sizeof(*parts->all));
	parts->all[parts->nr++] = (struct part){ disk, group };
}

static const struct part *first_with(const struct parts *parts,
				     enum srp_cap cap)
{
	for (u32 i = 0; i < parts->nr; i++)
		if (cap_rate(throttle_of(&parts->all[i]), cap))
			return &parts->all[i];
	return NULL;
}

static void add_up_cap(struct throttle *sum, const struct parts *parts,
		       enum srp_cap cap)
{
	const struct part *first = first_with(parts, cap);
	struct throttle with = *sum;

	if (!first)
		return;
	if (cap_rate(sum, cap_total(cap))) {
		leave_out(
			first->disk->origin,
			"%s: it is counted in %s, which it cannot be combined with",
			cap_name(cap), cap_name(cap_total(cap)));
		return;
	}
	for (u32 i = 0; i < parts->nr; i++) {
		const struct vm_disk *disk = parts->all[i].disk;

		if (throttle_add(&with, cap, throttle_of(&parts->all[i])))
			continue;
		leave_out(
			disk->origin,
			"%s: %s has no such cap, and is under one rule with %s; keep it in the VM, or choose a domain's disks with --disks",
			cap_name(cap), disk->target, first->disk->target);
		return;
	}
	*sum = with;
	if (parts->nr > 1)
		leave_out(
			first->disk->origin,
			"%s for each disk: their caps are added up, and one disk may use it all",
			cap_name(cap));
}

static void choose_op_bytes(struct throttle *sum, const struct parts *parts)
{
	u64 size = op_bytes(throttle_of(parts->all));

	for (u32 i = 1; i < parts->nr; i++)
		size = looser_op_bytes(size,
				       op_bytes(throttle_of(&parts->all[i])));
	for (u32 i = 0; i < parts->nr; i++) {
		const struct part *part = &parts->all[i];

		if (op_bytes(throttle_of(part)) != size)
			leave_out(
				part->disk->origin,
				"size_iops_sec of %s: the disks under its rule differ in that",
				part->disk->target);
	}
	op_bytes(sum) = size;
}

/* The VM must be nested. */
void vm_rest(const struct vm *vm, struct rest *rest)
{
	struct parts parts = {};

	*rest = (struct rest){ .home = find_home(vm) };
	for (u32 i = 0; i < vm->nr_disks; i++)
		if (!vm->disks[i]->volume)
			add_part(&parts, vm->disks[i], rest->home);
	for (int cap = 0; cap < SRP_NR_CAPS; cap++)
		add_up_cap(&rest->sum, &parts, cap);
	if (parts.nr && throttle_caps_iops(&rest->sum))
		choose_op_bytes(&rest->sum, &parts);
	free(parts.all);
}
