/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Lays the rules over a survey, and tells who may share a LUN with whom. */
#ifndef SRPCTL_AFFINITY_H
#define SRPCTL_AFFINITY_H

#include "balance/rules.h"

int affinity_apply(struct survey *survey, const struct rules *rules);
const struct workload *affinity_rival(const struct survey *survey,
				      const struct rules *rules,
				      const struct workload *workload,
				      const struct lun *lun);
const struct workload *affinity_absent_partner(const struct survey *survey,
					       const struct workload *workload);

#endif
