/* SPDX-License-Identifier: GPL-2.0-or-later */
/* All that the core may use of its surroundings, in the kernel or out of it. */
#ifndef SRP_COMPAT_CORE_H
#define SRP_COMPAT_CORE_H

#ifdef __KERNEL__

#include <linux/crc32c.h>
#include <linux/ctype.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/sort.h>
#include <linux/string.h>
#include <linux/time64.h>
#include <linux/types.h>

#else
#include "compat/user.h"
#endif

static_assert(sizeof(long) == 8, "srp needs a 64-bit machine");

#endif
