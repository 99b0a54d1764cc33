// SPDX-License-Identifier: GPL-2.0-or-later
#include <signal.h>
#include <unistd.h>

#include "policy/file.h"
#include "revise/change.h"
#include "util/alloc.h"
#include "util/ask.h"
#include "util/command.h"
#include "util/message.h"
#include "util/program.h"
#include "util/textfile.h"

static struct change_options options = { .command = "edit" };

static const char *variable(const char *name)
{
	const char *value = getenv(name);

	return value && *value ? value : NULL;
}

static void stay(int number)
{
	(void)number;
}

/* The variable may hold arguments too. Ctrl-C is then meant for the editor alone. */
static int run_editor(char *path)
{
	const char *editor = variable("VISUAL") ?: variable("EDITOR");
	char *script = xasprintf("exec %s \"$1\"",
				 editor ?:
					  "\"$(command -v editor || echo vi)\"");
	char *const argv[] = { "sh", "-c", script, "sh", path, NULL };
	char *why = NULL;
	sighandler_t usual = signal(SIGINT, stay);
	int ret;

	say_into(&why);
	ret = program_run_aloud(argv);
	say_into(NULL);
	signal(SIGINT, usual);
	if (ret)
		say("the editor, %s, failed: %s", editor ?: "vi", why);
	free(why);
	free(script);
	return ret;
}

/* Opens the region only now, so that nothing is held while a person thinks. */
static int store(const char *region, const struct revision *base,
		 const char *written, const struct srp_policy *policy)
{
	struct change change;
	int ret = change_open(&change, region, &options);

	if (!ret && strcmp(keeper_written(&change.keeper), base->written) != 0)
		ret = fail(
			"%s went from generation %llu to %llu while you were editing; see 'srpctl log'",
			region, base->generation,
			keeper_generation(&change.keeper));
	if (!ret)
		ret = change_prepare(&change, written, policy) ?:
			      change_make_once(&change);
	if (!ret)
		change_show(&change);
	change_close(&change);
	return ret;
}

/* Sets *@touched if the draft now holds work that must not be lost. */
static int edit_once(const char *region, const struct revision *base,
		     char *draft, bool *touched, bool *mendable)
{
	int ret = run_editor(draft);
	char *written = textfile_read(draft, NULL);
	struct srp_policy *policy = NULL;

	*touched = !written || strcmp(written, base->written) != 0;
	*mendable = false;
	if (!ret) {
		policy = written ? policy_read_aloud(written, draft) : NULL;
		*mendable = !policy;
	}
	if (policy && *touched && policy_is_blank(policy)) {
		*touched = written[strspn(written, " \t\n")];
		ret = fail(
			"the file is empty; to clear the policy, leave just the line 'lun'");
	} else {
		ret = policy ? store(region, base, written, policy) : -1;
	}
	srp_policy_free(policy);
	free(written);
	return ret;
}

static int edit(const char *region, const struct revision *base)
{
	char *draft = file_draft(base->written);
	bool touched, mendable;
	int ret;

	if (!draft)
		return -1;
	do
		ret = edit_once(region, base, draft, &touched, &mendable);
	while (mendable && can_ask() && ask("Edit it again?", true));
	if (touched && (ret || options.dry_run))
		say("your text is kept in %s", draft);
	else
		unlink(draft);
	free(draft);
	return ret;
}

static int run_edit(char *const *operands)
{
	struct revision base = {};
	struct change change;
	int ret = change_open(&change, operands[0], &options);

	base.generation = keeper_generation(&change.keeper);
	base.written = must(strdup(keeper_written(&change.keeper)));
	if (!ret)
		ret = keeper_check_base(&change.keeper);
	change_close(&change);
	if (!ret)
		ret = edit(operands[0], &base);
	revision_release(&base);
	return ret;
}

static const struct flag flags[] = {
	MESSAGE_FLAG(options),
	DRY_RUN_FLAG(options),
	JSON_FLAG(options.json),
	{},
};

const struct command edit_command = {
	.name = "edit",
	.summary = "Change the policy in an editor",
	.details =
		"Opens the policy as it was written, comments and all, in $VISUAL or $EDITOR, and\n"
		"applies the result. If that has errors, or someone has changed the policy\n"
		"meanwhile, nothing is stored, and your text is kept in a file.",
	.example = "srpctl edit /dev/san/srp",
	.operands = { "REGION" },
	.flags = flags,
	.run = run_edit,
};
