// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The log is a line of JSON for each generation, the newest first. Each gives its two
 * texts as what they do not share, at their starts and ends, with those of the line
 * above. It is written whole with each copy of the policy, so it changes when that does.
 */
#include <json.h>

#include "region/log.h"
#include "util/alloc.h"

static void add(struct json_object *object, const char *key,
		struct json_object *value)
{
	if (json_object_object_add(object, key, must(value)))
		out_of_memory();
}

static void add_text(struct json_object *object, const char *key,
		     const char *text)
{
	if (text)
		add(object, key, json_object_new_string(text));
}

static bool starts_line(const char *text, size_t at)
{
	return !at || text[at - 1] == '\n';
}

static void add_difference(struct json_object *object, const char *key,
			   const char *text, const char *base)
{
	size_t len = strlen(text), base_len = strlen(base), start = 0, end = 0;
	size_t most = min(len, base_len);
	struct json_object *difference = json_object_new_object();

	while (start < most && text[start] == base[start])
		start++;
	while (!starts_line(text, start))
		start--;
	while (start + end < most &&
	       text[len - end - 1] == base[base_len - end - 1])
		end++;
	while (end && !starts_line(text, len - end))
		end--;
	add(object, key, difference);
	add(difference, "start", json_object_new_uint64(start));
	add(difference, "end", json_object_new_uint64(end));
	add(difference, "middle",
	    json_object_new_string_len(text + start, (int)(len - start - end)));
}

static char *encode(const struct revision *revision,
		    const struct revision *above)
{
	struct json_object *object = must(json_object_new_object());
	char *line;

	add(object, "generation", json_object_new_uint64(revision->generation));
	add(object, "nonce", json_object_new_uint64(revision->nonce));
	add(object, "time", json_object_new_uint64(revision->time));
	add_text(object, "user", revision->user);
	add_text(object, "host", revision->host);
	add_text(object, "command", revision->command);
	add_text(object, "message", revision->message);
	add_difference(object, "text", revision->text,
		       above ? above->text : "");
	if (revision->written)
		add_difference(object, "written", revision->written,
			       above ? revision_written(above) : "");
	line = must(strdup(json_object_to_json_string_ext(
		object, JSON_C_TO_STRING_NOSLASHESCAPE)));
	json_object_put(object);
	return line;
}

/* As many generations as fit in @room bytes, which *@nr counts. */
char *log_encode(const struct revision *newest, const struct log *older,
		 size_t room, u32 *nr)
{
	const struct revision *revision = newest, *above = NULL;
	struct text_stream stream;
	FILE *out = text_open(&stream);

	for (*nr = 0; revision && *nr < MAX_REVISIONS; ++*nr) {
		char *line = encode(revision, above);
		bool fits = strlen(line) < room;

		if (fits)
			room -= fprintf(out, "%s\n", line);
		free(line);
		if (!fits)
			break;
		above = revision;
		revision = *nr < older->nr ? &older->revisions[*nr] : NULL;
	}
	return text_close(&stream);
}

static u64 get_number(struct json_object *object, const char *key)
{
	return json_object_get_uint64(json_object_object_get(object, key));
}

static char *get_text(struct json_object *object, const char *key)
{
	struct json_object *value = json_object_object_get(object, key);

	if (!json_object_is_type(value, json_type_string))
		return NULL;
	return must(strdup(json_object_get_string(value)));
}

static char *get_difference(struct json_object *object, const char *key,
			    const char *base)
{
	struct json_object *difference = json_object_object_get(object, key);
	u64 start = get_number(difference, "start");
	u64 end = get_number(difference, "end");
	char *middle = get_text(difference, "middle"), *text = NULL;
	size_t len = strlen(base);

	if (middle && start <= len && end <= len - start &&
	    start + strlen(middle) + end <= SRP_MAX_POLICY_BYTES)
		text = xasprintf("%.*s%s%s", (int)start, base, middle,
				 base + len - end);
	free(middle);
	return text;
}

static bool decode(struct revision *revision, const char *line,
		   const struct revision *above)
{
	struct json_object *object = json_tokener_parse(line);

	*revision = (struct revision){
		.generation = get_number(object, "generation"),
		.nonce = get_number(object, "nonce"),
		.time = get_number(object, "time"),
		.user = get_text(object, "user"),
		.host = get_text(object, "host"),
		.command = get_text(object, "command"),
		.message = get_text(object, "message"),
		.text = get_difference(object, "text",
				       above ? above->text : ""),
		.written = get_difference(object, "written",
					  above ? revision_written(above) : ""),
	};
	json_object_put(object);
	return revision->text && revision->generation &&
	       (!above || revision->generation < above->generation);
}

/* Trusts nothing, and stops at the first line that makes no sense. */
void log_decode(struct log *log, const char *text)
{
	char *lines = must(strdup(text));

	*log = (struct log){};
	for (char *rest = lines; rest && log->nr < MAX_REVISIONS;) {
		struct revision revision;

		if (!decode(&revision, strsep(&rest, "\n"),
			    log->nr ? &log->revisions[log->nr - 1] : NULL)) {
			revision_release(&revision);
			break;
		}
		log->revisions = must(reallocarray(log->revisions, log->nr + 1,
						   sizeof(revision)));
		log->revisions[log->nr++] = revision;
	}
	free(lines);
}

/* Takes over the texts of @revision, which is now the newest. */
void log_push(struct log *log, struct revision revision)
{
	log->revisions = must(
		reallocarray(log->revisions, log->nr + 1, sizeof(revision)));
	memmove(log->revisions + 1, log->revisions,
		log->nr++ * sizeof(revision));
	log->revisions[0] = revision;
}

const struct revision *log_find(const struct log *log, u64 generation)
{
	for (u32 i = 0; i < log->nr; i++) {
		if (log->revisions[i].generation == generation)
			return &log->revisions[i];
	}
	return NULL;
}

void revision_release(struct revision *revision)
{
	free(revision->text);
	free(revision->written);
	free(revision->user);
	free(revision->host);
	free(revision->command);
	free(revision->message);
	*revision = (struct revision){};
}

void log_release(struct log *log)
{
	for (u32 i = 0; i < log->nr; i++)
		revision_release(&log->revisions[i]);
	free(log->revisions);
	*log = (struct log){};
}
