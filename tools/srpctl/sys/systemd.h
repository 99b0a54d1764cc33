/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The setting by which systemd keeps the io controller on for every unit. */
#ifndef SRPCTL_SYSTEMD_H
#define SRPCTL_SYSTEMD_H

#include <limits.h>

#include "core/base/limits.h"

enum io_accounting {
	ACCOUNTING_NO_SYSTEMD,
	ACCOUNTING_UNKNOWN, /* it does not answer */
	ACCOUNTING_UNSET,
	ACCOUNTING_OFF, /* the admin chose that */
	ACCOUNTING_ON
};

struct io_setting {
	enum io_accounting state;
	char file[PATH_MAX]; /* where it is turned off, or could be turned on */
	int error; /* the errno, if it is unknown */
};

struct io_setting systemd_io_accounting(void);
void systemd_keep_io_on(void);

#endif
