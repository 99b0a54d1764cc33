/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finds this node's Kubernetes pods, from what the kubelet leaves on it. */
#ifndef SRPCTL_PODS_H
#define SRPCTL_PODS_H

#include "labels/draft.h"

char *pod_label(const char *log_folder, const char *cgroup_name);
void draft_pods(struct draft *draft, const char *directory);

#endif
