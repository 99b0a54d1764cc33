// SPDX-License-Identifier: GPL-2.0-or-later
#include "balance/figure.h"
#include "balance/plot.h"
#include "util/unicode.h"

#define WIDTH 440
#define BAR_PITCH 58
#define BAR_ROOM 380

#define HEIGHT 260
#define LEFT 52
#define RIGHT 420
#define TOP 12
#define BOTTOM 216
#define MAX_TICKS 5
#define MAX_DOTS 500
#define LINE_PIECES 100

/* Writes any bytes as text of HTML or SVG. */
void put_markup(FILE *out, const char *bytes)
{
	char *text = plain_text(bytes);

	for (const char *at = text; *at; at++) {
		if (strchr("<>&\"'", *at))
			fprintf(out, "&#%d;", *at);
		else
			fputc(*at, out);
	}
	free(text);
}

static double value_of(const struct forecast *forecast, bool latency)
{
	return latency ? forecast->latency_ms : forecast->load_ms;
}

static void put_bar(FILE *out, const char *class, u32 y, double value,
		    double most)
{
	double length = value > 0 ? BAR_ROOM * value / most : 0;

	fprintf(out,
		"<rect class='%s' y='%u' width='%.1f' height='14'/>\n"
		"<text x='%.1f' y='%u'>%s</text>\n",
		class, y, length, length + 6, y + 12, figure(value).text);
}

/* A pair of bars for each LUN: its load or its @latency, before and after. */
void plot_changes(FILE *out, const struct advice *advice,
		  const struct survey *survey, bool latency)
{
	double most = 0;

	for (u32 i = 0; i < survey->nr_luns; i++) {
		most = fmax(most, value_of(&advice->luns[i].before, latency));
		most = fmax(most, value_of(&advice->luns[i].after, latency));
	}
	fprintf(out, "<svg role='img' viewBox='0 0 %d %u'>\n", WIDTH,
		survey->nr_luns * BAR_PITCH);
	for (u32 i = 0; i < survey->nr_luns; i++) {
		u32 y = i * BAR_PITCH;

		fprintf(out, "<text y='%u'>", y + 14);
		put_markup(out, lun_name(&survey->luns[i]));
		fputs("</text>\n", out);
		put_bar(out, "before", y + 20,
			value_of(&advice->luns[i].before, latency), most);
		put_bar(out, "after", y + 36,
			value_of(&advice->luns[i].after, latency), most);
	}
	fputs("</svg>\n", out);
}

struct axis {
	double step, end;
	int nr_steps;
	double from, to; /* in the picture */
};

/* From zero to at least @most, in steps of 1, 2 or 5 times a power of ten. */
static struct axis axis_for(double most, double from, double to)
{
	double least = most / MAX_TICKS, power = pow(10, floor(log10(least)));
	struct axis axis = { .step = 10 * power, .from = from, .to = to };

	if (least <= 5 * power)
		axis.step = (least <= 2 * power ? 2 : 5) * power;
	axis.nr_steps = (int)ceil(most / axis.step);
	axis.end = axis.nr_steps * axis.step;
	return axis;
}

static double along(const struct axis *axis, double value)
{
	return axis->from + (axis->to - axis->from) * value / axis->end;
}

static void put_axes(FILE *out, const struct axis *x, const struct axis *y)
{
	for (int i = 0; i <= x->nr_steps; i++)
		fprintf(out,
			"<text x='%.1f' y='%d' text-anchor='middle'>%g</text>\n",
			along(x, i * x->step), BOTTOM + 18, i * x->step);
	for (int i = 0; i <= y->nr_steps; i++)
		fprintf(out,
			"<path class='grid' d='M%d %.1fH%d'/>\n"
			"<text x='%d' y='%.1f' text-anchor='end'>%g</text>\n",
			LEFT, along(y, i * y->step), RIGHT, LEFT - 6,
			along(y, i * y->step) + 4, i * y->step);
	fprintf(out,
		"<text x='%d' y='%d' text-anchor='middle'>outstanding IOs</text>\n"
		"<text transform='translate(12 %d) rotate(-90)' text-anchor='middle'>latency, ms</text>\n",
		(LEFT + RIGHT) / 2, HEIGHT - 6, (TOP + BOTTOM) / 2);
}

static void put_line(FILE *out, const struct model *model, const struct axis *x,
		     const struct axis *y)
{
	fputs("<polyline class='model' points='", out);
	for (int i = 0; i <= LINE_PIECES; i++) {
		double outstanding = x->end * i / LINE_PIECES;
		double ms = model_latency_ms(model, outstanding);

		if (ms <= y->end)
			fprintf(out, "%.1f,%.1f ", along(x, outstanding),
				along(y, ms));
	}
	fputs("'/>\n", out);
}

/* The LUN's samples, of which it has at least one, and its model. */
void plot_model(FILE *out, const struct lun *lun)
{
	double most_outstanding = 1, most_ms = 0.001;
	struct axis x, y;

	for (u32 i = 0; i < lun->nr_points; i++) {
		most_outstanding = fmax(most_outstanding,
					lun->points[i].outstanding);
		most_ms = fmax(most_ms, lun->points[i].latency_ms);
	}
	x = axis_for(most_outstanding, LEFT, RIGHT);
	y = axis_for(most_ms, BOTTOM, TOP);
	fprintf(out, "<svg role='img' viewBox='0 0 %d %d'>\n", WIDTH, HEIGHT);
	put_axes(out, &x, &y);
	if (lun->model.basis)
		put_line(out, &lun->model, &x, &y);
	for (u32 i = 0; i < lun->nr_points;
	     i += DIV_ROUND_UP(lun->nr_points, MAX_DOTS))
		fprintf(out, "<circle class='%s' cx='%.1f' cy='%.1f' r='3'/>\n",
			lun->points[i].typical ? "sample" : "unused",
			along(&x, lun->points[i].outstanding),
			along(&y, lun->points[i].latency_ms));
	fputs("</svg>\n", out);
}
