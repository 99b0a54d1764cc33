// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "labels/draft.h"
#include "util/alloc.h"

/* A cgroup keeps the first label that it is given. */
void draft_add(struct draft *draft, const char *label, const char *cgroup)
{
	draft->lines = xgrow(draft->lines, draft->nr, sizeof(*draft->lines));
	draft->lines[draft->nr] = (struct draft_line){
		.label = must(strdup(label)),
		.cgroup = must(strdup(cgroup)),
		.order = draft->nr,
	};
	draft->nr++;
}

const char *draft_last_label(const struct draft *draft, const char *cgroup)
{
	const struct srp_label *label = srp_labels_find(&draft->last, cgroup,
							strlen(cgroup));

	return label ? label->text : NULL;
}

/* What still runs keeps its label, whatever has become of its source. */
static void keep_the_living(struct draft *draft)
{
	for (u32 i = 0; i < draft->last.nr; i++) {
		const struct srp_label *label = &draft->last.all[i];
		char *directory = xasprintf("%s%s", draft->cgroups, label->key);

		if (!access(directory, F_OK))
			draft_add(draft, label->text, label->key);
		free(directory);
	}
}

static int by_cgroup(const void *left, const void *right)
{
	const struct draft_line *a = left, *b = right;

	return strverscmp(a->cgroup, b->cgroup) ?:
		       (a->order > b->order) - (a->order < b->order);
}

/* Returns the table's text, and releases the draft. */
char *draft_finish(struct draft *draft)
{
	struct draft_line *lines;
	struct text_stream stream;
	FILE *out = text_open(&stream);

	keep_the_living(draft);
	lines = draft->lines;
	if (draft->nr)
		qsort(lines, draft->nr, sizeof(*lines), by_cgroup);
	for (u32 i = 0; i < draft->nr; i++)
		if (!i || strcmp(lines[i - 1].cgroup, lines[i].cgroup) != 0)
			fprintf(out, "%s cgroup=%s\n", lines[i].label,
				lines[i].cgroup);
	fputs(SRP_LABELS_END, out);

	for (u32 i = 0; i < draft->nr; i++) {
		free(lines[i].label);
		free(lines[i].cgroup);
	}
	free(lines);
	srp_labels_release(&draft->last);
	return text_close(&stream);
}
