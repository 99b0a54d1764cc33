/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Claims a LUN's bandwidth, although other hosts may be doing the same. */
#ifndef SRPCTL_BID_H
#define SRPCTL_BID_H

#include "place/candidate.h"

int bid(struct candidate *lun, const struct wish *wish, const char *cgroup);

#endif
