// SPDX-License-Identifier: GPL-2.0-or-later
#include "util/alloc.h"
#include "util/table.h"
#include "util/unicode.h"
#include "util/units.h"

struct libscols_table *table_new(const struct column *columns, size_t count)
{
	struct libscols_table *table = must(scols_new_table());

	/* cell() escapes; the library would also escape libvirt's "\x2d". */
	scols_table_enable_noencoding(table, true);
	/* A narrow terminal wraps lines rather than lose a part of them. */
	scols_table_set_termforce(table, SCOLS_TERMFORCE_NEVER);
	for (size_t i = 0; i < count; i++)
		must(scols_table_new_column(table, columns[i].title, 0,
					    columns[i].flags));
	return table;
}

struct row table_row(struct libscols_table *table)
{
	return (struct row){ .line = must(scols_table_new_line(table, NULL)) };
}

/*
 * Returns an array of empty rows, one for each node and under its parent's. Those that
 * @hidden marks, if it is given, have no line.
 */
struct row *table_tree(struct libscols_table *table,
		       const struct srp_tree *tree, const bool *hidden)
{
	struct row *rows = xcalloc(tree->nr_nodes, sizeof(*rows));

	for (u32 i = 0; i < tree->nr_nodes; i++) {
		if (!hidden || !hidden[i])
			rows[i] = table_row(table);
	}
	for (u32 i = 1; i < tree->nr_nodes; i++) {
		if (rows[i].line)
			scols_line_add_child(rows[tree->nodes[i].parent].line,
					     rows[i].line);
	}
	return rows;
}

void table_hide(struct libscols_table *table, size_t column)
{
	scols_column_set_flags(scols_table_get_column(table, column),
			       SCOLS_FL_HIDDEN);
}

/* Prints the table and frees it. */
void table_finish(struct libscols_table *table)
{
	if (scols_print_table(table) == -ENOMEM)
		out_of_memory();
	scols_unref_table(table);
}

/* What table_finish() would print, less the last newline. */
char *table_text(struct libscols_table *table)
{
	char *text = NULL;

	scols_print_table_to_string(table, &text);
	return must(text ? text : strdup(""));
}

/*
 * Takes over @text. libsmartcols loops for ever on a character that the locale
 * does not have, so such a text is spelt in ASCII.
 */
static char *fit_locale(char *text)
{
	char *ascii, *end;

	if (mbstowcs(NULL, text, 0) != (size_t)-1)
		return text;
	ascii = xcalloc(strlen(text) + 1, strlen("\\xNN"));
	end = ascii;
	for (const u8 *byte = (const u8 *)text; *byte; byte++)
		end += sprintf(end, *byte < 0x80 ? "%c" : "\\x%02x", *byte);
	free(text);
	return ascii;
}

void cell(struct row *row, const char *fmt, ...)
{
	va_list args;
	char *raw;

	va_start(args, fmt);
	raw = xvasprintf(fmt, args);
	va_end(args);
	scols_line_refer_data(row->line, row->next++,
			      fit_locale(plain_text(raw)));
	free(raw);
}

/* The last cell, once the table has colours enabled. @paint may be NULL. */
void cell_paint(struct row *row, const char *paint)
{
	scols_cell_set_color(scols_line_get_cell(row->line, row->next - 1),
			     paint);
}

void cell_whole(struct row *row, u64 thousandths)
{
	if (thousandths == SRP_UNLIMITED)
		cell(row, "max");
	else
		cell(row, "%llu", to_whole(thousandths));
}

void cell_depth(struct row *row, u64 depth)
{
	cell(row, "%.1f", to_requests(depth));
}

void cell_ms(struct row *row, u64 ns)
{
	cell(row, "%.2f", to_ms(ns));
}

void cell_fraction(struct row *row, u16 fraction)
{
	if (fraction == SRP_UNKNOWN)
		cell(row, "-");
	else
		cell(row, "%.0f%%", to_percent(fraction));
}

/* To be freed. */
char *workload_title(const struct srp_load *load, const char *title)
{
	if (load->flags & SRP_LOAD_MERGED)
		return xasprintf("(others, merged)");
	if (!load->name)
		return xasprintf("(workload %u)", load->id);
	return xasprintf("%s",
			 strcmp(load->name, "/") ? title : "/ (no owner)");
}

void cell_workload(struct row *row, const struct srp_load *load,
		   const char *title)
{
	char *text = workload_title(load, title);

	cell(row, "%s", text);
	free(text);
}
