/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finds the Proxmox guests that run on this node, or may. */
#ifndef SRPCTL_GUESTS_H
#define SRPCTL_GUESTS_H

#include "labels/draft.h"

void draft_guests(struct draft *draft, const char *directory);

#endif
