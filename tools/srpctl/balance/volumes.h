/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Holds in place the volumes that a mover could not move, or not safely. */
#ifndef SRPCTL_VOLUMES_H
#define SRPCTL_VOLUMES_H

#include "balance/survey.h"

void volumes_hold(struct survey *survey);

#endif
