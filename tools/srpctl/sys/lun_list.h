/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The LUNs that this machine puts under a region, by their WWIDs. */
#ifndef SRPCTL_LUN_LIST_H
#define SRPCTL_LUN_LIST_H

#include "sys/queue.h"

#define CONFIG_DIR "/etc/srp"
#define LUN_LIST_DIR CONFIG_DIR "/luns"

/* The lines of its file. One is a pattern, with ! before it to leave out, or a comment. */
struct lun_list {
	char *path;
	char **lines;
	u32 nr;
	bool changed;
};

enum lun_verdict {
	LUN_UNLISTED,
	LUN_WANTED,
	LUN_UNWANTED
};

int lun_list_check(const char *pattern);
int lun_list_load(struct lun_list *list, const struct queue *home);
int lun_list_save(const struct lun_list *list);
void lun_list_release(struct lun_list *list);

enum lun_verdict lun_list_judge(const struct lun_list *list,
				const struct queue *lun);
void lun_list_add(struct lun_list *list, const char *pattern);
bool lun_list_drop(struct lun_list *list, const char *pattern);
bool lun_list_decide(struct lun_list *list, const struct queue *lun,
		     bool wanted);

#endif
