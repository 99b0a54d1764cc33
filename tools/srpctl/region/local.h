/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What this machine's scheduler tells in /sys/block/DEV/srp/. */
#ifndef SRPCTL_LOCAL_H
#define SRPCTL_LOCAL_H

#include "region/members.h"
#include "sys/queue.h"

int local_report(const struct queue *queue, struct member *member);
char *local_policy_text(const struct queue *queue);
struct srp_policy *local_policy(const struct queue *queue);

#endif
