// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "policy/demands.h"
#include "util/alloc.h"
#include "util/csv.h"
#include "util/message.h"
#include "util/naming.h"
#include "util/quantity.h"
#include "util/spelling.h"
#include "util/textfile.h"

#define DIGITS "0123456789"
#define DELIMITERS ",;\t|"
#define ABSENT U32_MAX
/* Enough for any title, and it bounds the search in a file of another kind. */
#define MAX_RECORDS_ABOVE_HEADER 100
/* A smaller size has lost its unit. */
#define LEAST_VOLUME_BYTES (1U << 20)

enum column {
	HOST,
	CGROUP,
	DEMAND,
	NR_REQUIRED,
	HIT_RATIO = NR_REQUIRED,
	NR_CHECKED,
	/* Only a volume's row reads it, so elsewhere it may be a remark. */
	SIZE = NR_CHECKED,
	NR_COLUMNS
};

static const char *const column_names[NR_COLUMNS] = {
	[HOST] = "host",	   [CGROUP] = "cgroup", [DEMAND] = "demand",
	[HIT_RATIO] = "hit_ratio", [SIZE] = "size",
};

struct sheet {
	const char *path;
	struct csv csv;
	u32 place[NR_COLUMNS]; /* each column's field, or ABSENT */
	u32 width;
};

#define bad_row(sheet, ...) \
	fail_at((sheet)->path, (sheet)->csv.line, __VA_ARGS__)

/* Takes "Hit Ratio" for hit_ratio. */
static bool is_title(const char *field, enum column column)
{
	const char *name = column_names[column];

	for (; *field && *name; field++, name++) {
		if (tolower((u8)*field) != *name &&
		    !(*name == '_' && strchr(" -", *field)))
			return false;
	}
	return *field == *name;
}

/* The first field, from @start on, that names @column. */
static u32 find_title(const struct csv *csv, enum column column, u32 start)
{
	for (u32 i = start; i < csv->nr_fields; i++) {
		if (is_title(csv->fields[i], column))
			return i;
	}
	return ABSENT;
}

static int count_titles(const struct csv *csv)
{
	int found = 0;

	for (enum column column = 0; column < NR_REQUIRED; column++)
		found += find_title(csv, column, 0) != ABSENT;
	return found;
}

/* Stops at the record that is most like a header, under any delimiter. */
static int find_header(struct sheet *sheet, const char *text)
{
	struct csv best = {};
	int most = 0;

	for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
		struct csv csv = { .rest = text,
				   .delimiter = *delimiter,
				   .next_line = 1 };

		for (int i = 0; i <= MAX_RECORDS_ABOVE_HEADER; i++) {
			const struct csv before = {
				.rest = csv.rest,
				.delimiter = csv.delimiter,
				.next_line = csv.next_line,
			};

			if (csv_next(&csv) && count_titles(&csv) > most) {
				most = count_titles(&csv);
				best = before;
			}
		}
		csv_release(&csv);
	}
	if (!most)
		return fail_at(
			sheet->path, 0,
			"no header; start the table with the line host,cgroup,demand");
	sheet->csv = best;
	csv_next(&sheet->csv);
	return 0;
}

/* A misspelt hit_ratio would otherwise pass for a column of remarks. */
static int check_absent(const struct sheet *sheet, enum column column)
{
	const char *name = column_names[column];

	for (u32 i = 0; i < sheet->csv.nr_fields; i++) {
		struct spelling spelling = { .word = sheet->csv.fields[i] };

		spelling_offer(&spelling, name);
		if (spelling.best)
			return bad_row(
				sheet,
				"unknown column '%s'; did you mean '%s'?",
				spelling.word, name);
	}
	if (column < NR_REQUIRED)
		return bad_row(sheet, "the header has no column '%s'", name);
	return 0;
}

