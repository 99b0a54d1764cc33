/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_SUPPLY_H
#define SRPCTL_SUPPLY_H

int supply_labels(void);

#endif
