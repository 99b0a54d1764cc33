/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_CLAIMS_H
#define SRP_CLAIMS_H

#include "core/region/report.h"

bool srp_claims_count(struct srp_report *report,
		      const struct srp_policy *policy);

#endif
