/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reads that are given up when the scheduler finds their LUN stalled. */
#ifndef SRPCTL_STALL_H
#define SRPCTL_STALL_H

#include <sys/types.h>

dev_t stall_witness(dev_t device);
ssize_t stall_pread(dev_t witness, int fd, void *buf, size_t len, off_t offset);

#endif
