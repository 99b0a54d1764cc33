// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>

#include "policy/doubts.h"
#include "policy/file.h"
#include "policy/text.h"
#include "region/members.h"
#include "region/store.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/message.h"
#include "util/textfile.h"
#include "util/unicode.h"
#include "util/units.h"

static bool dry_run;
static const char *encoding;

/* What a failed export or a slip of the shell leaves: not a single line. */
static bool is_blank(const struct srp_policy *policy)
{
	return !policy->lun.line && !policy->rules.nr && !policy->profiles.nr &&
	       policy->pools.nr == 1 && !policy->pools.entries->line;
}

static bool is_in_force(const struct stored *stored,
			const struct srp_policy *policy)
{
	char *text = policy_stored_text(policy);
	bool same = stored->head.generation && !stored->damaged &&
		    !strcmp(stored->text, text);

	free(text);
	return same;
}

/* Refuses what @hosts cannot read, and gives them the latency that they assume. */
static int suit_old_hosts(const char *hosts, u32 lacking,
			  const struct stored *stored,
			  struct srp_policy *policy)
{
	u32 unreadable = lacking & srp_policy_needs(policy);
	struct srp_entry *lun = &policy->lun;

	if (unreadable & ~SRP_KNOWS_AUTO)
		return fail(
			"srp on %s is too old for %s; upgrade it there, or leave them out",
			hosts, needs_name(unreadable));
	if (unreadable)
		return fail(
			"srp on %s is too old for latency= and percentile= on a pool, profile or rule; upgrade it there, or leave them out",
			hosts);
	if (lun->given & BIT_ULL(SRP_KEY_LATENCY)) {
		if (is_in_force(stored, policy))
			return 0;
		return fail(
			"srp on %s is too old for latency=auto; upgrade it there, or name a time",
			hosts);
	}
	lun->value[SRP_KEY_LATENCY] = SRP_DEFAULT_LATENCY_NS;
	say("srp on %s is too old for latency=auto, so the policy gets latency=%gms; apply it again after upgrading there",
	    hosts, to_ms(SRP_DEFAULT_LATENCY_NS));
	return 0;
}

static int suit_hosts(const struct region *region, const struct stored *stored,
		      const struct srp_policy *old, struct srp_policy *policy)
{
	u32 needs = srp_policy_needs(policy);
	char *hosts;
	int ret;

	if (policy->lun.value[SRP_KEY_LATENCY] == SRP_AUTO_LATENCY)
		needs |= SRP_KNOWS_AUTO;
	if (!needs)
		return 0;
	ret = members_name_old(region, old->lun.value[SRP_KEY_PERIOD], &needs,
			       &hosts);
	if (hosts)
		ret = suit_old_hosts(hosts, needs, stored, policy);
	free(hosts);
	return ret;
}

/* What is to be stored in one region. */
struct change {
	struct region region;
	bool open;
	struct stored stored;
	struct srp_policy *old, *policy;
	char *text;
};

static int prepare(struct change *change, const struct srp_policy *policy)
{
	const struct region *region = &change->region;
	struct stored *stored = &change->stored;

	if (store_read(region, stored))
		return -1;
	/* A stored policy that cannot be read can still be replaced. */
	change->old = stored_policy(region, stored) ?:
						      must(srp_policy_new(NULL));
	change->policy = must(srp_policy_new(policy));
	if (suit_hosts(region, stored, change->old, change->policy))
		return -1;
	change->text = policy_stored_text(change->policy);
	if (strlen(change->text) > region->super.policy_bytes)
		return fail(
			"the policy takes %zu bytes, and %s has room for %u",
			strlen(change->text), region->path,
			region->super.policy_bytes);
	if (stored->head.generation && is_blank(policy) &&
	    !is_in_force(stored, change->policy))
		return fail(
			"the file is empty; to clear the policy, apply one with just the line 'lun'");
	return 0;
}

static int store(struct change *change)
{
	struct stored *stored = &change->stored;

	if (is_in_force(stored, change->policy)) {
		printf("No change: generation %llu stays in force.\n",
		       stored->head.generation);
		return 0;
	}
	print_changes(change->old, change->policy);
	if (dry_run) {
		puts("Dry run: nothing was stored.");
		return 0;
	}
	if (store_write(&change->region, stored, change->text))
		return -1;
	printf("Stored as generation %llu.\n", stored->head.generation);
	return 0;
}

static int open_region(struct change *changes, u32 index, const char *path)
{
	struct region *region = &changes[index].region;

	if (region_open(region, path, dry_run ? O_RDONLY : O_RDWR))
		return -1;
	changes[index].open = true;
	for (u32 i = 0; i < index; i++) {
		if (!memcmp(changes[i].region.super.uuid, region->super.uuid,
			    SRP_UUID_BYTES))
			return fail("%s and %s are the same region",
				    changes[i].region.path, path);
	}
	return 0;
}

/* Nothing is stored unless every region can take the policy. */
static int apply(struct change *changes, u32 count, char *const *operands)
{
	struct srp_policy *policy;
	int ret = 0;

	for (u32 i = 0; i < count; i++) {
		if (open_region(changes, i, operands[i]))
			return -1;
	}
	policy = policy_file_load(operands[count], encoding);
	if (!policy)
		return -1;
	policy_say_doubts(operands[count], policy);
	for (u32 i = 0; !ret && i < count; i++)
		ret = prepare(&changes[i], policy);
	srp_policy_free(policy);
	if (ret)
		return ret;
	for (u32 i = 0; i < count; i++) {
		if (count > 1)
			print_plain("== ", operands[i]);
		ret |= store(&changes[i]);
	}
	return ret;
}

static int run_apply(char *const *operands)
{
	struct change *changes;
	u32 count = 1;
	int ret;

	while (operands[count + 1])
		count++;
	changes = xcalloc(count, sizeof(*changes));
	ret = apply(changes, count, operands);
	for (struct change *change = changes; change < changes + count;
	     change++) {
		free(change->text);
		srp_policy_free(change->policy);
		srp_policy_free(change->old);
		stored_release(&change->stored);
		if (change->open)
			region_close(&change->region);
	}
	free(changes);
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
		"FILE may be - for standard input. Several regions each get the same policy.",
	.example = "srpctl apply /dev/san/srp policy.conf",
	.operands = { "REGION...", "FILE" },
	.flags = flags,
	.run = run_apply,
};
