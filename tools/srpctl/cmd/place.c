// SPDX-License-Identifier: GPL-2.0-or-later
#include "place/placement.h"
#include "util/command.h"
#include "util/json_out.h"
#include "util/message.h"
#include "util/quantity.h"

static struct placement placement = PLACEMENT_DEFAULTS;
static u64 size;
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
	put_number(document, "load_percent", lun->load_percent);
	put_unless(document, "free_bytes", lun->free_bytes, UNKNOWN_BYTES);
	if (lun->replica)
		put_text(document, "replica", lun->replica);
	document_finish(document);
}

static void warn_of(const struct candidate *lun)
{
	if (size && lun->cramped)
		say("warning: LVM does not know how much space %s has, so --size is not checked",
		    lun->path);
	else if (lun->cramped)
		say("warning: %s has no space left", lun->path);
	if (candidate_is_full(lun) && !explain)
		say("warning: %s is full, so what goes there will slow the others",
		    lun->path);
}

static int refuse(void)
{
	if (!size)
		return fail("no LUN can serve %s a second now",
			    placement.bandwidth);
	if (!placement.bandwidth)
		return fail("no LUN has %s free", size_text(size).text);
	return fail("no LUN has %s free and can serve %s a second now",
		    size_text(size).text, placement.bandwidth);
}

static int place(void)
{
	struct candidate *chosen;

	placement_watch(&placement);
	for (u32 i = 0; i < placement.nr_luns; i++) {
		if (placement.luns[i].refusal)
			return fail("%s", placement.luns[i].refusal);
	}
	/* A read needs no space. */
	if (size || !placement.replicas)
		placement_check_space(&placement, size);
	if (placement_choose(&placement, &chosen))
		return -1;
	if (explain || !chosen)
		placement_explain(&placement);
	if (!chosen)
		return refuse();
	warn_of(chosen);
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
	{ .name = "size",
	  .argument = "SIZE",
	  .help = "The space that it needs, such as 100G",
	  .bytes = &size },
	{ .name = "explain",
	  .help = "Give each LUN's load, or why it cannot take it",
	  .set = &explain },
	JSON_FLAG(json));

const struct command place_command = {
	.name = "place",
	.summary = "Name the LUN for a new disk or transfer",
	.details =
		"Prints the least loaded REGION, of those that have the space and can serve the\n"
		"bandwidth that are asked for. If none can, it says why and fails. Free space is\n"
		"LVM's. It reserves nothing: 'srpctl run' does.",
	.example = "srpctl place /dev/gold/srp /dev/silver/srp --bandwidth 10M",
	.operands = { "REGION..." },
	.flags = flags,
	.check = check_place,
	.run = run_place,
};
