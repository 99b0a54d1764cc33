// SPDX-License-Identifier: GPL-2.0-or-later
#include "util/alloc.h"
#include "util/csv.h"

static bool is_padding(const struct csv *csv, char c)
{
	return (c == ' ' || c == '\t') && c != csv->delimiter;
}

/* Returns where the quoted text that starts at @at ends, past its quote. */
static const char *skip_quoted(struct csv *csv, const char *at)
{
	while (*at == '"') {
		const char *close = strchr(at + 1, '"');

		if (!close) {
			csv->open_quote = true;
			return at + 1;
		}
		for (; at <= close; at++)
			csv->next_line += *at == '\n';
	}
	return at;
}

/* Copies a field without its padding; in quotes, "" stands for one quote. */
static char *copy_field(const char *start, const char *end)
{
	char *field = xcalloc(end - start + 1, 1);
	bool quoted = start < end && *start == '"';
	size_t len = 0;

	for (const char *at = start + quoted; at < end; at++) {
		if (quoted && *at == '"' && (++at == end || *at != '"')) {
			quoted = false;
			at--;
		} else if (len || !isspace((u8)*at)) {
			field[len++] = *at;
		}
	}
	while (len && isspace((u8)field[len - 1]))
		field[--len] = '\0';
	return field;
}

static char *next_field(struct csv *csv)
{
	const char stops[] = { csv->delimiter, '\n', '\0' };
	const char *start = csv->rest;

	while (is_padding(csv, *start))
		start++;
	csv->rest = skip_quoted(csv, start);
	csv->rest += strcspn(csv->rest, stops);
	return copy_field(start, csv->rest);
}

static void read_record(struct csv *csv)
{
	char stop;

	csv->line = csv->next_line++;
	do {
		csv->fields = xgrow(csv->fields, csv->nr_fields,
				    sizeof(*csv->fields));
		csv->fields[csv->nr_fields++] = next_field(csv);
		stop = *csv->rest;
		csv->rest += stop != '\0';
	} while (stop == csv->delimiter);

	while (csv->nr_fields && !*csv->fields[csv->nr_fields - 1])
		free(csv->fields[--csv->nr_fields]);
}

/* Moves to the next record that is neither blank nor a # comment. */
bool csv_next(struct csv *csv)
{
	csv_release(csv);
	while (*csv->rest && !csv->nr_fields) {
		if (csv->rest[strspn(csv->rest, " \t")] == '#')
			csv->rest += strcspn(csv->rest, "\n");
		csv_release(csv);
		read_record(csv);
	}
	return csv->nr_fields;
}

void csv_release(struct csv *csv)
{
	while (csv->nr_fields)
		free(csv->fields[--csv->nr_fields]);
	free(csv->fields);
	csv->fields = NULL;
	csv->open_quote = false;
}
