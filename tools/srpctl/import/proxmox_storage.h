/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Proxmox's storage.cfg, which says what kind of device a guest's disk is. */
#ifndef SRPCTL_PROXMOX_STORAGE_H
#define SRPCTL_PROXMOX_STORAGE_H

#include "import/vm.h"

struct storage {
	char *type, *id;
	char *vgname; /* or NULL */
};

struct storages {
	struct storage *all;
	u32 nr;
};

int storages_read(struct storages *storages, const char *path,
		  const char *text);
void storages_release(struct storages *storages);
const char *storage_why_unseen(const struct storages *storages,
			       const char *source);
void storage_locate(const struct storages *storages, const char *source,
		    struct vm_disk *disk);

#endif
