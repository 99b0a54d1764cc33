// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/text.h"
#include "revise/keeper.h"
#include "util/command.h"

static bool as_written;
static u64 generation;

/* The stored text leaves out latency=auto. */
static void print_revision(const struct revision *revision)
{
	struct srp_policy *policy = policy_of(revision->text);
	char *text = NULL;

	if (policy && *revision->text &&
	    policy->lun.value[SRP_KEY_LATENCY] == SRP_AUTO_LATENCY)
		text = policy_text(policy);
	if (as_written && revision->written)
		print_as_written(revision->written);
	else
		print_lines("", text ?: revision->text);
	free(text);
	srp_policy_free(policy);
}

static int print_policy(const struct keeper *keeper)
{
	const struct revision *revision = generation ? keeper_find(keeper,
								   generation) :
						       keeper_current(keeper);
	struct srp_policy *policy;

	if (revision)
		print_revision(revision);
	if (generation)
		return revision ? 0 : -1;
	policy = keeper_policy(keeper);
	if (!policy)
		return -1;
	srp_policy_free(policy);
	return 0;
}

static int run_policy(char *const *operands)
{
	struct keeper keeper;
	int ret = keeper_open(&keeper, operands[0], 0) ?: print_policy(&keeper);

	keeper_close(&keeper);
	return ret;
}

static const struct flag flags[] = {
	{
		.name = "as-written",
		.help = "With its comments, layout and percentages",
		.set = &as_written,
	},
	{
		.name = "generation",
		.argument = "N",
		.help = "An earlier one, from the log",
		.number = &generation,
		.min = 1,
		.max = U64_MAX,
	},
	{},
};

const struct command policy_command = {
	.name = "policy",
	.summary = "Print the policy stored in the region",
	.details =
		"Prints it as the hosts read it, in a form that 'srpctl apply' takes.",
	.example = "srpctl policy /dev/san/srp --as-written > policy.conf",
	.operands = { "REGION" },
	.flags = flags,
	.run = run_policy,
};
