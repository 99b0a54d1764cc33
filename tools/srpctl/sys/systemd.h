/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The setting by which systemd keeps the io controller on for every unit. */
#ifndef SRPCTL_SYSTEMD_H
#define SRPCTL_SYSTEMD_H

#include <limits.h>

#include "core/base/limits.h"

enum io_accounting {
	ACCOUNTING_NO_SYSTEMD,
	ACCOUNTING_UNSET,
	ACCOUNTING_OFF, /* somebody chose that */
	ACCOUNTING_ON
};

enum io_accounting systemd_io_accounting(char file[PATH_MAX]);
void systemd_keep_io_on(void);

#endif
