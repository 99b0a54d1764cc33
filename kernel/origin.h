/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_ORIGIN_H
#define SRP_ORIGIN_H

#include <linux/types.h>

bool srp_built_for_this_kernel(void);

#endif
