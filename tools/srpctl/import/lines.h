/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The lines of a policy for VMs and resource pools. */
#ifndef SRPCTL_LINES_H
#define SRPCTL_LINES_H

#include "import/vm.h"
#include "sys/pve.h"

char *policy_word(const char *name);
char *import_lines(const struct vms *vms, const struct pve_pools *pools);

#endif
