/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Without the io controller, a cgroup's IO counts as its parent's. */
#ifndef SRPCTL_IO_CONTROLLER_H
#define SRPCTL_IO_CONTROLLER_H

#include "sys/cgroups.h"

bool io_controller_needed(const struct srp_policy *policy);
char *io_controller_lack(const struct cgroups *cgroups,
			 const struct srp_policy *policy);
void io_controller_set_up(const struct srp_policy *policy, bool mend);

#endif
