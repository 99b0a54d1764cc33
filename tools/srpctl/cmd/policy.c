// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>

#include "policy/text.h"
#include "region/store.h"
#include "util/command.h"

static int print_stored(const struct region *region, struct stored *stored)
{
	struct srp_policy *policy;
	char *text = NULL;

	if (store_read(region, stored))
		return -1;
	policy = stored_policy(region, stored);
	/* The stored text leaves out latency=auto. */
	if (policy && *stored->text &&
	    policy->lun.value[SRP_KEY_LATENCY] == SRP_AUTO_LATENCY)
		text = policy_text(policy);
	print_lines("", text ?: stored->text);
	free(text);
	if (!policy)
		return -1;
	srp_policy_free(policy);
	return 0;
}

static int run_policy(char *const *operands)
{
	struct stored stored = {};
	struct region region;
	int ret;

	if (region_open(&region, operands[0], O_RDONLY))
		return -1;
	ret = print_stored(&region, &stored);
	stored_release(&stored);
	region_close(&region);
	return ret;
}

const struct command policy_command = {
	.name = "policy",
	.summary = "Print the policy stored in the region",
	.details =
		"The output can be edited and given to 'srpctl apply'. Comments are not stored.",
	.example = "srpctl policy /dev/san/srp > policy.conf",
	.operands = { "REGION" },
	.run = run_policy,
};
