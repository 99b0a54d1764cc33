// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/joining.h"
#include "util/clock.h"
#include "util/message.h"

/* The module may first watch a slot for SRP_DEAD_PERIODS, at any period. */
#define JOIN_TIMEOUT_NS (SRP_MAX_PERIOD_NS * 2 * SRP_DEAD_PERIODS)

/* With no @host, it keeps the name that it has. */
int join_begin(const struct queue *queue, const char *host)
{
	char sector[sizeof("18446744073709551615")];

	snprintf(sector, sizeof(sector), "%llu", queue->sector);
	if (host && elevator_set(queue, "host", host))
		return -1;
	return elevator_set(queue, "region", sector);
}

/* @path names the region in messages. */
int join_await(const char *path, const struct queue *queue)
{
	u64 deadline_ns = now_ns() + JOIN_TIMEOUT_NS;
	enum elevator_state state;
	char line[SYSFS_LINE];

	while ((state = elevator_state(queue)) == ELEVATOR_JOINING) {
		if (now_ns() > deadline_ns)
			return fail(
				"%s is still joining after %ld s; is the LUN stalled?",
				queue->name, JOIN_TIMEOUT_NS / NSEC_PER_SEC);
		sleep_ns(ELEVATOR_POLL_NS);
	}
	if (state == ELEVATOR_ABSENT)
		return fail(
			"cannot join %s: something else changed the scheduler of %s",
			path, queue->name);
	if (state != ELEVATOR_JOINED)
		return fail("cannot join %s: %s", path,
			    elevator_error(queue, line));
	return 0;
}
