// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "show/exposition.h"
#include "util/alloc.h"
#include "util/unicode.h"

/* The format wants each metric's samples together, so they are collected. */
struct family {
	char *name;
	struct text_stream lines;
};

static FILE *lines_of(struct exposition *all, char *name, const char *type,
		      const char *help)
{
	struct family *family;

	for (u32 i = 0; i < all->nr; i++) {
		if (!strcmp(all->families[i]->name, name))
			return all->families[i]->lines.file;
	}
	family = xcalloc(1, sizeof(*family));
	family->name = must(strdup(name));
	fprintf(text_open(&family->lines), "# HELP %s %s\n# TYPE %s %s\n", name,
		help, name, type);
	all->families = xgrow(all->families, all->nr, sizeof(struct family *));
	all->families[all->nr++] = family;
	return family->lines.file;
}

void begin_series(struct exposition *all, const char *scope)
{
	all->scope = scope;
	free(all->labels);
	all->labels = NULL;
}

void label(struct exposition *all, const char *key, const char *bytes)
{
	char *text = plain_text(bytes), *before = all->labels;
	char *escaped = xcalloc(strlen(text) + 1, 2), *end = escaped;

	for (const char *at = text; *at; at++) {
		if (*at == '\\' || *at == '"')
			*end++ = '\\';
		*end++ = *at;
	}
	all->labels = xasprintf("%s%s%s=\"%s\"", before ? before : "",
				before ? "," : "", key, escaped);
	free(before);
	free(escaped);
	free(text);
}

static void add_sample(struct exposition *all, const char *type,
		       const char *suffix, double value, const char *help)
{
	char *name = xasprintf("%s_%s", all->scope, suffix);
	FILE *lines = lines_of(all, name, type, help);

	if (isinf(value))
		fprintf(lines, "%s{%s} +Inf\n", name, all->labels);
	else
		fprintf(lines, "%s{%s} %.15g\n", name, all->labels, value);
	free(name);
}

void gauge(struct exposition *all, const char *suffix, double value,
	   const char *help)
{
	add_sample(all, "gauge", suffix, value, help);
}

void counter(struct exposition *all, const char *suffix, double value,
	     const char *help)
{
	add_sample(all, "counter", suffix, value, help);
}

/* Prints it, and frees it. */
void exposition_finish(struct exposition *all, FILE *out)
{
	for (u32 i = 0; i < all->nr; i++) {
		struct family *family = all->families[i];
		char *text = text_close(&family->lines);

		fputs(text, out);
		free(text);
		free(family->name);
		free(family);
	}
	free(all->families);
	free(all->labels);
}
