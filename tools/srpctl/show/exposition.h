/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Prometheus's text format. */
#ifndef SRPCTL_EXPOSITION_H
#define SRPCTL_EXPOSITION_H

#include "core/base/limits.h"

/* Start from zero. */
struct exposition {
	struct family **families;
	u32 nr;
	const char *scope; /* the start of the names to come */
	char *labels; /* and their labels */
};

void begin_series(struct exposition *all, const char *scope);
void label(struct exposition *all, const char *key, const char *bytes);
void gauge(struct exposition *all, const char *suffix, double value,
	   const char *help);
void counter(struct exposition *all, const char *suffix, double value,
	     const char *help);
void exposition_finish(struct exposition *all, FILE *out);

#endif
