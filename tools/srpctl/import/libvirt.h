/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reads what 'virsh dumpxml' prints. */
#ifndef SRPCTL_LIBVIRT_H
#define SRPCTL_LIBVIRT_H

#include "import/vm.h"

/* The command's options. Each may be NULL. */
struct libvirt_options {
	const char *disks; /* the targets that count, with commas between */
	const char *device; /* the path of one <device> in <blkiotune> */
	const char *cgroup;
	bool exact;
};

int libvirt_read(struct vms *vms, const char *path, const char *text,
		 const struct libvirt_options *options);

#endif
