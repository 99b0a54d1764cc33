// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>

#include "region/members.h"
#include "region/store.h"
#include "util/command.h"
#include "util/json_out.h"
#include "util/message.h"
#include "util/spelling.h"

static bool json;

/* A damaged slot has no name, and goes by its number. */
static bool is_called(const struct member *member, u32 slot, const char *name)
{
	char number[sizeof("4294967295")];

	snprintf(number, sizeof(number), "%u", slot);
	if (member->state == MEMBER_DAMAGED)
		return !strcmp(name, number);
	return member->state != MEMBER_FREE &&
	       !strcmp(name, member->report.host);
}

/* A live host may have a dead namesake, which is then the one that is meant. */
static int check_name(const struct region *region, const struct member *members,
		      const char *name)
{
	struct spelling spelling = { .word = name };
	bool live = false;

	for (u32 i = 0; i < region->super.nr_slots; i++) {
		if (is_called(&members[i], i, name)) {
			if (!member_is_live(&members[i]))
				return 0;
			live = true;
		} else if (members[i].state == MEMBER_DEAD) {
			spelling_offer(&spelling, members[i].report.host);
		}
	}
	if (live)
		return fail(
			"%s is alive, and cannot be forgotten; run 'srpctl leave' there",
			name);
	if (spelling.best)
		return fail("%s has no host %s; did you mean %s?", region->path,
			    name, spelling.best);
	return fail("%s has no host %s; 'srpctl status' lists them",
		    region->path, name);
}

static int vacate(const struct region *region, const struct member *members,
		  const char *name, struct json_object *forgotten)
{
	for (u32 i = 0; i < region->super.nr_slots; i++) {
		const struct member *member = &members[i];
		bool named = member->state != MEMBER_DAMAGED;
		struct json_object *object;

		if (!is_called(member, i, name) || member_is_live(member))
			continue;
		if (members_vacate(region, i, member))
			return -1;
		object = append_object(forgotten);
		put_text(object, "host", named ? member->report.host : NULL);
		put_number(object, "slot", i);
		if (!json)
			printf("Forgot %s; slot %u is free.\n",
			       named ? member->report.host : "the damage", i);
	}
	return 0;
}

static int forget(const struct region *region, const char *name,
		  struct json_object *forgotten)
{
	struct member *members = members_new(region->super.nr_slots);
	struct stored stored = {};
	int ret = store_read(region, &stored);

	if (!ret)
		ret = members_watch(region, members, stored_period_ns(&stored));
	if (!ret)
		ret = region_check_unchanged(region);
	if (!ret)
		ret = check_name(region, members, name) ?:
			      vacate(region, members, name, forgotten);
	stored_release(&stored);
	members_free(members, region->super.nr_slots);
	return ret;
}

static int run_forget(char *const *operands)
{
	struct json_object *document;
	struct region region;
	int ret;

	if (region_open(&region, operands[0], O_RDWR))
		return -1;
	document = document_new();
	ret = forget(&region, operands[1], put_array(document, "forgotten"));
	region_close(&region);
	if (json && !ret)
		document_finish(document);
	else
		json_object_put(document);
	return ret;
}

static const struct flag flags[] = {
	JSON_FLAG(json),
	{},
};

const struct command forget_command = {
	.name = "forget",
	.summary = "Free the slot of a host that is gone for good",
	.details =
		"Watches the region for up to three periods, and refuses a host that is alive.\n"
		"For a damaged slot, give its number as HOST.",
	.example = "srpctl forget /dev/san/srp kvm3",
	.operands = { "REGION", "HOST" },
	.flags = flags,
	.run = run_forget,
};
