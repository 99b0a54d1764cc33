/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The syntax of Proxmox VE's files. Each text is one that textfile_read() gave. */
#ifndef SRPCTL_PVE_H
#define SRPCTL_PVE_H

#include "core/base/limits.h"

struct pve_setting {
	const char *key, *value; /* trimmed; the key in lower case */
	u32 line;
};

/* A guest as it runs: its ID.conf up to the pending changes and the snapshots. */
struct pve_config {
	struct pve_setting *settings; /* in the file's order */
	u32 nr;
	u32 stray_line; /* the first that is no setting or comment, or 0 */
	char *words;
};

struct pve_member {
	u32 id;
	const char *pool; /* "a/b" if nested */
};

/* The guests that user.cfg puts in resource pools. */
struct pve_pools {
	struct pve_member *members; /* in the file's order */
	u32 nr;
	char *words;
};

u32 pve_id(const char *text, const char *suffix);
char *pve_next_item(char **list);

void pve_config_parse(struct pve_config *config, const char *text);
void pve_config_release(struct pve_config *config);
const char *pve_config_get(const struct pve_config *config, const char *key);
const char *pve_config_name(const struct pve_config *config);

void pve_pools_parse(struct pve_pools *pools, const char *text);
void pve_pools_release(struct pve_pools *pools);
const char *pve_pool_of(const struct pve_pools *pools, u32 id);

#endif
