// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/file.h"
#include "util/command.h"
#include "util/json_out.h"
#include "util/spelling.h"
#include "util/textfile.h"

static const char *encoding;
static bool json;

static void print_json(const struct remarks *remarks)
{
	struct json_object *document = document_new();
	struct json_object *errors, *warnings;

	put_bool(document, "valid", !remarks->nr_errors);
	errors = put_array(document, "errors");
	warnings = put_array(document, "warnings");
	for (u32 i = 0; i < remarks->nr; i++) {
		const struct remark *one = &remarks->all[i];
		struct json_object *each = append_object(one->error ? errors :
								      warnings);

		if (one->line)
			put_number(each, "line", one->line);
		else
			put_null(each, "line");
		put_text(each, "message", one->text);
	}
	document_finish(document);
}

static void print_summary(const struct remarks *remarks,
			  const struct srp_policy *policy)
{
	u32 nr_doubts = remarks->nr - remarks->nr_errors;

	if (policy)
		printf("Valid: %u pool%s, %u profile%s and %u rule%s",
		       policy->pools.nr - 1, plural(policy->pools.nr - 1),
		       policy->profiles.nr, plural(policy->profiles.nr),
		       policy->rules.nr, plural(policy->rules.nr));
	else
		printf("Not valid: %u error%s", remarks->nr_errors,
		       plural(remarks->nr_errors));
	if (nr_doubts)
		printf(", with %u warning%s", nr_doubts, plural(nr_doubts));
	puts(".");
}

static int run_check(char *const *operands)
{
	char *written = textfile_read(operands[0], encoding);
	struct remarks remarks = {};
	struct srp_policy *policy;
	int ret;

	if (!written)
		return -1;
	policy = policy_read(written, &remarks);
	ret = policy ? 0 : -1;
	if (policy && policy_is_blank(policy))
		remark_doubt(
			&remarks, 0,
			"the file is empty, so apply will not put it in place of a policy");
	if (json) {
		print_json(&remarks);
	} else {
		remarks_say(&remarks, operands[0]);
		print_summary(&remarks, policy);
	}
	srp_policy_free(policy);
	remarks_release(&remarks);
	free(written);
	return ret;
}

static const struct flag flags[] = {
	ENCODING_FLAG(encoding),
	JSON_FLAG(json),
	{},
};

const struct command check_command = {
	.name = "check",
	.summary = "Report all of a policy's errors and doubtful lines",
	.details =
		"Needs no region, module or root. It exits with 1 if there is an error, and\n"
		"with 0 if there are only warnings. FILE may be - for standard input.",
	.example = "srpctl check policy.conf",
	.operands = { "FILE" },
	.flags = flags,
	.run = run_check,
};