static int read_header(struct sheet *sheet)
{
	sheet->width = sheet->csv.nr_fields;
	sheet->place[SIZE] = find_title(&sheet->csv, SIZE, 0);
	for (enum column column = 0; column < NR_CHECKED; column++) {
		u32 place = find_title(&sheet->csv, column, 0);

		sheet->place[column] = place;
		if (place == ABSENT) {
			if (check_absent(sheet, column))
				return -1;
		} else if (find_title(&sheet->csv, column, place + 1) !=
			   ABSENT) {
			return bad_row(sheet, "two columns are named '%s'",
				       column_names[column]);
		}
	}
	return 0;
}

static const char *field(const struct sheet *sheet, enum column column)
{
	return csv_field(&sheet->csv, sheet->place[column]);
}

/* Whether "1,000", or "1.000" from where the comma is decimal, may be 1000. */
static bool may_be_grouped(const struct sheet *sheet, const char *text)
{
	size_t lead = strspn(text, DIGITS);

	if (!lead || lead > 3 || *text == '0')
		return false;
	if (text[lead] != ',' &&
	    (text[lead] != '.' || sheet->csv.delimiter != ';'))
		return false;
	return strspn(text + lead + 1, DIGITS) == 3;
}

/* Reads a decimal with a point or a comma. Returns what follows it, or NULL. */
static const char *parse_decimal(const char *text, double *value)
{
	size_t len = strspn(text, DIGITS ".,eE+-");
	char *copy = must(strndup(text, len)), *comma = strchr(copy, ','), *end;
	bool whole;

	if (comma)
		*comma = '.';
	*value = strtod(copy, &end);
	whole = len && !*end;
	free(copy);
	return whole ? text + len + strspn(text + len, " ") : NULL;
}

static int read_rate(const struct sheet *sheet, u64 *rate)
{
	const char *text = field(sheet, DEMAND), *rest;
	double iops;

	*rate = SRP_MAX_RATE;
	if (!strcasecmp(text, "max"))
		return 0;
	if (may_be_grouped(sheet, text))
		return bad_row(
			sheet,
			"demand '%s' is ambiguous; write it with no thousands separator",
			text);
	rest = parse_decimal(text, &iops);
	if (!rest || *rest || iops < 0 || iops > SRP_MAX_IOPS)
		return bad_row(
			sheet,
			"demand '%s' is not a number of IOPS from 0 to %llu, or max",
			text, SRP_MAX_IOPS);
	*rate = llround(iops * SRP_MILLI);
	return 0;
}

static int read_hit_ratio(const struct sheet *sheet, u16 *hits)
{
	const char *text = field(sheet, HIT_RATIO), *rest;
	double ratio;

	*hits = SRP_UNKNOWN;
	if (!*text)
		return 0;
	if (strlen(text) == 3 && strspn(text, DIGITS) == 3)
		return bad_row(
			sheet,
			"hit_ratio '%s' is not from 0 to 1; has the demand a thousands separator?",
			text);
	rest = parse_decimal(text, &ratio);
	if (rest && *rest == '%') {
		ratio /= 100;
		rest++;
	}
	if (!rest || *rest || ratio < 0 || ratio > 1)
		return bad_row(sheet, "hit_ratio '%s' is not from 0 to 1",
			       text);
	*hits = lround(ratio * SRP_WHOLE);
	return 0;
}

static int read_size(const struct sheet *sheet, struct demand *row)
{
	const char *text = field(sheet, SIZE);
	char *copy;
	bool sound;

	if (!*text || label_kind(row->cgroup) != SRP_VOLUME)
		return 0;
	copy = must(strdup(text));
	if (strchr(copy, ','))
		*strchr(copy, ',') = '.';
	sound = parse_size(copy, &row->bytes) &&
		row->bytes >= LEAST_VOLUME_BYTES &&
		!may_be_grouped(sheet, text);
	free(copy);
	if (sound)
		return 0;
	return bad_row(
		sheet,
		"size '%s' is not one such as 500G or 1.5T, with a unit and no thousands separator",
		text);
}

