/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A queue's choice of scheduler, and srp's files in queue/iosched/. */
#ifndef SRPCTL_ELEVATOR_H
#define SRPCTL_ELEVATOR_H

#include "sys/queue.h"

#define ELEVATOR_NAME "srp"
#define ELEVATOR_REQUESTS "queue/nr_requests"
/* How often to look while waiting for the state to change. */
#define ELEVATOR_POLL_NS (10 * NSEC_PER_MSEC)

enum elevator_state {
	ELEVATOR_ABSENT, /* the queue has another scheduler */
	ELEVATOR_STANDALONE,
	ELEVATOR_JOINING,
	ELEVATOR_JOINED,
	ELEVATOR_ISOLATED
};

int elevator_attach(const struct queue *queue);
int elevator_detach(const struct queue *queue);
void elevator_set_requests(const struct queue *queue, const char *number);
void elevator_forget(const struct queue *queue);

struct queue *elevator_queues(u32 *count);
const char *elevator_file(const struct queue *queue, const char *file,
			  char path[PATH_MAX]);
const char *elevator_get(const struct queue *queue, const char *file,
			 char line[SYSFS_LINE]);
u32 elevator_gaps(const struct queue *queue);
const char *elevator_selected(const struct queue *queue, char line[SYSFS_LINE]);
bool elevator_was_replaced(const struct queue *queue);
const char *elevator_state_name(enum elevator_state state);
enum elevator_state elevator_state(const struct queue *queue);
bool elevator_region(const struct queue *queue, u64 *sector);
const char *elevator_error(const struct queue *queue, char line[SYSFS_LINE]);
bool elevator_stalled(const struct queue *queue);
int elevator_set(const struct queue *queue, const char *file, const char *text);
int elevator_replace_policy(const struct queue *queue, const char *text);
int elevator_leave(const struct queue *queue);
bool elevator_lingers(const struct queue *queue);

#endif
