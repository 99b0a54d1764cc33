// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Rewrites a policy as people type it into the strict form that the core
 * parses, line for line, so that the kernel's parser can stay small. What it
 * does not recognise it passes on, for the core to refuse.
 */
#include "policy/file.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/spelling.h"
#include "util/textfile.h"

#define BLANKS " \t"
#define MICRO_SIGN "\xc2\xb5"

struct cleaner {
	const char *path;
	u32 line;
	char *rest; /* of the line */
	FILE *out;
};

#define bad_line(cleaner, ...) \
	fail_at((cleaner)->path, (cleaner)->line, __VA_ARGS__)

static char *recase(char *word, int (*convert)(int))
{
	for (char *at = word; *at; at++) {
		if (isascii(*at))
			*at = (char)convert(*at);
	}
	return word;
}

static void cut_comment(char *line)
{
	for (char *at = line; (at = strchr(at, '#')); at++) {
		if (at == line || strchr(BLANKS, at[-1])) {
			*at = '\0';
			return;
		}
	}
}

static void close_up_equals(char *text)
{
	const char *start = text;
	char *end = text;

	while (*text) {
		size_t gap = strspn(text, BLANKS);

		if (gap &&
		    (text[gap] == '=' || (end > start && end[-1] == '=')))
			text += gap;
		else if (gap > 1)
			text += gap - 1;
		else
			*end++ = *text++;
	}
	*end = '\0';
}

static char *next_word(struct cleaner *cleaner)
{
	return strtok_r(cleaner->rest, BLANKS, &cleaner->rest);
}

static bool next_word_is_unit(const struct cleaner *cleaner, enum srp_unit unit)
{
	const char *word = cleaner->rest + strspn(cleaner->rest, BLANKS);
	size_t len = strcspn(word, BLANKS);

	for (const struct srp_suffix *suffix = srp_suffixes(unit);
	     len && suffix->name; suffix++) {
		if (strlen(suffix->name) == len &&
		    !strncasecmp(word, suffix->name, len))
			return true;
	}
	return false;
}

static void put_in_case(struct cleaner *cleaner, enum srp_unit unit, char *text)
{
	char *micro = strstr(text, MICRO_SIGN);

	if (micro) {
		*micro = 'u';
		memmove(micro + 1, micro + 2, strlen(micro + 2) + 1);
	}
	fputs(recase(text, unit == SRP_UNIT_BYTES ? toupper : tolower),
	      cleaner->out);
}

static int clean_value(struct cleaner *cleaner, const struct srp_key_info *key,
		       char *value)
{
	const char *after = value + strspn(value, "0123456789");

	if (key->unit == SRP_UNIT_PATH || key->unit == SRP_UNIT_NAME) {
		fputs(value, cleaner->out);
		return 0;
	}
	if (after > value && *after == ',' && isdigit((u8)after[1]))
		return bad_line(
			cleaner,
			"%s=%.40s is ambiguous: the comma may mark thousands or a fraction; write it without one",
			key->name, value);
	put_in_case(cleaner, key->unit, value);
	if (next_word_is_unit(cleaner, key->unit))
		put_in_case(cleaner, key->unit, next_word(cleaner));
	return 0;
}

static int clean_setting(struct cleaner *cleaner, enum srp_kind kind,
			 char *value)
{
	const char *name = recase(strsep(&value, "="), tolower);
	struct spelling spelling = { .word = name };

	fprintf(cleaner->out, " %s", name);
	if (!value)
		return 0;
	fputc('=', cleaner->out);
	if (kind == SRP_POOL && !strcmp(name, srp_keys[SRP_KEY_BURST].name))
		return bad_line(
			cleaner,
			"a pool line has no key \"burst\"; you probably mean limit_max");
	for (int key = 0; key < SRP_NR_KEYS; key++) {
		if (!strcmp(name, srp_keys[key].name))
			return clean_value(cleaner, &srp_keys[key], value);
		if (srp_keys[key].kinds & BIT(kind))
			spelling_offer(&spelling, srp_keys[key].name);
	}
	if (spelling.best)
		return bad_line(cleaner,
				"unknown key \"%s\"; did you mean \"%s\"?",
				name, spelling.best);
	fputs(value, cleaner->out);
	return 0;
}

static int clean_entry(struct cleaner *cleaner, enum srp_kind kind)
{
	char *word = kind == SRP_LUN ? NULL : next_word(cleaner);

	if (word)
		fprintf(cleaner->out, " %s", word);
	close_up_equals(cleaner->rest);
	while ((word = next_word(cleaner))) {
		if (clean_setting(cleaner, kind, word))
			return -1;
	}
	return 0;
}

static int clean_line(struct cleaner *cleaner)
{
	struct spelling spelling = {};
	char *word;

	cut_comment(cleaner->rest);
	word = next_word(cleaner);
	if (!word)
		return 0;
	spelling.word = recase(word, tolower);
	fputs(word, cleaner->out);
	for (enum srp_kind kind = 0; kind < SRP_NR_KINDS; kind++) {
		if (!strcmp(word, srp_kind_names[kind]))
			return clean_entry(cleaner, kind);
		spelling_offer(&spelling, srp_kind_names[kind]);
	}
	if (spelling.best)
		return bad_line(cleaner,
				"unknown keyword \"%s\"; did you mean \"%s\"?",
				word, spelling.best);
	return 0;
}

/* Uses up @text. Returns NULL on failure. */
static char *clean(const char *path, char *text, size_t *len)
{
	struct cleaner cleaner = { .path = path };
	char *cleaned;
	int ret = 0;

	cleaner.out = must(open_memstream(&cleaned, len));
	while (text && !ret) {
		cleaner.line++;
		cleaner.rest = strsep(&text, "\n");
		ret = clean_line(&cleaner);
		fputc('\n', cleaner.out);
	}
	if (ferror(cleaner.out) || fclose(cleaner.out))
		out_of_memory();
	if (!ret)
		return cleaned;
	free(cleaned);
	return NULL;
}

/* Returns a linked and admitted policy, or NULL. */
struct srp_policy *policy_file_load(const char *path, const char *encoding)
{
	char *text = textfile_read(path, encoding), *cleaned;
	struct srp_policy *policy = NULL;
	struct srp_error err = {};
	size_t len;

	if (!text)
		return NULL;
	cleaned = clean(path, text, &len);
	if (cleaned && srp_policy_load(cleaned, len, &policy, &err))
		say_at(path, err.line, "%s", err.text);
	free(cleaned);
	free(text);
	return policy;
}
