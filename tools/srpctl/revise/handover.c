// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The note is JSON, so that it can outlast the process. All that goes into it is
 * read as the module of any release gives it.
 */
#include "region/local.h"
#include "revise/handover.h"
#include "sys/joining.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/naming.h"
#include "util/textfile.h"

/* A switch of scheduler would wait for a stalled LUN, and could not be interrupted. */
int handover_check(const struct domain *domain)
{
	enum elevator_state state = elevator_state(&domain->via);
	char line[SYSFS_LINE];

	if (state == ELEVATOR_JOINING)
		return fail("%s is still joining; try again once it has",
			    domain->via.name);
	if (state == ELEVATOR_ISOLATED)
		return fail(
			"%s is isolated, and might not join again: %s. Mend that, or leave there first",
			domain->via.name, elevator_error(&domain->via, line));
	for_each_domain_lun(lun, domain) {
		if (!strcmp(lun->state, "stalled"))
			return fail("%s does not answer; mend that first",
				    lun->queue.name);
	}
	return 0;
}

static void note_lun(struct json_object *luns, const struct queue *lun)
{
	struct json_object *object = append_object(luns);
	char path[PATH_MAX], line[SYSFS_LINE];

	sysfs_read(lun->disk, elevator_file(lun, ELEVATOR_REQUESTS, path),
		   line);
	put_text(object, "name", lun->name);
	put_text(object, "requests", line);
}

static void note_layout(struct json_object *note, const struct domain *domain)
{
	struct json_object *luns = put_array(note, "luns");
	const struct queue *first = domain->has_region ? &domain->home :
							 &domain->via;
	char line[SYSFS_LINE];

	note_lun(luns, first);
	for_each_domain_lun(lun, domain) {
		if (lun->queue.disk && lun->queue.disk != first->disk)
			note_lun(luns, &lun->queue);
	}
	put_text(note, "host", elevator_get(&domain->via, "host", line));
	if (domain->has_region)
		put_number(note, "sector", domain->sector);
}

static bool is_rule(const char *line)
{
	return label_kind(line) != SRP_CGROUP ||
	       !strncmp(line, "cgroup ", strlen("cgroup "));
}

/* Under a region only its rules count. They name the region's pools, so are not parsed. */
static int note_lines(struct json_object *note, const struct domain *domain)
{
	char *all = local_policy_text(&domain->via), *kept;
	struct text_stream stream;
	FILE *out;

	if (!all)
		return -1;
	out = text_open(&stream);
	for (char *rest = all; rest && *rest;) {
		const char *line = strsep(&rest, "\n");

		if (!domain->has_region || is_rule(line))
			fprintf(out, "%s\n", line);
	}
	kept = text_close(&stream);
	json_object_object_add(note, "lines",
			       must(json_object_new_string(kept)));
	free(kept);
	free(all);
	return 0;
}

/* Once it has left, a host shows its own lines alone. */
int handover_take_down(const struct domain *domain, struct json_object *notes)
{
	struct json_object *note = append_object(notes);

	note_layout(note, domain);
	if ((domain->has_region && elevator_leave(&domain->via)) ||
	    note_lines(note, domain) || domain_remove_others(domain))
		return -1;
	if (elevator_lingers(&domain->via))
		return fail("%s does not answer", domain->via.name);
	return elevator_detach(&domain->via);
}

static const char *text_in(struct json_object *object, const char *key)
{
	return json_object_get_string(json_object_object_get(object, key));
}

static int attach_first(struct json_object *luns, struct queue *first)
{
	name_queue(first,
		   text_in(json_object_array_get_idx(luns, 0), "name") ?: "");
	if (!first->disk)
		return fail("%s has gone", first->name);
	return elevator_gaps(first) ? elevator_attach(first) : 0;
}

static int add_luns(struct json_object *luns, const struct queue *first)
{
	struct domain domain;
	int ret = 0;

	domain_read(&domain, first);
	for (size_t i = 0; i < json_object_array_length(luns); i++) {
		struct json_object *noted = json_object_array_get_idx(luns, i);
		struct queue lun;

		name_queue(&lun, text_in(noted, "name") ?: "");
		if (i && lun.disk)
			ret |= domain_add(&domain, &lun);
		elevator_set_requests(&lun, text_in(noted, "requests") ?: "");
	}
	domain_release(&domain);
	return ret;
}

/* A rule may name a pool that has gone since, and must not take the others with it. */
static int restore_lines(const struct queue *queue, const char *text)
{
	char *lines, *complaint = NULL;
	int ret;

	say_into(&complaint);
	ret = elevator_replace_policy(queue, text);
	say_into(NULL);
	free(complaint);
	if (!ret)
		return 0;
	lines = must(strdup(text));
	ret = 0;
	for (char *rest = lines; rest && *rest;)
		ret |= elevator_set(queue, "policy", strsep(&rest, "\n"));
	free(lines);
	return ret;
}

static void keep_lines(const struct queue *queue, const char *lines)
{
	char *copy = lines && *lines ? file_draft(lines) : NULL;

	if (copy)
		say("this host's own lines for %s are kept in %s", queue->name,
		    copy);
	free(copy);
}

static int join_again(struct json_object *note, struct queue *first)
{
	struct json_object *sector = json_object_object_get(note, "sector");

	if (!sector)
		return elevator_set(first, "host", text_in(note, "host") ?: "");
	first->sector = json_object_get_uint64(sector);
	return join_begin(first, text_in(note, "host")) ?:
		       join_await(first->path, first);
}

/* Also mends a domain that was taken down only in part. */
int handover_build(struct json_object *note, struct json_object *result)
{
	struct json_object *luns = json_object_object_get(note, "luns");
	const char *lines = text_in(note, "lines");
	struct queue first;
	int ret;

	if (!json_object_is_type(luns, json_type_array))
		return fail("a note of an earlier reload makes no sense");
	ret = attach_first(luns, &first) ?: join_again(note, &first);
	if (!ret) {
		ret = lines ? restore_lines(&first, lines) : 0;
		ret |= add_luns(luns, &first);
	}
	if (ret)
		keep_lines(&first, lines);
	put_text(result, "device", first.path);
	put_text(result, "state", elevator_state_name(elevator_state(&first)));
	put_number(result, "luns", json_object_array_length(luns));
	put_bool(result, "restored", !ret);
	return ret;
}
