/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The cgroup in which libvirt and systemd put a QEMU domain. */
#ifndef SRPCTL_SCOPE_H
#define SRPCTL_SCOPE_H

#include "core/base/limits.h"

char *scope_name(const char *name);
char **scope_patterns(const char *partition, const char *name, u32 *nr);

#endif
