/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The disks that are no volumes. Their IO is one workload, that of the VM's own
 * rule, so their caps add up. Wherever that is looser, a message says so.
 */
#ifndef SRPCTL_REST_H
#define SRPCTL_REST_H

#include "import/vm.h"

struct rest {
	const struct vm_group *home; /* the smallest pool with all of them */
	struct throttle sum;
};

void vm_rest(const struct vm *vm, struct rest *rest);

#endif
