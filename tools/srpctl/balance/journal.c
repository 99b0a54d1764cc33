// SPDX-License-Identifier: GPL-2.0-or-later
/* The file has a JSON object on each line, and is only ever appended to. */
#include <json.h>
#include <sys/file.h>
#include <unistd.h>

#include "balance/journal.h"
#include "util/alloc.h"
#include "util/message.h"

static const char *text_of(struct json_object *object, const char *key)
{
	return json_object_get_string(json_object_object_get(object, key));
}

static bool decode(struct json_object *object, struct entry *entry)
{
	*entry = (struct entry){
		.time_ms = json_object_get_uint64(
			json_object_object_get(object, "time_ms")),
		.event = text_of(object, "event"),
		.host = text_of(object, "host"),
		.cgroup = text_of(object, "cgroup"),
		.label = text_of(object, "label"),
		.from = text_of(object, "from"),
		.to = text_of(object, "to"),
	};
	return entry->event && entry->host && entry->cgroup && entry->from &&
	       entry->to;
}

/* A line that was cut short starts as any other. Anything else is not ours. */
static int read_entries(struct journal *journal)
{
	char *line = NULL;
	size_t size = 0;
	int ret = 0;

	for (u32 number = 1; !ret && getline(&line, &size, journal->file) > 0;
	     number++) {
		struct json_object *object = json_tokener_parse(line);
		struct entry entry;

		if (decode(object, &entry)) {
			json_object_array_add(journal->entries, object);
			continue;
		}
		if (!object && *line == '{')
			say_at(journal->path, number,
			       "warning: this line is cut short, and is passed over");
		else if (*line != '\n')
			ret = fail_at(journal->path, number,
				      "this is not a journal of moves");
		json_object_put(object);
	}
	free(line);
	if (ferror(journal->file))
		return fail("cannot read %s: %m", journal->path);
	return ret;
}

/* Only one run at a time can have it open for @writing. Close it either way. */
int journal_open(struct journal *journal, const char *path, bool writing)
{
	*journal = (struct journal){
		.path = path,
		.entries = must(json_object_new_array()),
	};
	journal->file = fopen(path, writing ? "a+e" : "re");
	if (!journal->file && !writing && errno == ENOENT)
		return 0;
	if (!journal->file)
		return fail("cannot open the journal %s: %m", path);
	if (writing && flock(fileno(journal->file), LOCK_EX | LOCK_NB))
		return errno == EWOULDBLOCK ?
			       fail("another 'srpctl balance' is moving workloads: it holds %s",
				    path) :
			       fail("cannot lock %s: %m", path);
	return read_entries(journal);
}

/* Returns false past the last entry. */
bool journal_entry(const struct journal *journal, size_t index,
		   struct entry *entry)
{
	return decode(json_object_array_get_idx(journal->entries, index),
		      entry);
}

static void add_text(struct json_object *object, const char *key,
		     const char *text)
{
	json_object_object_add(object, key, must(json_object_new_string(text)));
}

static bool ends_in_mid_line(FILE *file)
{
	bool unfinished = !fseek(file, -1, SEEK_END) && fgetc(file) != '\n';

	fseek(file, 0, SEEK_END);
	return unfinished;
}

/* Of @workload's planned move. Returns once the line would survive a crash. */
int journal_append(struct journal *journal, const char *event,
		   const struct workload *workload)
{
	struct json_object *object = must(json_object_new_object());

	json_object_object_add(object, "time_ms",
			       must(json_object_new_uint64(wall_clock_ms())));
	add_text(object, "event", event);
	add_text(object, "host", workload->host);
	add_text(object, "cgroup", workload->naming.cgroup);
	if (workload->naming.label)
		add_text(object, "label", workload->naming.label);
	add_text(object, "from", workload->lun->id);
	add_text(object, "to", workload->planned->id);
	fprintf(journal->file, "%s%s\n",
		ends_in_mid_line(journal->file) ? "\n" : "",
		json_object_to_json_string_ext(object,
					       JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(object);
	if (fflush(journal->file) || fdatasync(fileno(journal->file)))
		return fail("cannot write to %s: %m", journal->path);
	return 0;
}

void journal_close(struct journal *journal)
{
	if (journal->file)
		fclose(journal->file);
	json_object_put(journal->entries);
}
