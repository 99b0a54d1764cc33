// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A memo has a note for each domain that is down. It is saved before each step that
 * forgets something, so a later reload can finish whatever this one does not. All that
 * goes into it is read as the module of any release gives it.
 */
#include <unistd.h>

#include "region/local.h"
#include "revise/handover.h"
#include "sys/joining.h"
#include "util/alloc.h"
#include "util/lockfile.h"
#include "util/message.h"
#include "util/naming.h"
#include "util/textfile.h"

#define MEMO RUN_DIR "/reload.json"

static const char *text_in(struct json_object *object, const char *key)
{
	return json_object_get_string(json_object_object_get(object, key));
}

static struct json_object *notes_of(struct json_object *memo)
{
	return json_object_object_get(memo, "domains");
}

/* The LUN that has the region, if there is one. Its disk is 0 if it has gone. */
static struct queue first_lun(struct json_object *note)
{
	struct json_object *luns = json_object_object_get(note, "luns");
	const char *name = NULL;
	struct queue first;

	if (json_object_is_type(luns, json_type_array))
		name = text_in(json_object_array_get_idx(luns, 0), "name");
	name_queue(&first, name ?: "");
	return first;
}

/* An admin may have set the disk up again by hand. */
static bool is_still_down(struct json_object *note)
{
	const struct queue first = first_lun(note);
	enum elevator_state state = elevator_state(&first);

	return first.disk &&
	       (state == ELEVATOR_ABSENT ||
		(state == ELEVATOR_STANDALONE && text_in(note, "sector")));
}

/* What an earlier reload has left, or else an empty memo. */
struct json_object *handover_load(void)
{
	struct json_object *memo = json_object_from_file(MEMO),
			   *notes = notes_of(memo);

	if (!json_object_is_type(notes, json_type_array)) {
		json_object_put(memo);
		memo = document_new();
		notes = put_array(memo, "domains");
	}
	for (size_t i = json_object_array_length(notes); i--;) {
		if (!is_still_down(json_object_array_get_idx(notes, i)))
			json_object_array_del_idx(notes, i, 1);
	}
	return memo;
}

static void print_memo(FILE *file, const void *memo)
{
	fputs(json_object_to_json_string((struct json_object *)memo), file);
}

static int save(struct json_object *memo)
{
	if (json_object_array_length(notes_of(memo)))
		return file_replace(MEMO, print_memo, memo);
	unlink(MEMO);
	return 0;
}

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

		if (!text_in(note, "sector") || is_rule(line))
			fprintf(out, "%s\n", line);
	}
	kept = text_close(&stream);
	json_object_object_add(note, "lines",
			       must(json_object_new_string(kept)));
	free(kept);
	free(all);
	return 0;
}

/* One that an earlier reload began to take down has its note already. */
static struct json_object *note_for(const struct domain *domain,
				    struct json_object *notes)
{
	struct json_object *note;

	for (size_t i = 0; i < json_object_array_length(notes); i++) {
		note = json_object_array_get_idx(notes, i);
		if (first_lun(note).disk == domain->via.disk)
			return note;
	}
	note = append_object(notes);
	note_layout(note, domain);
	return note;
}

/* Once it has left, a host shows its own lines alone. */
int handover_take_down(const struct domain *domain, struct json_object *memo)
{
	struct json_object *note = note_for(domain, notes_of(memo));

	if (save(memo) || (domain->has_region && elevator_leave(&domain->via)))
		return -1;
	if (!text_in(note, "lines") && (note_lines(note, domain) || save(memo)))
		return -1;
	if (domain_remove_others(domain))
		return -1;
	if (elevator_lingers(&domain->via))
		return fail("%s does not answer", domain->via.name);
	return elevator_detach(&domain->via);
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
	char *copy = file_draft(lines);

	if (copy)
		say("this host's own lines for %s are kept in %s", queue->name,
		    copy);
	free(copy);
}

static int join_again(struct json_object *note, struct queue *first)
{
	struct json_object *sector = json_object_object_get(note, "sector");

	if (elevator_gaps(first) && elevator_attach(first))
		return -1;
	if (!sector)
		return elevator_set(first, "host", text_in(note, "host") ?: "");
	first->sector = json_object_get_uint64(sector);
	return join_begin(first, text_in(note, "host")) ?:
		       join_await(first->path, first);
}

/* Also mends one that was taken down only in part. *@up is false if it is still down. */
static int build(struct json_object *note, struct json_object *result, bool *up)
{
	struct json_object *luns = json_object_object_get(note, "luns");
	const char *lines = text_in(note, "lines");
	struct queue first = first_lun(note);
	int ret = join_again(note, &first);

	*up = !ret;
	if (ret) {
		say("%s, and any LUN that was with it, is outside the policy; once the cause is mended, run 'srpctl reload' again",
		    first.name);
	} else {
		ret = lines ? restore_lines(&first, lines) : 0;
		if (ret)
			keep_lines(&first, lines);
		ret |= add_luns(luns, &first);
	}
	put_text(result, "device", first.path);
	put_text(result, "state", elevator_state_name(elevator_state(&first)));
	put_number(result, "luns", json_object_array_length(luns));
	put_bool(result, "restored", !ret);
	return ret;
}

/* Appends an object for each domain to @results. One that fails does not stop the rest. */
int handover_build(struct json_object *memo, struct json_object *results)
{
	struct json_object *notes = notes_of(memo);
	int ret = 0;

	for (size_t i = 0; i < json_object_array_length(notes);) {
		bool up;

		ret |= build(json_object_array_get_idx(notes, i),
			     append_object(results), &up);
		if (up)
			json_object_array_del_idx(notes, i, 1);
		else
			i++;
	}
	return save(memo) | ret;
}
