// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <signal.h>

#include "region/blank.h"
#include "region/resize.h"
#include "region/store.h"
#include "util/command.h"
#include "util/json_out.h"
#include "util/message.h"

static u64 nr_hosts, nr_workloads;
static bool force, json;

static struct srp_super choose(const struct region *region, bool fill)
{
	const struct srp_super *super = &region->super;
	u32 workloads = nr_workloads ?: super->slot_workloads;
	u32 hosts = fill ? SRP_MAX_HOSTS : nr_hosts ?: super->nr_slots;
	struct srp_super target;

	do
		target = resize_geometry(super, hosts, workloads);
	while (fill && hosts-- > super->nr_slots &&
	       srp_region_bytes(&target) > region->bytes);
	return target;
}

/* The module addresses the region by one sector of the disk. */
static int check_device(const struct region *region,
			const struct srp_super *target)
{
	struct srp_error why;
	struct queue queue;

	if (target->nr_slots < region->super.nr_slots)
		return fail("%s has room for %u hosts, and cannot have fewer",
			    region->path, region->super.nr_slots);
	if (blank_check_room(region, target))
		return -1;
	if (region->device &&
	    queue_find(region->device, srp_region_bytes(target), &queue, &why))
		return fail("cannot resize %s: %s", region->path, why.text);
	return 0;
}

/* *@old_hosts, to be freed, are those that will not follow. */
static int check_contents(const struct region *region, char **old_hosts)
{
	u32 needs = SRP_KNOWS_RESIZE;
	struct stored stored = {};
	int ret = store_read(region, &stored);

	if (!ret && stored.damaged)
		ret = fail(
			"%s: a copy of the policy is torn or damaged; mend that first, with 'srpctl apply' or 'srpctl rollback'",
			region->path);
	if (!ret)
		ret = members_name_old(region, stored_period_ns(&stored),
				       &needs, old_hosts);
	stored_release(&stored);
	if (ret || !*old_hosts || force)
		return ret;
	return fail(
		"srp on %s is too old to follow a resize; upgrade it and run 'srpctl reload' there, or give --force and then run 'srpctl join' there",
		*old_hosts);
}

static void show(const struct region *region, bool changed,
		 const char *old_hosts)
{
	const struct srp_super *super = &region->super;
	struct json_object *document;

	if (old_hosts)
		say("warning: run 'srpctl join' on %s, which is isolated until then",
		    old_hosts);
	if (!json) {
		printf("%s %s room for %u hosts with %u workloads each.\n",
		       region->path, changed ? "now has" : "already has",
		       super->nr_slots, super->slot_workloads);
		return;
	}
	document = document_new();
	put_text(document, "region", region->path);
	put_bool(document, "changed", changed);
	put_number(document, "hosts", super->nr_slots);
	put_number(document, "workloads", super->slot_workloads);
	put_number(document, "bytes", srp_region_bytes(super));
	document_finish(document);
}

/* With no sizes given, to have @finished an earlier resize is enough. */
static int resize(struct region *region, bool finished)
{
	struct srp_super target = choose(region, !nr_hosts && !nr_workloads &&
							 !finished);
	bool needed = target.nr_slots != region->super.nr_slots ||
		      target.slot_workloads != region->super.slot_workloads;
	char *old_hosts = NULL;
	int ret = 0;

	if (needed)
		ret = check_device(region, &target) ?:
			      check_contents(region, &old_hosts);
	if (needed && !ret) {
		/* Every host would stay isolated. */
		signal(SIGHUP, SIG_IGN);
		signal(SIGINT, SIG_IGN);
		signal(SIGTSTP, SIG_IGN);
		ret = resize_to(region, &target);
	}
	if (!ret)
		show(region, needed || finished, old_hosts);
	free(old_hosts);
	return ret;
}

static int run_resize(char *const *operands)
{
	int finished = resize_await(operands[0]), ret;
	struct region region;

	if (finished < 0 || region_open(&region, operands[0], O_RDWR))
		return -1;
	ret = resize(&region, finished);
	region_close(&region);
	return ret;
}

static const struct flag flags[] = {
	{
		.name = "hosts",
		.argument = "N",
		.help = "Room for N hosts",
		.number = &nr_hosts,
		.min = 1,
		.max = SRP_MAX_HOSTS,
	},
	{
		.name = "workloads",
		.argument = "N",
		.help = "Room for N active workloads on each",
		.number = &nr_workloads,
		.min = 1,
		.max = SRP_MAX_SLOT_WORKLOADS,
	},
	{
		.name = "force",
		.help = "Go ahead though old hosts will have to join again",
		.set = &force,
	},
	JSON_FLAG(json),
	{},
};

const struct command resize_command = {
	.name = "resize",
	.summary = "Make room for more hosts or workloads, and keep the policy",
	.details =
		"Grow the partition or LV first. With no option, the region takes as many hosts\n"
		"as fit. Hosts stay joined, and go on by their last reports for about three\n"
		"periods. If it is cut short, another resize or a join finishes it.",
	.example = "srpctl resize /dev/san/srp --hosts 128",
	.operands = { "REGION" },
	.flags = flags,
	.run = run_resize,
};
