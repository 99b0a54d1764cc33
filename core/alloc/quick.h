/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_QUICK_H
#define SRP_QUICK_H

#include "core/alloc/array.h"

u64 srp_bottleneck_ns(struct srp_hosts hosts);
bool srp_load_quick(const struct srp_load *load, struct srp_effort *effort,
		    u64 bottleneck_ns);

#endif
