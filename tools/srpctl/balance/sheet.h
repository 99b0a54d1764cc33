/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The tables of the advice, which the terminal and the HTML report share. */
#ifndef SRPCTL_SHEET_H
#define SRPCTL_SHEET_H

#include "balance/advice.h"
#include "util/table.h"

struct libscols_table *sheet_of_luns(const struct advice *advice,
				     const struct survey *survey);
struct libscols_table *sheet_of_workloads(const struct survey *survey);
char *sheet_prediction(const struct move *move);

#endif
