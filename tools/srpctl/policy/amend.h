/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_AMEND_H
#define SRPCTL_AMEND_H

char *policy_amend(const char *written, const char *lines);

#endif
