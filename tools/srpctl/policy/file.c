// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Rewrites a policy as people type it into the strict form that the core
 * parses, line for line, so that the kernel's parser can stay small. What it
 * does not recognise it passes on, for the core to refuse.
 */
#include "policy/doubts.h"
#include "policy/file.h"
#include "policy/number.h"
#include "policy/portions.h"
#include "util/alloc.h"
#include "util/spelling.h"
#include "util/textfile.h"

struct reader {
	struct srp_listener listener;
	struct remarks *remarks;
	struct portions portions;
	u32 line;
	FILE *out;
	bool *misread; /* by line, once all have been parsed */
};

#define bad_line(reader, ...) \
	remark_error((reader)->remarks, (reader)->line, __VA_ARGS__)

static void clean_reservation(struct reader *reader, const struct line *line,
			      const char *value)
{
	u32 fraction;

	if (!parse_percentage(value, &fraction)) {
		bad_line(reader,
			 "reservation=%.40s: a percentage is from 0%% to 100%%",
			 value);
		return;
	}
	portions_note(&reader->portions, line, reader->line, fraction);
	fputs(" reservation=0", reader->out);
}

static void clean_value(struct reader *reader, const struct line *line,
			enum srp_key key, const char *value)
{
	struct srp_error err;
	char *strict;

	if (key == SRP_KEY_RESERVATION && strchr(value, '%')) {
		clean_reservation(reader, line, value);
		return;
	}
	if (key == SRP_KEY_RESERVATION)
		portions_note(&reader->portions, line, reader->line,
			      NO_PORTION);
	strict = strict_value(&srp_keys[key], value, &err);
	if (strict)
		fprintf(reader->out, " %s=%s", srp_keys[key].name, strict);
	else
		bad_line(reader, "%s", err.text);
	free(strict);
}

static void clean_setting(struct reader *reader, const struct line *line,
			  const struct setting *setting)
{
	struct spelling spelling = { .word = setting->key };

	if (!setting->value) {
		fprintf(reader->out, " %s", setting->key);
		return;
	}
	if (line->kind == SRP_POOL &&
	    !strcmp(setting->key, srp_keys[SRP_KEY_BURST].name)) {
		bad_line(
			reader,
			"a pool line has no key \"burst\"; you probably mean limit_max");
		return;
	}
	for (int key = 0; key < SRP_NR_KEYS; key++) {
		if (!strcmp(setting->key, srp_keys[key].name)) {
			clean_value(reader, line, key, setting->value);
			return;
		}
		if (srp_keys[key].kinds & BIT(line->kind))
			spelling_offer(&spelling, srp_keys[key].name);
	}
	if (spelling.best)
		bad_line(reader, "unknown key \"%s\"; did you mean \"%s\"?",
			 setting->key, spelling.best);
	else
		fprintf(reader->out, " %s=%s", setting->key, setting->value);
}

static void clean_keyword(struct reader *reader, const char *word)
{
	struct spelling spelling = { .word = word };

	for (enum srp_kind kind = 0; kind < SRP_NR_KINDS; kind++)
		spelling_offer(&spelling, srp_kind_names[kind]);
	if (spelling.best)
		bad_line(reader, "unknown keyword \"%s\"; did you mean \"%s\"?",
			 word, spelling.best);
	else
		fputs(word, reader->out);
}

static void clean_line(struct reader *reader, const char *text)
{
	struct line line;

	line_split(&line, text);
	if (line.kind < SRP_NR_KINDS) {
		fputs(line.keyword, reader->out);
		if (line.name)
			fprintf(reader->out, " %s", line.name);
		for_each_setting(setting, &line)
			clean_setting(reader, &line, setting);
	} else if (line.keyword) {
		clean_keyword(reader, line.keyword);
	}
	fputc('\n', reader->out);
	line_release(&line);
}

static char *clean(struct reader *reader, const char *written)
{
	char *lines = must(strdup(written));
	struct text_stream stream;

	reader->out = text_open(&stream);
	for (char *rest = lines; rest;) {
		reader->line++;
		clean_line(reader, strsep(&rest, "\n"));
	}
	free(lines);
	return text_close(&stream);
}

/* A line that has lost a word may fail further checks for that alone. */
static void hear(struct srp_listener *listener, const struct srp_error *err)
{
	struct reader *reader = container_of(listener, struct reader, listener);

	if (!reader->misread || !reader->misread[err->line])
		remark_error(reader->remarks, err->line, "%s", err->text);
}

static void check(struct reader *reader, struct srp_policy *policy)
{
	struct remarks *remarks = reader->remarks;
	struct srp_error err;

	if (srp_policy_link_all(policy, &err, &reader->listener) == -ENOMEM)
		out_of_memory();
	portions_resolve(&reader->portions, policy, remarks);
	reader->misread = xcalloc(reader->line + 1, sizeof(*reader->misread));
	for (u32 i = 0; i < remarks->nr; i++)
		reader->misread[remarks->all[i].line] = remarks->all[i].line;
	if (srp_policy_admit_all(policy, &err, &reader->listener))
		out_of_memory();
	free(reader->misread);
	policy_find_doubts(policy, remarks);
}

/* Returns a linked and admitted policy, or NULL if @remarks, empty so far, has an error. */
struct srp_policy *policy_read(const char *written, struct remarks *remarks)
{
	struct reader reader = { .listener = { hear }, .remarks = remarks };
	char *strict = clean(&reader, written);
	struct srp_policy *policy = NULL;
	struct srp_error err = {};

	if (srp_policy_parse_all(strict, strlen(strict), &policy, &err,
				 &reader.listener))
		remark_error(remarks, 0, "%s", err.text);
	else
		check(&reader, policy);
	portions_release(&reader.portions);
	free(strict);
	remarks_sort(remarks);
	if (!remarks->nr_errors)
		return policy;
	srp_policy_free(policy);
	return NULL;
}

/* Says each error and doubt. @path is as for remarks_say(). */
struct srp_policy *policy_read_aloud(const char *written, const char *path)
{
	struct remarks remarks = {};
	struct srp_policy *policy = policy_read(written, &remarks);

	remarks_say(&remarks, path);
	remarks_release(&remarks);
	return policy;
}

struct srp_policy *policy_file_load(const char *path, const char *encoding)
{
	char *written = textfile_read(path, encoding);
	struct srp_policy *policy = written ? policy_read_aloud(written, path) :
					      NULL;

	free(written);
	return policy;
}

/* Beside the lun line. */
u32 policy_count_lines(const struct srp_policy *policy)
{
	return policy->rules.nr + policy->profiles.nr + policy->pools.nr -
	       !policy->pools.entries->given;
}

/* What a failed export or a slip of the shell leaves: not a single line. */
bool policy_is_blank(const struct srp_policy *policy)
{
	return !policy->lun.line && !policy->pools.entries->line &&
	       !policy_count_lines(policy);
}
