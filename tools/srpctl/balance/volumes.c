// SPDX-License-Identifier: GPL-2.0-or-later
#include "balance/volumes.h"

static bool is_shared(const struct survey *survey,
		      const struct workload *volume)
{
	for_each_workload(other, survey) {
		if (naming_is_same(&volume->naming, &other->naming) &&
		    strcmp(volume->host, other->host) != 0)
			return true;
	}
	return false;
}

/* A mover may know only cgroups, so the rules must vouch for it. */
static const char *why_held(const struct survey *survey,
			    const struct workload *volume)
{
	if (!strchr(volume->naming.name, '/'))
		return "it is a whole LUN";
	if (is_shared(survey, volume))
		return "several hosts use it";
	if (!volume->described)
		return "no volume line in --rules says that it can be moved";
	return NULL;
}

/* Call this once the rules have been applied. */
void volumes_hold(struct survey *survey)
{
	for_each_workload(workload, survey) {
		if (workload->naming.kind == SRP_VOLUME && !workload->stays)
			workload->stays = why_held(survey, workload);
	}
}
