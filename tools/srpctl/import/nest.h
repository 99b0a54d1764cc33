/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A VM's throttles as a tree, which is what pools are. Where the tree cannot say
 * the same as the VM, it has the higher caps, and a message says so.
 */
#ifndef SRPCTL_NEST_H
#define SRPCTL_NEST_H

#include "import/vm.h"

void vm_nest(struct vm *vm);
bool vm_group_is_pool(const struct vm_group *group);

#endif
