/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Who is changing a policy, for its log and the system's. */
#ifndef SRPCTL_AUTHOR_H
#define SRPCTL_AUTHOR_H

#include "region/log.h"

void author_sign(struct revision *revision, const char *command,
		 const char *message);
void author_tell_syslog(const char *path, const struct revision *revision,
			const char *lines);

#endif
