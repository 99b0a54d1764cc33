/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What stands above the table on a terminal: first, what needs attention. */
#ifndef SRPCTL_HEADING_H
#define SRPCTL_HEADING_H

#include "region/cluster.h"
#include "util/terminal.h"

char *heading_text(const struct cluster *cluster,
		   const struct terminal *terminal, int most_lines);

#endif
