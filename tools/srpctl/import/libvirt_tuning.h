/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The elements of a domain that tune its IO. */
#ifndef SRPCTL_LIBVIRT_TUNING_H
#define SRPCTL_LIBVIRT_TUNING_H

#include "import/vm.h"
#include "import/xml.h"

/* libvirt_disks.c */
void leave_out_element(xmlNodePtr element, const char *owner);
int read_disks(struct vm *vm, xmlNodePtr domain, const char *targets);

/* libvirt_blkiotune.c, once the disks are read */
int read_blkiotune(struct vm *vm, xmlNodePtr domain, const char *path);

#endif
