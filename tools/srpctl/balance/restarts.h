/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Makes one workload of the cgroups that a VM or a pod has had, one after another. */
#ifndef SRPCTL_RESTARTS_H
#define SRPCTL_RESTARTS_H

#include "balance/survey.h"

void restarts_join(struct survey *survey);

#endif
