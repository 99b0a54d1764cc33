// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/remarks.h"
#include "util/alloc.h"
#include "util/message.h"

void remark(struct remarks *remarks, u32 line, bool error, const char *fmt, ...)
{
	va_list args;

	remarks->all = xgrow(remarks->all, remarks->nr, sizeof(*remarks->all));
	va_start(args, fmt);
	remarks->all[remarks->nr] = (struct remark){ line, remarks->nr, error,
						     xvasprintf(fmt, args) };
	va_end(args);
	remarks->nr++;
	remarks->nr_errors += error;
}

static int by_line(const void *left, const void *right)
{
	const struct remark *a = left, *b = right;

	if (a->line != b->line)
		return a->line < b->line ? -1 : 1;
	return a->order < b->order ? -1 : 1;
}

void remarks_sort(struct remarks *remarks)
{
	if (remarks->nr)
		qsort(remarks->all, remarks->nr, sizeof(*remarks->all),
		      by_line);
}

static int by_text(const void *left, const void *right)
{
	const struct remark *a = left, *b = right;

	return strcmp(a->text, b->text);
}

static bool is_among(const struct remark *one, const struct remarks *sorted)
{
	return sorted->nr &&
	       bsearch(one, sorted->all, sorted->nr, sizeof(*one), by_text);
}

/* Keeps the errors, and the doubts that are not among @known, which it reorders. */
void remarks_drop_known(struct remarks *remarks, struct remarks *known)
{
	u32 kept = 0;

	if (known->nr)
		qsort(known->all, known->nr, sizeof(*known->all), by_text);
	for (u32 i = 0; i < remarks->nr; i++) {
		struct remark one = remarks->all[i];

		if (one.error || !is_among(&one, known))
			remarks->all[kept++] = one;
		else
			free(one.text);
	}
	remarks->nr = kept;
}

/* @path is NULL for a text that is in no file, whose lines' numbers mean nothing. */
void remarks_say(const struct remarks *remarks, const char *path)
{
	for (u32 i = 0; i < remarks->nr; i++) {
		const struct remark *one = &remarks->all[i];

		say_at(path ?: "srpctl", path ? one->line : 0, "%s%s",
		       one->error ? "" : "warning: ", one->text);
	}
}

void remarks_release(struct remarks *remarks)
{
	for (u32 i = 0; i < remarks->nr; i++)
		free(remarks->all[i].text);
	free(remarks->all);
	*remarks = (struct remarks){};
}
