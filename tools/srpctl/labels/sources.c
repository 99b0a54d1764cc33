// SPDX-License-Identifier: GPL-2.0-or-later
#include <dirent.h>

#include "labels/sources.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/textfile.h"

static int by_path(const void *left, const void *right)
{
	const struct source *a = left, *b = right;

	return strcmp(a->path, b->path);
}

static void release_round(struct source_round *round)
{
	for (u32 i = 0; i < round->nr_files; i++) {
		free(round->files[i].path);
		free(round->files[i].text);
	}
	for (u32 i = 0; i < round->nr_complaints; i++)
		free(round->complaints[i]);
	free(round->files);
	free(round->complaints);
}

void sources_next_round(struct sources *sources)
{
	struct source_round *before = &sources->before;

	release_round(before);
	*before = sources->now;
	sources->now = (struct source_round){};
	if (before->nr_files)
		qsort(before->files, before->nr_files, sizeof(*before->files),
		      by_path);
}

void sources_release(struct sources *sources)
{
	release_round(&sources->now);
	release_round(&sources->before);
}

static bool has_complaint(const struct source_round *round, const char *text)
{
	for (u32 i = 0; i < round->nr_complaints; i++)
		if (!strcmp(round->complaints[i], text))
			return true;
	return false;
}

/* Notes a fault, in each round that it lasts. */
void complain(struct sources *sources, const char *fmt, ...)
{
	struct source_round *now = &sources->now;
	va_list args;
	char *text;

	va_start(args, fmt);
	text = xvasprintf(fmt, args);
	va_end(args);
	if (has_complaint(now, text)) {
		free(text);
		return;
	}
	now->complaints = xgrow(now->complaints, now->nr_complaints,
				sizeof(text));
	now->complaints[now->nr_complaints++] = text;
}

/* Prints the faults that began in this round. */
void sources_tell_news(const struct sources *sources)
{
	for (u32 i = 0; i < sources->now.nr_complaints; i++)
		if (!has_complaint(&sources->before,
				   sources->now.complaints[i]))
			say("warning: %s", sources->now.complaints[i]);
}

static const struct source *recall(const struct sources *sources,
				   const struct source *file)
{
	if (!sources->before.nr_files)
		return NULL;
	return bsearch(file, sources->before.files, sources->before.nr_files,
		       sizeof(*file), by_path);
}

static bool is_unchanged(const struct stat *a, const struct stat *b)
{
	return a->st_ino == b->st_ino && a->st_size == b->st_size &&
	       !memcmp(&a->st_mtim, &b->st_mtim, sizeof(a->st_mtim)) &&
	       !memcmp(&a->st_ctim, &b->st_ctim, sizeof(a->st_ctim));
}

/* A stray byte in a comment is no news, so only failures are passed on. */
static char *read_quietly(struct sources *sources, const struct source *file)
{
	char *failure = NULL, *text;

	/* Opening a pipe would wait for its writer. */
	if (!S_ISREG(file->seen.st_mode)) {
		complain(sources, "%s: not a regular file", file->path);
		return NULL;
	}
	say_into(&failure);
	text = textfile_read(file->path, NULL);
	say_into(NULL);
	if (!text)
		complain(sources, "%s: %s", file->path, failure);
	free(failure);
	return text;
}

static bool ends_a_line(const char *text)
{
	return *text && text[strlen(text) - 1] == '\n';
}

/*
 * *@text, which is empty if there is none, lasts for the round. /etc/pve keeps
 * times in seconds, so a file is read until it has been steady for a round.
 */
enum source_state source_read(struct sources *sources, const char *path,
			      const char **text)
{
	struct source_round *now = &sources->now;
	const struct source *old;
	struct source file = {};

	*text = "";
	if (stat(path, &file.seen)) {
		if (errno == ENOENT)
			return SOURCE_ABSENT;
		complain(sources, "%s: %m", path);
		return SOURCE_BROKEN;
	}
	file.path = must(strdup(path));
	old = recall(sources, &file);
	file.steady = old && is_unchanged(&old->seen, &file.seen);
	if (file.steady && old->steady && old->text)
		file.text = must(strdup(old->text));
	else
		file.text = read_quietly(sources, &file);
	now->files = xgrow(now->files, now->nr_files, sizeof(file));
	now->files[now->nr_files++] = file;

	if (!file.text)
		return SOURCE_BROKEN;
	*text = file.text;
	if (old && !file.steady && !ends_a_line(file.text))
		return SOURCE_IN_FLUX;
	return SOURCE_WHOLE;
}

static int is_shown(const struct dirent *entry)
{
	return *entry->d_name != '.';
}

/* The names in order, and then NULL. A directory that is absent has none. */
char **source_list(struct sources *sources, const char *directory)
{
	struct dirent **entries = NULL;
	int count = scandir(directory, &entries, is_shown, versionsort);
	char **names;

	if (count < 0 && errno != ENOENT && errno != ENOTDIR)
		complain(sources, "%s: %m", directory);
	names = xcalloc(max(count, 0) + 1, sizeof(*names));
	for (int i = 0; i < count; i++) {
		names[i] = must(strdup(entries[i]->d_name));
		free(entries[i]);
	}
	free(entries);
	return names;
}

void source_list_free(char **names)
{
	for (char **name = names; *name; name++)
		free(*name);
	free(names);
}
