// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/line.h"
#include "policy/number.h"
#include "util/alloc.h"
#include "util/spelling.h"

#define BLANKS " \t"

struct cursor {
	const char *text;
	size_t at; /* the end of what has been taken */
};

/* Where the next word starts. One that starts with # ends the line. */
static const char *peek(const struct cursor *cursor)
{
	const char *word = cursor->text + cursor->at;
	size_t gap = strspn(word, BLANKS);

	return word[gap] == '#' && (gap || !cursor->at) ? "" : word + gap;
}

static char *take(struct cursor *cursor, const char *ends)
{
	const char *word = peek(cursor);
	size_t len = strcspn(word, ends);

	if (*word)
		cursor->at = word + len - cursor->text;
	return must(strndup(word, len));
}

/* As in "latency=30 ms". */
static char *take_value(struct cursor *cursor, const char *key)
{
	char *value = take(cursor, BLANKS), *unit, *both;
	struct cursor ahead = *cursor;

	if (!isdigit((u8)*value))
		return value;
	unit = take(&ahead, BLANKS);
	if (is_unit(key, unit)) {
		both = xasprintf("%s%s", value, unit);
		free(value);
		value = both;
		*cursor = ahead;
	}
	free(unit);
	return value;
}

static struct setting take_setting(struct cursor *cursor)
{
	struct setting setting = { .start = peek(cursor) - cursor->text };

	setting.key = recase(take(cursor, BLANKS "="), tolower);
	if (*peek(cursor) == '=') {
		cursor->at = peek(cursor) + 1 - cursor->text;
		setting.value = take_value(cursor, setting.key);
	}
	setting.end = cursor->at;
	return setting;
}

/* SRP_NR_KINDS if there is none. */
static enum srp_kind kind_named(const char *word)
{
	enum srp_kind kind = 0;

	while (kind < SRP_NR_KINDS && strcmp(word, srp_kind_names[kind]) != 0)
		kind++;
	return kind;
}

/* @text has no newline. */
void line_split(struct line *line, const char *text)
{
	struct cursor cursor = { text, 0 };

	*line = (struct line){ .kind = SRP_NR_KINDS };
	if (!*peek(&cursor))
		return;
	line->keyword = recase(take(&cursor, BLANKS), tolower);
	line->kind = kind_named(line->keyword);
	if (line->kind != SRP_LUN && *peek(&cursor))
		line->name = take(&cursor, BLANKS);
	while (*peek(&cursor)) {
		line->settings = xgrow(line->settings, line->nr_settings,
				       sizeof(*line->settings));
		line->settings[line->nr_settings++] = take_setting(&cursor);
	}
	line->end = cursor.at;
}

/* What the line is about, such as "pool /a" or "lun", in one spelling. */
char *line_subject(const struct line *line)
{
	int len = line->name ? (int)strlen(line->name) : 0;

	if (!len)
		return must(strdup(line->keyword ?: ""));
	if (len > 1 && *line->name == '/' && line->name[len - 1] == '/')
		len--;
	return xasprintf("%s %.*s", line->keyword, len, line->name);
}

void line_release(struct line *line)
{
	for_each_setting(setting, line) {
		free(setting->key);
		free(setting->value);
	}
	free(line->settings);
	free(line->keyword);
	free(line->name);
}
