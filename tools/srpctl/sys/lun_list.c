// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>
#include <unistd.h>

#include "sys/lun_list.h"
#include "sys/wwid.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/textfile.h"

#define PATTERN_RULE "a WWID pattern is printable ASCII, with no space or slash"

static bool is_pattern(const char *text)
{
	size_t len = 0;

	while (isgraph((u8)text[len]) && text[len] != '/')
		len++;
	return len && len < SYSFS_LINE && !text[len] && !strchr("!#", *text);
}

int lun_list_check(const char *pattern)
{
	return is_pattern(pattern) ?
		       0 :
		       fail("'%s': " PATTERN_RULE ", such as '3624a9370*'",
			    pattern);
}

static void append(struct lun_list *list, char *line)
{
	list->lines = xgrow(list->lines, list->nr, sizeof(*list->lines));
	list->lines[list->nr++] = line;
}

static int take_line(struct lun_list *list, char *line)
{
	size_t len;

	line += strspn(line, " \t");
	for (len = strlen(line); len && isspace((u8)line[len - 1]);)
		line[--len] = '\0';
	append(list, must(strdup(line)));
	if (!*line || *line == '#' || is_pattern(line + (*line == '!')))
		return 0;
	return fail_at(list->path, list->nr, PATTERN_RULE);
}

/* The file is named after the region's LUN, and need not exist. Release @list either way. */
int lun_list_load(struct lun_list *list, const struct queue *home)
{
	char *text, *rest;
	int ret = 0;

	*list = (struct lun_list){ .path = wwid_file(LUN_LIST_DIR, home) };
	if (access(list->path, F_OK))
		return 0;
	text = textfile_read(list->path, NULL);
	if (!text)
		return -1;
	for (rest = text; !ret && rest && *rest;)
		ret = take_line(list, strsep(&rest, "\n"));
	free(text);
	return ret;
}

static void print_lines(FILE *file, const void *data)
{
	const struct lun_list *list = data;

	for (u32 i = 0; i < list->nr; i++)
		fprintf(file, "%s\n", list->lines[i]);
}

int lun_list_save(const struct lun_list *list)
{
	if (!list->changed)
		return 0;
	mkdir(CONFIG_DIR, 0755);
	mkdir(LUN_LIST_DIR, 0755);
	return file_replace(list->path, print_lines, list);
}

void lun_list_release(struct lun_list *list)
{
	while (list->nr)
		free(list->lines[--list->nr]);
	free(list->lines);
	free(list->path);
}

/* The last line that matches decides. */
enum lun_verdict lun_list_judge(const struct lun_list *list,
				const struct queue *lun)
{
	char wwid[SYSFS_LINE];

	wwid_of(lun, wwid);
	for (u32 i = list->nr; i--;) {
		const char *line = list->lines[i];

		if (*line != '#' && wwid_matches(line + (*line == '!'), wwid))
			return *line == '!' ? LUN_UNWANTED : LUN_WANTED;
	}
	return LUN_UNLISTED;
}

static u32 find(const struct lun_list *list, const char *line)
{
	u32 i = 0;

	while (i < list->nr && strcmp(list->lines[i], line) != 0)
		i++;
	return i;
}

void lun_list_add(struct lun_list *list, const char *pattern)
{
	if (find(list, pattern) < list->nr)
		return;
	append(list, must(strdup(pattern)));
	list->changed = true;
}

/* Returns whether it was there. */
bool lun_list_drop(struct lun_list *list, const char *pattern)
{
	u32 i = find(list, pattern);

	if (i == list->nr)
		return false;
	free(list->lines[i]);
	memmove(&list->lines[i], &list->lines[i + 1],
		(--list->nr - i) * sizeof(*list->lines));
	list->changed = true;
	return true;
}

/* Makes the list want one LUN, or not. Returns false if that has no WWID. */
bool lun_list_decide(struct lun_list *list, const struct queue *lun,
		     bool wanted)
{
	char line[SYSFS_LINE + 1] = "!";

	if (!*wwid_of(lun, line + 1))
		return false;
	lun_list_drop(list, line + !wanted);
	if (wanted != (lun_list_judge(list, lun) == LUN_WANTED)) {
		lun_list_drop(list, line + wanted);
		lun_list_add(list, line + wanted);
	}
	return true;
}
