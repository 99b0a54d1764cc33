/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The cgroup in which libvirt and systemd put a QEMU domain. */
#ifndef SRPCTL_VM_SCOPE_H
#define SRPCTL_VM_SCOPE_H

#include "core/base/limits.h"

/*
 * With more, a run of "?" could also span the ID, a word and the escaped hyphen
 * of another domain whose name ends in this one's.
 */
#define MAX_ID_DIGITS 5

bool vm_name_shows(const char *name);
bool vm_name_is_cut(const char *name);
char *vm_slice(const char *partition);
char *vm_scope(const char *name, u32 id_digits);

#endif
