// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>

#include "sys/elevator.h"
#include "util/command.h"
#include "util/message.h"

/* A switch of scheduler would wait for that IO, and could not be interrupted. */
static int explain_stall(const char *path, const struct queue *queue)
{
	char map[SYSFS_LINE];

	if (sysfs_read(queue->disk, "dm/name", map))
		return fail(
			"left %s, but %s does not answer, and stays open and on srp until its IO ends; then run 'srpctl leave %s'",
			path, queue->name, queue->path);
	return fail(
		"left %s, but %s does not answer, and stays open and on srp until its IO ends. If its paths are gone for good, 'dmsetup message %s 0 fail_if_no_path' fails all IO that waits for them; then remove the map, or run 'srpctl leave %s'",
		path, map, map, queue->path);
}

/* Reads nothing from the region, which may be gone or out of reach by now. */
static int run_leave(char *const *operands)
{
	const char *path = operands[0];
	struct queue queue;
	struct stat info;
	u64 sector;

	if (queue_beneath(path, "leave", &queue))
		return -1;
	if (elevator_state(&queue) == ELEVATOR_ABSENT) {
		elevator_forget(&queue);
		printf("Nothing to leave: %s does not use srp.\n", queue.name);
		return 0;
	}

	if (elevator_region(&queue, &sector) && sector != queue.sector &&
	    (stat(path, &info) || info.st_rdev != queue.disk))
		return fail(
			"%s has joined the region at sector %llu, which is not %s; 'srpctl leave %s' leaves that",
			queue.name, sector, path, queue.path);
	if (elevator_leave(&queue))
		return -1;
	if (elevator_lingers(&queue))
		return explain_stall(path, &queue);
	if (elevator_detach(&queue))
		return -1;
	printf("Left %s; %s no longer uses srp.\n", path, queue.name);
	return 0;
}

const struct command leave_command = {
	.name = "leave",
	.summary = "Take this host out of the region",
	.details =
		"Frees the host's slot, so that the others take up its part at once, and gives\n"
		"the disk back the scheduler that it had. REGION may also be the disk itself.",
	.example = "srpctl leave /dev/san/srp",
	.operands = { "REGION" },
	.run = run_leave,
};
