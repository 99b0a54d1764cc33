// SPDX-License-Identifier: GPL-2.0-or-later
#include "place/placement.h"
#include "util/command.h"
#include "util/json_out.h"
#include "util/message.h"

static struct placement placement = PLACEMENT_DEFAULTS;
static bool explain, json;

static int check_place(void)
{
	return placement_check(&placement);
}

static void print_choice(const struct candidate *lun)
{
	struct json_object *document;

	if (!json) {
		puts(lun->path);
		return;
	}
	document = document_new();
	put_text(document, "lun", lun->path);
	if (lun->replica)
		put_text(document, "replica", lun->replica);
	document_finish(document);
}

static int place(void)
{
	struct candidate *chosen;

	placement_watch(&placement);
	for (u32 i = 0; i < placement.nr_luns; i++) {
		if (placement.luns[i].refusal)
			return fail("%s", placement.luns[i].refusal);
	}
	if (placement_choose(&placement, &chosen))
		return -1;
	if (explain || !chosen)
		placement_explain(&placement);
	if (!chosen)
		return fail("no LUN can serve %s a second now",
			    placement.bandwidth);
	print_choice(chosen);
	return 0;
}

static int run_place(char *const *operands)
{
	int ret = placement_open(&placement, operands) ?: place();

	placement_close(&placement);
	return ret;
}

static const struct flag flags[] = PLACEMENT_FLAGS(
	placement,
	{ .name = "explain",
	  .help = "Give each LUN's load, or why it cannot take it",
	  .set = &explain },
	JSON_FLAG(json));

const struct command place_command = {
	.name = "place",
	.summary = "Name the LUN for a new disk or transfer",
	.details =
		"Prints the least loaded REGION, of those that can serve the bandwidth if one is\n"
		"asked for. If none can, it says why and fails. It reserves nothing: 'srpctl run'\n"
		"does.",
	.example = "srpctl place /dev/gold/srp /dev/silver/srp --bandwidth 10M",
	.operands = { "REGION..." },
	.flags = flags,
	.check = check_place,
	.run = run_place,
};
