/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A claim is a cgroup with a process in it, and a rule that gives it a floor.
 * The scheduler publishes it while both last, so none outlives its transfer.
 */
#ifndef SRPCTL_CLAIM_H
#define SRPCTL_CLAIM_H

#include "sys/queue.h"

#define CLAIMS_CGROUP "/srp-run"

/* @path may be NULL. */
static inline bool is_claim_cgroup(const char *path)
{
	return path &&
	       !strncmp(path, CLAIMS_CGROUP "/", strlen(CLAIMS_CGROUP "/"));
}

int claims_supported(void);
int claim_enclose(const char *cgroup, pid_t pid);
int claim_make(const char *cgroup, const struct queue *queue, u64 bytes_sec);
void claim_kill(const char *cgroup);
void claim_release(const char *cgroup);

#endif
