/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Keeping the module's table of VMs' and pods' names true. */
#ifndef SRPCTL_NAMES_H
#define SRPCTL_NAMES_H

#include "labels/sources.h"

#define PVE_DIR "/etc/pve"
#define PODS_DIR "/var/log/pods"

/* Start with it zeroed, but for the places that are not the usual ones. */
struct names {
	const char *pve, *pods, *cgroups;
	struct sources sources;
};

char *names_draw_up(struct names *names, const char *last);
int names_refresh(struct names *names);
int names_restore(const char *text);
void names_release(struct names *names);

#endif
