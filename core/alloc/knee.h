/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_KNEE_H
#define SRP_KNEE_H

#include "core/alloc/array.h"
#include "core/base/probe.h"

struct srp_knee srp_knee_latest(struct srp_hosts hosts);
bool srp_knee_agreed(const struct srp_knee *knee, struct srp_hosts hosts);
void srp_knee_advance(struct srp_knee *knee, const struct srp_array *array,
		      struct srp_hosts hosts);
void srp_knee_forget(struct srp_knee *knee);
u8 srp_knee_spacing(const struct srp_knee *knee);

#endif