static int check_row(const struct sheet *sheet)
{
	if (sheet->csv.open_quote)
		return bad_row(sheet, "a quote is never closed");
	if (sheet->csv.nr_fields > sheet->width)
		return bad_row(
			sheet,
			"%u fields, but the header has %u; write numbers with no thousands separator",
			sheet->csv.nr_fields, sheet->width);
	for (enum column column = 0; column < NR_REQUIRED; column++) {
		if (!*field(sheet, column))
			return bad_row(sheet, "no %s", column_names[column]);
	}
	if (strlen(field(sheet, HOST)) > SRP_MAX_HOST_NAME)
		return bad_row(sheet, "a host's name has at most %d bytes",
			       SRP_MAX_HOST_NAME);
	if (strlen(field(sheet, CGROUP)) > SRP_MAX_PATH)
		return bad_row(
			sheet,
			"a cgroup's path, or a name, has at most %d bytes",
			SRP_MAX_PATH);
	return 0;
}

/* Doubled and trailing slashes would keep a path from matching its rule. */
static char *tidy_path(const char *path)
{
	char *tidy = xcalloc(strlen(path) + 1, 1);
	size_t len = 0;

	for (; *path; path++) {
		if (*path != '/' || (path[1] != '/' && (path[1] || !len)))
			tidy[len++] = *path;
	}
	return tidy;
}

/* Leaves the kind in small letters, and one space between words. */
static char *tidy_label(const char *label)
{
	char *tidy = xcalloc(strlen(label) + 1, 1);
	bool in_kind = true;
	size_t len = 0;

	for (; *label; label++) {
		in_kind &= !isspace((u8)*label);
		if (in_kind)
			tidy[len++] = (char)tolower((u8)*label);
		else if (!isspace((u8)*label))
			tidy[len++] = *label;
		else if (!isspace((u8)label[1]))
			tidy[len++] = ' ';
	}
	return tidy;
}

static int read_workload(const struct sheet *sheet, struct demand *row)
{
	const char *text = field(sheet, CGROUP);

	row->host = must(strdup(field(sheet, HOST)));
	row->cgroup = *text == '/' ? tidy_path(text) : tidy_label(text);
	if (*text != '/' && label_kind(row->cgroup) == SRP_CGROUP)
		return bad_row(
			sheet,
			"cgroup '%s' does not start with /, and is not vm NAME, pod NAMESPACE/NAME or volume VG/LV",
			text);
	return read_size(sheet, row);
}

static int read_rows(struct sheet *sheet, struct demands *demands)
{
	while (csv_next(&sheet->csv)) {
		struct demand row = { .line = sheet->csv.line };

		/* Tables that were put end to end repeat their header. */
		if (is_title(field(sheet, HOST), HOST) &&
		    is_title(field(sheet, CGROUP), CGROUP) &&
		    is_title(field(sheet, DEMAND), DEMAND))
			continue;
		if (check_row(sheet) || read_rate(sheet, &row.rate) ||
		    read_hit_ratio(sheet, &row.hits))
			return -1;
		demands->rows = xgrow(demands->rows, demands->nr, sizeof(row));
		demands->rows[demands->nr] = row;
		if (read_workload(sheet, &demands->rows[demands->nr++]))
			return -1;
	}
	return 0;
}

/* Release @demands whether or not this succeeds. */
int demands_load(struct demands *demands, const char *path,
		 const char *encoding)
{
	struct sheet sheet = { .path = path };
	char *text = textfile_read(path, encoding);
	int ret = -1;

	*demands = (struct demands){ .path = path };
	if (text && !find_header(&sheet, text) && !read_header(&sheet))
		ret = read_rows(&sheet, demands);
	csv_release(&sheet.csv);
	free(text);
	return ret;
}

void demands_release(struct demands *demands)
{
	for (u32 i = 0; i < demands->nr; i++) {
		free(demands->rows[i].host);
		free(demands->rows[i].cgroup);
	}
	free(demands->rows);
}
