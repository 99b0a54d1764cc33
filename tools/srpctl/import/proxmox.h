/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reads the limits on a Proxmox VM's disks from its configuration. */
#ifndef SRPCTL_PROXMOX_H
#define SRPCTL_PROXMOX_H

#include "import/proxmox_storage.h"
#include "sys/pve.h"

/* What the cluster's files say of all its guests. */
struct proxmox {
	struct storages storages;
	struct pve_pools pools;
};

bool proxmox_is_guest(const char *text);
int proxmox_read_pools(struct proxmox *cluster, const char *path,
		       const char *text);
int proxmox_read_guest(struct vms *vms, const char *path, const char *text,
		       const struct proxmox *cluster);
void proxmox_release(struct proxmox *cluster);

#endif
