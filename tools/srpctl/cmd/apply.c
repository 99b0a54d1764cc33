// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>

#include "policy/file.h"
#include "policy/text.h"
#include "region/store.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/message.h"
#include "util/textfile.h"

static bool dry_run;
static const char *encoding;

static void show_changes(const struct region *region,
			 const struct stored *stored,
			 const struct srp_policy *policy)
{
	struct srp_policy *old = stored_policy(region, stored);

	/* A stored policy that cannot be read can still be replaced. */
	if (!old)
		old = must(srp_policy_new(NULL));
	print_changes(old, policy);
	srp_policy_free(old);
}

/* What a failed export or a slip of the shell leaves: not a single line. */
static bool is_blank(const struct srp_policy *policy)
{
	return !policy->lun.line && !policy->rules.nr && !policy->profiles.nr &&
	       policy->pools.nr == 1 && !policy->pools.entries->line;
}

static int replace(const struct region *region, struct stored *stored,
		   const struct srp_policy *policy, const char *text)
{
	if (strlen(text) > region->super.policy_bytes)
		return fail(
			"the policy takes %zu bytes, and %s has room for %u",
			strlen(text), region->path, region->super.policy_bytes);
	if (store_read(region, stored))
		return -1;
	if (stored->head.generation && !stored->damaged &&
	    !strcmp(stored->text, text)) {
		printf("No change: generation %llu stays in force.\n",
		       stored->head.generation);
		return 0;
	}

	if (stored->head.generation && is_blank(policy))
		return fail(
			"the file is empty; to clear the policy, apply one with just the line 'lun'");

	show_changes(region, stored, policy);
	if (dry_run) {
		puts("Dry run: nothing was stored.");
		return 0;
	}
	if (store_write(region, stored, text))
		return -1;
	printf("Stored as generation %llu.\n", stored->head.generation);
	return 0;
}

static int run_apply(char *const *operands)
{
	struct stored stored = {};
	struct srp_policy *policy;
	struct region region;
	int ret = -1;

	if (region_open(&region, operands[0], dry_run ? O_RDONLY : O_RDWR))
		return -1;
	policy = policy_file_load(operands[1], encoding);
	if (policy) {
		char *text = policy_text(policy);

		ret = replace(&region, &stored, policy, text);
		free(text);
	}
	srp_policy_free(policy);
	stored_release(&stored);
	region_close(&region);
	return ret;
}

static const struct flag flags[] = {
	{
		.name = "dry-run",
		.help = "Show what would change, and store nothing",
		.set = &dry_run,
	},
	ENCODING_FLAG(encoding),
	{},
};

const struct command apply_command = {
	.name = "apply",
	.summary = "Check a policy and store it for all hosts",
	.details =
		"Shows the lines that change. FILE replaces the whole policy, or, if anything\n"
		"in it is wrong, nothing does. Hosts take it up within two periods.\n"
		"FILE may be - for standard input.",
	.example = "srpctl apply /dev/san/srp policy.conf",
	.operands = { "REGION", "FILE" },
	.flags = flags,
	.run = run_apply,
};
