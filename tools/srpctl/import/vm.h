/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A VM's IO tuning, whichever platform it was read from. */
#ifndef SRPCTL_VM_H
#define SRPCTL_VM_H

#include "import/throttle.h"

/* A throttle and the disks that share it. */
struct vm_group {
	struct origin origin;
	char *name; /* NULL for a disk's own */
	struct throttle throttle;
	struct vm_disk **disks;
	u32 nr_disks;

	struct vm_group *parent; /* set by vm_nest() */
	char *pool; /* set once it is printed as one */
};

/* Only those whose IO passes the host's block layer. */
struct vm_disk {
	struct origin origin;
	char *target; /* such as vda or scsi0 */
	char *volume; /* as a rule names it; NULL if none can */
	const char *why_no_volume; /* if the admin may expect one */

	struct vm_group *inner; /* the smallest around it; set by vm_nest() */
};

struct vm {
	struct origin origin;
	char *name; /* as its vm rule has it */
	char *key; /* alike for VMs that no rule can tell apart */
	char *title; /* for its pool */
	const char *resource_pool; /* as in "acme/dev", or NULL */
	char **cgroups; /* if any, their rules stand for the vm rule */
	u32 nr_cgroups;
	bool only_if_capped; /* otherwise it gets no rule */

	u64 shares; /* 0 is not set */
	struct vm_group whole; /* around all disks, though it lists none */
	struct vm_group **groups;
	struct vm_disk **disks;
	u32 nr_groups, nr_disks;
};

struct vms {
	struct vm **all;
	u32 nr;
};

struct vm *vm_new(struct vms *vms, struct origin origin);
struct vm_disk *vm_add_disk(struct vm *vm, const char *target,
			    struct origin origin);
struct vm_disk *vm_find_disk(const struct vm *vm, const char *target);
struct vm_group *vm_add_group(struct vm *vm, const char *name,
			      struct origin origin);
struct vm_group *vm_find_group(const struct vm *vm, const char *name);
void vm_group_add(struct vm_group *group, struct vm_disk *disk);
void vm_disk_drop_volume(struct vm_disk *disk, const char *why);
int vms_tell_apart(const struct vms *vms);
void vms_release(struct vms *vms);

#endif
