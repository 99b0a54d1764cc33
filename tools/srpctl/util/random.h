/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_RANDOM_H
#define SRPCTL_RANDOM_H

#include <sys/random.h>

#include "util/message.h"

/* For nonces: up to 256 bytes, which never come short. */
static inline int random_bytes(void *buf, size_t len)
{
	if (getrandom(buf, len, 0) < 0)
		return fail("cannot get random bytes: %m");
	return 0;
}

#endif
