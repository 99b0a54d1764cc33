// SPDX-License-Identifier: GPL-2.0-or-later
#include "labels/supply.h"
#include "policy/text.h"
#include "revise/author.h"
#include "revise/change.h"
#include "revise/old_hosts.h"
#include "sys/io_controller.h"
#include "util/alloc.h"
#include "util/message.h"

#define MAX_MESSAGE_BYTES 1024

/* Close @change either way. */
int change_open(struct change *change, const char *path,
		const struct change_options *options)
{
	*change = (struct change){ .options = options };
	if (options->message && strlen(options->message) > MAX_MESSAGE_BYTES)
		return fail("a message has at most %d bytes",
			    MAX_MESSAGE_BYTES);
	return keeper_open(&change->keeper, path,
			   (options->dry_run ? 0 : KEEPER_WRITE) |
				   (options->standalone ? KEEPER_ADOPT : 0));
}

/*
 * Comments and percentages are worth a generation, though no host sees them. But
 * to apply what 'srpctl policy' has printed is no reason to lose them.
 */
static bool says_more(const struct change *change)
{
	const char *before = keeper_written(&change->keeper);
	const char *after = change->revision.written;
	char *printed = policy_text(change->policy);
	bool more = strcmp(after, before) != 0 &&
		    !(change->options->whole_file && !strcmp(after, printed)) &&
		    (strpbrk(after, "#%") || strpbrk(before, "#%"));

	free(printed);
	return more;
}

static void forget_preparation(struct change *change)
{
	effects_release(&change->effects);
	difference_release(&change->difference);
	revision_release(&change->revision);
	srp_policy_free(change->policy);
	srp_policy_free(change->old);
}

/* @policy is what @written says. Stores nothing yet. */
int change_prepare(struct change *change, const char *written,
		   const struct srp_policy *policy)
{
	const struct keeper *keeper = &change->keeper;
	const struct region *region = &keeper->region;
	struct revision *revision = &change->revision;
	size_t len = strlen(written);
	bool in_force;

	forget_preparation(change);
	/* A stored policy that cannot be read can still be replaced. */
	change->old = keeper_policy(keeper) ?: must(srp_policy_new(NULL));
	change->policy = policy_copy(policy);
	if (!keeper->standalone &&
	    suit_hosts(keeper, change->old, change->policy))
		return -1;
	revision->text = policy_stored_text(change->policy);
	revision->written = xasprintf("%s%s", written,
				      len && written[len - 1] != '\n' ? "\n" :
									"");
	if (!keeper->standalone &&
	    strlen(revision->text) > region->super.policy_bytes)
		return fail(
			"the policy takes %zu bytes, and %s has room for %u",
			strlen(revision->text), region->path,
			region->super.policy_bytes);
	difference_find(&change->difference, change->old, change->policy);
	in_force = keeper_has(keeper, revision->text);
	change->reworded = in_force && says_more(change);
	change->needed = !in_force || change->reworded;
	return 0;
}

static int store(struct change *change)
{
	struct revision *revision = &change->revision;
	struct keeper *keeper = &change->keeper;
	char *lines;
	int ret;

	author_sign(revision, change->options->command,
		    change->options->message);
	ret = keeper_commit(keeper, revision);
	if (ret == COMMIT_OVERTAKEN && keeper_has(keeper, revision->text)) {
		change->needed = says_more(change);
		return change->needed ? ret : 0;
	}
	/* It can fail for what it has done to another, and yet be in force. */
	if (ret && !(keeper_current(keeper) &&
		     keeper_current(keeper)->nonce == revision->nonce &&
		     revision->nonce))
		return ret;
	lines = difference_text(&change->difference);
	author_tell_syslog(keeper->path, revision, lines);
	free(lines);
	return ret;
}

/* Returns as commit(). After COMMIT_OVERTAKEN, it can be prepared again. */
int change_make(struct change *change)
{
	struct keeper *keeper = &change->keeper;
	int ret;

	if (change->options->dry_run) {
		if (change->needed)
			effects_find(&change->effects, keeper->path,
				     change->policy);
		return 0;
	}
	ret = change->needed ? store(change) : keeper_commit(keeper, NULL);
	if (ret || !keeper->standalone)
		return ret;
	/* What 'srpctl join' does for a host with a region. */
	io_controller_set_up(change->policy, true);
	return supply_labels();
}

/* For a change that was made from the whole of a policy that is now gone. */
int change_make_once(struct change *change)
{
	int ret = change_make(change);

	if (ret != COMMIT_OVERTAKEN)
		return ret;
	return fail(
		"%s: another apply ran at the same time, and its policy is in force as generation %llu; look at it with 'srpctl log', then try again",
		change->keeper.path, keeper_generation(&change->keeper));
}

static void print_difference(const struct change *change)
{
	char *lines = difference_text(&change->difference);

	if (change->needed)
		print_lines("", lines);
	if (change->reworded)
		puts("Only the wording changes.");
	free(lines);
}

static void print_outcome(const struct change *change)
{
	if (!change->needed) {
		printf("No change: generation %llu stays in force.\n",
		       keeper_generation(&change->keeper));
	} else if (change->options->dry_run) {
		effects_print(&change->effects);
		puts("Dry run: nothing was stored.");
	} else {
		printf("Stored as generation %llu%s.\n",
		       change->revision.generation,
		       change->keeper.standalone ?
			       ", for this standalone disk on this host" :
			       "");
	}
}

void put_change(struct json_object *object, const struct change *change)
{
	bool stored = change->needed && !change->options->dry_run;

	put_text(object, "region", change->keeper.path);
	put_bool(object, "changed", change->needed);
	put_bool(object, "stored", stored);
	put_number(object, "generation",
		   stored ? change->revision.generation :
			    keeper_generation(&change->keeper));
	put_difference(object, &change->difference);
	put_effects(object, &change->effects);
}

/* All that a command with one region prints. */
void change_show(const struct change *change)
{
	struct json_object *document;

	if (!change->options->json) {
		print_difference(change);
		print_outcome(change);
		return;
	}
	document = document_new();
	put_change(document, change);
	document_finish(document);
}

void change_close(struct change *change)
{
	forget_preparation(change);
	keeper_close(&change->keeper);
}
