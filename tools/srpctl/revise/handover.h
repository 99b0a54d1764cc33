/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Taking a domain down, and building it again from a note of what it was. */
#ifndef SRPCTL_HANDOVER_H
#define SRPCTL_HANDOVER_H

#include "sys/domain.h"
#include "util/json_out.h"

struct json_object *handover_load(void);
int handover_check(const struct domain *domain);
int handover_take_down(const struct domain *domain, struct json_object *memo);
int handover_build(struct json_object *memo, struct json_object *results);

#endif
