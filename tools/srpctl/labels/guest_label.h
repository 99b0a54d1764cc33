/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The names of one Proxmox guest: "vm NAME ID tag:TAG... pool:POOL...". */
#ifndef SRPCTL_GUEST_LABEL_H
#define SRPCTL_GUEST_LABEL_H

#include "labels/sources.h"
#include "sys/pve.h"

struct guest {
	u32 id;
	const char *path; /* of its configuration, for messages */
	struct pve_config config;
	const char *pool; /* or NULL */
	/* If its pool cannot be read, a label to take that from; or NULL. */
	const char *pools_from;
};

char *guest_label(const struct guest *guest, struct sources *sources);

#endif
