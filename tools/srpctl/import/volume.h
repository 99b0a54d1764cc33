/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which volume a disk is, from the path by which the VM opens it. */
#ifndef SRPCTL_IMPORT_VOLUME_H
#define SRPCTL_IMPORT_VOLUME_H

#include "import/vm.h"

#define THIN_LV "is a thin LV, which cannot be told by its sectors"

void vm_disk_set_path(struct vm_disk *disk, const char *path);

#endif
