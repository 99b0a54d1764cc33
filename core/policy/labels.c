// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A table of labels, from its text: Documentation/sysfs.md.
 *
 *   vm db 101 tag:gold cgroup=/qemu.slice/101.scope
 *   volume san/db sectors=4096 extent=9:2048+4096
 *   end
 */
#include "core/policy/labels.h"

/* So that a start and a length cannot overflow. */
#define MAX_DIGITS 18

static int compare_key(const char *key, size_t len,
		       const struct srp_label *label)
{
	return memcmp(key, label->key, min_t(size_t, len, label->key_len)) ?:
		       (len > label->key_len) - (len < label->key_len);
}

static int by_key(const void *left, const void *right)
{
	const struct srp_label *label = left;

	return compare_key(label->key, label->key_len, right);
}

static int by_place(const void *left, const void *right)
{
	const struct srp_extent *a = left, *b = right;

	if (a->diskseq != b->diskseq)
		return a->diskseq > b->diskseq ? 1 : -1;
	return (a->start > b->start) - (a->start < b->start);
}

/* @labels may be NULL. */
const struct srp_label *srp_labels_find(const struct srp_labels *labels,
					const char *key, size_t len)
{
	u32 low = 0, high = labels ? labels->nr : 0;

	while (low < high) {
		u32 middle = (low + high) / 2;
		int order = compare_key(key, len, &labels->all[middle]);

		if (!order)
			return &labels->all[middle];
		if (order < 0)
			high = middle;
		else
			low = middle + 1;
	}
	return NULL;
}

