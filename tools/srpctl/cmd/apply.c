// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/file.h"
#include "revise/change.h"
#include "util/alloc.h"
#include "util/ask.h"
#include "util/command.h"
#include "util/message.h"
#include "util/textfile.h"
#include "util/unicode.h"

static struct change_options options = { .command = "apply",
					 .whole_file = true };
static const char *encoding;
static bool yes;

static int prepare(struct change *change, const char *written,
		   const struct srp_policy *policy)
{
	if (change_prepare(change, written, policy))
		return -1;
	if (keeper_generation(&change->keeper) && policy_is_blank(policy) &&
	    change->needed)
		return fail(
			"the file is empty; to clear the policy, apply one with just the line 'lun'");
	return 0;
}

/* Someone who gives one line may think that it is added. */
static int confirm(const struct change *change)
{
	u32 removed = change->difference.nr_removed;
	u32 all = policy_count_lines(change->old);

	if (yes || options.dry_run || removed < 2 || 2 * removed <= all ||
	    !can_ask())
		return 0;
	say("this removes %u of the %u lines in %s, since a file replaces the whole policy; 'srpctl set' changes only what it names",
	    removed, all, change->keeper.path);
	return ask("Remove them?", false) ? 0 : fail("nothing was stored");
}

static bool same_region(const struct region *a, const struct region *b)
{
	return !memcmp(a->super.uuid, b->super.uuid, SRP_UUID_BYTES);
}

static int open_all(struct change *changes, u32 count, char *const *paths)
{
	for (u32 i = 0; i < count; i++) {
		if (change_open(&changes[i], paths[i], &options))
			return -1;
		if (count > 1 && changes[i].keeper.standalone)
			return fail(
				"%s is a standalone disk, which takes an apply of its own",
				paths[i]);
		for (u32 j = 0; j < i; j++) {
			if (same_region(&changes[j].keeper.region,
					&changes[i].keeper.region))
				return fail("%s and %s are the same region",
					    paths[j], paths[i]);
		}
	}
	return 0;
}

static int prepare_all(struct change *changes, u32 count, const char *path)
{
	char *written = textfile_read(path, encoding);
	struct srp_policy *policy = written ? policy_read_aloud(written, path) :
					      NULL;
	int ret = policy ? 0 : -1;

	for (u32 i = 0; !ret && i < count; i++)
		ret = prepare(&changes[i], written, policy);
	for (u32 i = 0; !ret && i < count; i++)
		ret = confirm(&changes[i]);
	srp_policy_free(policy);
	free(written);
	return ret;
}

static int make_all(struct change *changes, u32 count)
{
	struct json_object *document = options.json ? document_new() : NULL;
	struct json_object *regions = document ?
					      put_array(document, "regions") :
					      NULL;
	int ret = 0;

	for (struct change *change = changes; change < changes + count;
	     change++) {
		if (count > 1 && !document)
			print_plain("== ", change->keeper.path);
		if (change_make_once(change))
			ret = -1;
		else if (document)
			put_change(append_object(regions), change);
		else
			change_show(change);
	}
	if (document)
		document_finish(document);
	return ret;
}

/* Nothing is stored unless every region can take the policy. */
static int run_apply(char *const *operands)
{
	struct change *changes;
	u32 count = 1;
	int ret;

	while (operands[count + 1])
		count++;
	if (region_is_at(operands[count]))
		return fail(
			"%s is a region, and the policy's file comes last: srpctl apply %s %s",
			operands[count], operands[count],
			region_is_at(operands[0]) ? "FILE" : operands[0]);
	changes = xcalloc(count, sizeof(*changes));
	ret = open_all(changes, count, operands);
	if (!ret)
		ret = prepare_all(changes, count, operands[count]);
	if (!ret)
		ret = make_all(changes, count);
	for (u32 i = 0; i < count; i++)
		change_close(&changes[i]);
	free(changes);
	return ret;
}

static const struct flag flags[] = {
	MESSAGE_FLAG(options),
	DRY_RUN_FLAG(options),
	JSON_FLAG(options.json),
	{
		.name = "yes",
		.help = "Do not ask before removing most of the policy",
		.set = &yes,
	},
	{
		.name = "standalone",
		.help = "REGION is a disk that no other host uses: select srp on it",
		.set = &options.standalone,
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
		"FILE may be - for standard input. Several regions each get the same policy.\n"
		"A dry run also shows which workloads would gain, lose or change pool.",
	.example = "srpctl apply /dev/san/srp policy.conf",
	.operands = { "REGION...", "FILE" },
	.flags = flags,
	.run = run_apply,
};
