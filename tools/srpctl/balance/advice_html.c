// SPDX-License-Identifier: GPL-2.0-or-later
/* One file with no script, that loads nothing else. */
#include <time.h>

#include "balance/plot.h"
#include "balance/sheet.h"
#include "util/message.h"

static const char head[] =
	"<!DOCTYPE html>\n<html lang='en'>\n<meta charset='utf-8'>\n"
	"<meta name='viewport' content='width=device-width, initial-scale=1'>\n"
	"<link rel='icon' href='data:,'>\n"
	"<title>srp: the balance of the LUNs</title>\n<style>\n"
	":root { color-scheme: light dark; --before: #98a2ad; --after: #2b7bd6; --rule: #8884 }\n"
	"body { font: 15px/1.45 system-ui, sans-serif; max-width: 64em; margin: 2em auto; padding: 0 1em }\n"
	"h2 { margin-top: 1.6em; font-size: 1.2em }\n"
	"li, figcaption { margin-bottom: .5em; overflow-wrap: anywhere }\n"
	".summary { font-size: 1.2em }\n"
	".warning { border-left: 4px solid #e0a020; padding-left: .7em }\n"
	".sheet { overflow-x: auto }\n"
	"table { border-collapse: collapse; font-size: .9em; font-variant-numeric: tabular-nums }\n"
	"th, td { padding: .25em .6em; border-bottom: 1px solid var(--rule); text-align: left }\n"
	"th { font-size: .85em }\n"
	".number { text-align: right }\n"
	".plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(24em, 100%), 1fr)); gap: 1.5em }\n"
	"figure { margin: 0 }\n"
	"figcaption { font-weight: 600 }\n"
	"svg text { font-size: 12px; fill: currentColor }\n"
	".before { fill: var(--before); color: var(--before) }\n"
	".after { fill: var(--after); color: var(--after) }\n"
	".sample { fill: var(--after); opacity: .5 }\n"
	".unused { fill: none; stroke: var(--before) }\n"
	".model { fill: none; stroke: #d9622b; stroke-width: 2 }\n"
	".grid { stroke: var(--rule) }\n"
	"</style>\n<h1>The balance of the LUNs</h1>\n";

static void put_between(FILE *out, const char *open, const char *text,
			const char *close)
{
	fputs(open, out);
	put_markup(out, text);
	fputs(close, out);
}

/* With no @line, the headings. */
static void put_row(FILE *out, struct libscols_table *table,
		    struct libscols_line *line)
{
	fputs("<tr>", out);
	for (size_t i = 0; i < scols_table_get_ncols(table); i++) {
		struct libscols_column *column = scols_table_get_column(table,
									i);

		fprintf(out, "<t%c%s>", line ? 'd' : 'h',
			scols_column_is_right(column) ? " class='number'" : "");
		put_markup(out,
			   scols_cell_get_data(
				   line ? scols_line_get_cell(line, i) :
					  scols_column_get_header(column)));
	}
	fputc('\n', out);
}

/* Frees the table. */
static void put_table(FILE *out, struct libscols_table *table)
{
	fputs("<div class='sheet'><table>\n", out);
	put_row(out, table, NULL);
	for (size_t i = 0; i < scols_table_get_nlines(table); i++)
		put_row(out, table, scols_table_get_line(table, i));
	fputs("</table></div>\n", out);
	scols_unref_table(table);
}

static void put_moves(FILE *out, const struct advice *advice)
{
	fputs("<h2>Moves</h2>\n<ol>\n", out);
	for (u32 i = 0; i < advice->nr_moves; i++) {
		const struct move *move = &advice->moves[i];
		const struct workload *workload = move->workload;
		char *prediction = sheet_prediction(move);

		put_between(out, "<li><b>", workload_name(workload), "</b>");
		put_between(out, " on ", workload->host, ",");
		put_between(out, " from ", lun_name(workload->lun), "");
		put_between(out, " to <b>", lun_name(workload->planned),
			    "</b>");
		put_between(out, "<br>Reason: ", move->reason, "");
		put_between(out, "<br>Latency: ", prediction, "\n");
		free(prediction);
	}
	fputs("</ol>\n", out);
}

static void put_luns(FILE *out, const struct advice *advice,
		     const struct survey *survey)
{
	fputs("<h2>LUNs</h2>\n<p><span class='before'>&#9632;</span> measured &nbsp;\n"
	      "<span class='after'>&#9632;</span> predicted after the moves\n"
	      "<div class='plots'>\n<figure><figcaption>Normalised load</figcaption>\n",
	      out);
	plot_changes(out, advice, survey, false);
	fputs("</figure>\n<figure><figcaption>Mean latency, ms</figcaption>\n",
	      out);
	plot_changes(out, advice, survey, true);
	fputs("</figure>\n</div>\n", out);
	put_table(out, sheet_of_luns(advice, survey));
}

static void put_models(FILE *out, const struct survey *survey)
{
	fputs("<h2>Models</h2>\n<p>Each dot is a sample, scaled to a random read of 16 KiB,\n"
	      "and the line is the model. Hollow dots are of large or sequential IO,\n"
	      "and are not fitted.\n<div class='plots'>\n",
	      out);
	for_each_lun(lun, survey) {
		put_between(out, "<figure><figcaption>", lun_name(lun), ": ");
		fprintf(out, "%s</figcaption>\n", basis_name(lun->model.basis));
		if (lun->nr_points)
			plot_model(out, lun);
		else
			fputs("It was idle throughout.\n", out);
		fputs("</figure>\n", out);
	}
	fputs("</div>\n", out);
}

static void put_page(FILE *out, const struct advice *advice,
		     const struct survey *survey)
{
	const double *k = survey->equation.k;
	char *summary = advice_summary(advice), date[64];
	time_t now = time(NULL);

	fputs(head, out);
	put_between(out, "<p class='summary'>", summary, "\n");
	free(summary);
	for (u32 i = 0; i < survey->nr_warnings; i++)
		put_between(out, "<p class='warning'>", survey->warnings[i],
			    "\n");
	if (advice->nr_moves)
		put_moves(out, advice);
	put_luns(out, advice, survey);
	put_models(out, survey);
	fputs("<h2>Workloads</h2>\n", out);
	put_table(out, sheet_of_workloads(survey));
	strftime(date, sizeof(date), "%F %R %Z", localtime(&now));
	fprintf(out,
		"<p><small>srpctl " SRP_VERSION
		", %s. K1 to K4: %g, %g, %g, %g.</small>\n</html>\n",
		date, k[0], k[1], k[2], k[3]);
}

int advice_write_html(const struct advice *advice, const struct survey *survey,
		      const char *path)
{
	FILE *out = fopen(path, "we");
	int error;

	if (!out)
		return fail("cannot write %s: %m", path);
	put_page(out, advice, survey);
	error = ferror(out);
	return fclose(out) || error ? fail("cannot write %s: %m", path) : 0;
}