/* How many lie on the disks before this one. */
static u32 extents_before(const struct srp_labels *labels, u64 diskseq)
{
	u32 low = 0, high = labels->nr_extents;

	while (low < high) {
		u32 middle = (low + high) / 2;

		if (labels->extents[middle].diskseq < diskseq)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Those on one disk. */
const struct srp_extent *srp_labels_extents(const struct srp_labels *labels,
					    u64 diskseq, u32 *nr)
{
	u32 first = extents_before(labels, diskseq);

	*nr = extents_before(labels, diskseq + 1) - first;
	return labels->extents + first;
}

/* Moves past a number and the character after it, which must be @end. */
static bool take_number(const char **text, char end, u64 *number)
{
	size_t digits = strspn(*text, "0123456789");

	if (!digits || digits > MAX_DIGITS || (*text)[digits] != end)
		return false;
	for (*number = 0; digits--; ++*text)
		*number = *number * 10 + (**text - '0');
	++*text;
	return true;
}

static bool parse_extent(struct srp_labels *labels,
			 const struct srp_label *label, const char *text)
{
	struct srp_extent extent = { .text = label->text };

	if (!take_number(&text, ':', &extent.diskseq) ||
	    !take_number(&text, '+', &extent.start) ||
	    !take_number(&text, '\0', &extent.end) || !extent.end)
		return false;
	extent.end += extent.start;
	labels->extents[labels->nr_extents++] = extent;
	return true;
}

static bool parse_place(struct srp_labels *labels, struct srp_label *label,
			char *word)
{
	const char *key = strsep(&word, "="), *value = word;

	if (!value)
		return false;
	if (label->kind != SRP_VOLUME) {
		label->key = value;
		label->key_len = strlen(value);
		return !strcmp(key, "cgroup") && *value == '/' && value[1];
	}
	if (!strcmp(key, "sectors"))
		return take_number(&value, '\0', &label->sectors);
	return !strcmp(key, "extent") && parse_extent(labels, label, value);
}

static bool names_are_sound(const char *text)
{
	text += strcspn(text, " ");
	if (!*text)
		return false;
	while (*text++) {
		size_t len = strcspn(text, " ");

		if (!len || len > SRP_MAX_NAME)
			return false;
		text += len;
	}
	return true;
}

/* Cuts a line after its names, and returns the rest; or NULL. */
static char *cut_names(char *line)
{
	char *rest = strchr(line, '=');

	while (rest && *rest != ' ')
		rest = rest > line ? rest - 1 : NULL;
	if (rest)
		*rest++ = '\0';
	return rest;
}

static int parse_line(struct srp_labels *labels, unsigned int kinds, char *line,
		      struct srp_error *err)
{
	struct srp_label *label = &labels->all[labels->nr++];
	size_t len = strcspn(line, " ");
	char *rest = cut_names(line);
	bool sound = true;

	while (label->kind < SRP_NR_KINDS &&
	       (strncmp(line, srp_kind_names[label->kind], len) != 0 ||
		srp_kind_names[label->kind][len]))
		label->kind++;
	if (!(BIT(label->kind) & kinds))
		return srp_fail(err, labels->nr,
				"this file has no lines of the kind \"%.*s\"",
				(int)min_t(size_t, len, 60), line);
	if (!rest || !names_are_sound(line))
		return srp_fail(
			err, labels->nr,
			"write the kind, names of up to %d bytes, and keys, with one space between",
			SRP_MAX_NAME);
	label->text = line;
	label->key = line;
	label->key_len = srp_title_len(line);
	while (rest && sound)
		sound = parse_place(labels, label, strsep(&rest, " "));
	if (!sound || (label->kind == SRP_VOLUME && !label->sectors))
		return srp_fail(
			err, labels->nr, "%.60s: write %s", line,
			label->kind == SRP_VOLUME ?
				"sectors=N and extent=DISKSEQ:START+SECTORS" :
				"cgroup=PATH");
	return 0;
}

static int put_in_order(struct srp_labels *labels, struct srp_error *err)
{
	const struct srp_extent *extents = labels->extents;
	const struct srp_label *all = labels->all;

	sort(labels->all, labels->nr, sizeof(*all), by_key, NULL);
	sort(labels->extents, labels->nr_extents, sizeof(*extents), by_place,
	     NULL);
	for (u32 i = 1; i < labels->nr; i++)
		if (!by_key(&all[i - 1], &all[i]))
			return srp_fail(err, 0, "%.*s has two lines",
					(int)all[i].key_len, all[i].key);
	for (u32 i = 1; i < labels->nr_extents; i++)
		if (extents[i].diskseq == extents[i - 1].diskseq &&
		    extents[i].start < extents[i - 1].end)
			return srp_fail(err, 0, "%.200s and %.200s overlap",
					extents[i - 1].text, extents[i].text);
	return 0;
}

/* A table may come in pieces, and says where it ends. */
bool srp_labels_complete(const char *text, size_t len)
{
	size_t last = strlen(SRP_LABELS_END);

	return len >= last &&
	       !memcmp(text + len - last, SRP_LABELS_END, last) &&
	       (len == last || text[len - last - 1] == '\n');
}

static int make_room(struct srp_labels *labels, const char *text, size_t len,
		     struct srp_error *err)
{
	u32 lines = 1, extents = 1;

	for (size_t i = 0; i < len; i++) {
		if (((u8)text[i] < ' ' && text[i] != '\n') || text[i] == 0x7f)
			return srp_fail(err, lines,
					"the line holds a control character");
		lines += text[i] == '\n';
		extents += text[i] == '+';
	}
	if (max(lines, extents) > SRP_MAX_LABELS + 1)
		return srp_fail(
			err, 0,
			"a table has at most %u lines, and as many extents",
			SRP_MAX_LABELS);
	labels->words = kvcalloc(len + 1, 1, GFP_KERNEL);
	labels->all = kvcalloc(lines, sizeof(*labels->all), GFP_KERNEL);
	labels->extents = kvcalloc(extents, sizeof(*labels->extents),
				   GFP_KERNEL);
	if (!labels->words || !labels->all || !labels->extents)
		return srp_no_memory(err);
	memcpy(labels->words, text, len);
	return 0;
}

/* Fills a zeroed table with labels of @kinds. Release it even after a failure. */
int srp_labels_parse(struct srp_labels *labels, unsigned int kinds,
		     const char *text, size_t len, struct srp_error *err)
{
	char *rest;
	int ret;

	if (len > SRP_MAX_LABELS_BYTES || !srp_labels_complete(text, len))
		return srp_fail(
			err, 0,
			"a table has at most %u bytes, and \"end\" for its last line",
			SRP_MAX_LABELS_BYTES);
	ret = make_room(labels, text, len - strlen(SRP_LABELS_END), err);
	for (rest = labels->words; !ret && *rest; cond_resched())
		ret = parse_line(labels, kinds, strsep(&rest, "\n"), err);
	return ret ?: put_in_order(labels, err);
}

void srp_labels_release(struct srp_labels *labels)
{
	kvfree(labels->all);
	kvfree(labels->extents);
	kvfree(labels->words);
}
