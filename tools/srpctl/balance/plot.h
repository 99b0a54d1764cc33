/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The report's plots, as inline SVG that takes its colours from the page. */
#ifndef SRPCTL_PLOT_H
#define SRPCTL_PLOT_H

#include "balance/advice.h"

void put_markup(FILE *out, const char *bytes);
void plot_changes(FILE *out, const struct advice *advice,
		  const struct survey *survey, bool latency);
void plot_model(FILE *out, const struct lun *lun);

#endif
