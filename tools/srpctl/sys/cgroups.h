/* SPDX-License-Identifier: GPL-2.0-or-later */
/* This machine's cgroups, named as in a policy. */
#ifndef SRPCTL_CGROUPS_H
#define SRPCTL_CGROUPS_H

#include "core/policy/policy.h"

enum cgroup_support {
	CGROUPS_USABLE,
	CGROUPS_V1, /* the io controller belongs to a v1 hierarchy */
	CGROUPS_UNMOUNTED,
	CGROUPS_NO_IO /* the kernel offers no io controller */
};

struct cgroups {
	enum cgroup_support support;
	char *mount;
	char **paths; /* parents first, from "/"; none unless usable */
	u32 nr;
};

char *cgroups_mount(void);
void cgroups_list(struct cgroups *cgroups);
void cgroups_release(struct cgroups *cgroups);
const char *cgroups_fault(const struct cgroups *cgroups, const char **cure);

char *cgroup_read(const struct cgroups *cgroups, const char *path,
		  const char *file);
bool cgroup_lists_io(const struct cgroups *cgroups, const char *path,
		     const char *file);
bool cgroup_is_populated(const struct cgroups *cgroups, const char *path);

/* On failure these set errno, and are silent. */
int cgroup_write(const struct cgroups *cgroups, const char *path,
		 const char *file, const char *text);
int cgroup_make(const struct cgroups *cgroups, const char *path);
int cgroup_remove(const struct cgroups *cgroups, const char *path);

#endif
