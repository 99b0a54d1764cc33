/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The processes of a command that runs under a claim. */
#ifndef SRPCTL_TRANSFER_H
#define SRPCTL_TRANSFER_H

#include "place/claim.h"

/* Pids and descriptors are -1 while there is none. */
struct transfer {
	char cgroup[sizeof(CLAIMS_CGROUP "/0123456789ab")];
	pid_t command;
	int gate; /* the command starts when a byte is written here */
	pid_t keeper;
	int lifeline; /* the keeper acts when this closes */
};

int transfer_prepare(struct transfer *transfer, char *const *argv);
int transfer_run(struct transfer *transfer);
void transfer_finish(struct transfer *transfer);

#endif
