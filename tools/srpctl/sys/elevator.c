// SPDX-License-Identifier: GPL-2.0-or-later
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sys/elevator.h"
#include "sys/module.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/lockfile.h"
#include "util/message.h"
#include "util/textfile.h"

#define SCHEDULER_FILE "queue/scheduler"

/* Leaving is one read and one write, each given up after a period at most. */
#define LEAVE_TIMEOUT_NS (3 * SRP_MAX_PERIOD_NS)
#define LINGER_TIMEOUT_NS NSEC_PER_SEC

/* The selected scheduler is the one in brackets. */
const char *elevator_selected(const struct queue *queue, char line[SYSFS_LINE])
{
	char *name;

	sysfs_read(queue->disk, SCHEDULER_FILE, line);
	name = strchr(line, '[');
	if (!name)
		return "none";
	name[strcspn(name, "]")] = '\0';
	return name + 1;
}

static bool is_attached(const struct queue *queue)
{
	char line[SYSFS_LINE];

	return !strcmp(elevator_selected(queue, line), ELEVATOR_NAME);
}

/* Holds the name of the scheduler that srp replaced. */
static char *memo_path(const struct queue *queue, char path[PATH_MAX])
{
	snprintf(path, PATH_MAX, RUN_DIR "/%s.scheduler", queue->name);
	return path;
}

/* Best effort: without the memo, the queue later gets a default. */
static void remember(const struct queue *queue, const char *scheduler)
{
	char path[PATH_MAX];
	FILE *memo;

	mkdir(RUN_DIR, 0755);
	memo = fopen(memo_path(queue, path), "we");
	if (memo) {
		fputs(scheduler, memo);
		fclose(memo);
	}
}

static bool recall(const struct queue *queue, char scheduler[SYSFS_LINE])
{
	char path[PATH_MAX];
	FILE *memo = fopen(memo_path(queue, path), "re");
	bool found;

	if (!memo)
		return false;
	found = fgets(scheduler, SYSFS_LINE, memo);
	fclose(memo);
	unlink(path);
	return found;
}

/* Whether srpctl selected srp, and something else has taken it off since. */
bool elevator_was_replaced(const struct queue *queue)
{
	char path[PATH_MAX];

	return !is_attached(queue) && !access(memo_path(queue, path), F_OK);
}

void elevator_forget(const struct queue *queue)
{
	char path[PATH_MAX];

	unlink(memo_path(queue, path));
}

static bool find_wanted(const char *directory, struct queue *queue)
{
	char *number = read_system_file(directory, "dev");
	struct queue disk = {};
	struct srp_error why;
	bool found = number && parse_device(number, &disk.disk);

	free(number);
	snprintf(disk.name, sizeof(disk.name), "%s", basename(directory));
	return found && (is_attached(&disk) || elevator_was_replaced(&disk)) &&
	       !queue_find(disk.disk, SRP_BLOCK, queue, &why);
}

/* The queues that use srp or should. A multipath map stands for its paths. */
struct queue *elevator_queues(u32 *count)
{
	struct queue *queues;
	glob_t disks;

	glob("/sys/block/*", 0, NULL, &disks);
	queues = xcalloc(disks.gl_pathc, sizeof(*queues));
	*count = 0;
	for (size_t i = 0; i < disks.gl_pathc; i++) {
		u32 first = 0;

		if (!find_wanted(disks.gl_pathv[i], &queues[*count]))
			continue;
		while (queues[first].disk != queues[*count].disk)
			first++;
		*count += first == *count;
	}
	globfree(&disks);
	return queues;
}

/* Loads the module if need be, and makes srp the queue's scheduler. */
int elevator_attach(const struct queue *queue)
{
	char line[SYSFS_LINE];
	const char *previous;

	if (!sysfs_read(queue->disk, "queue/zoned", line) &&
	    strcmp(line, "none") != 0)
		return fail("%s is zoned, and srp would reorder its writes",
			    queue->name);
	if (module_load())
		return -1;
	previous = elevator_selected(queue, line);
	if (sysfs_write(queue->disk, SCHEDULER_FILE, ELEVATOR_NAME))
		return fail("cannot select srp on %s: %m; %s", queue->name,
			    errno == EACCES ? "run this as root" :
					      "the kernel's log may say why");
	if (!is_attached(queue))
		return fail("%s takes no IO scheduler", queue->name);
	remember(queue, previous);
	return 0;
}

/* Brings back the scheduler that srp replaced, or else the kernel's choice. */
int elevator_detach(const struct queue *queue)
{
	bool single_queue = !sysfs_has(queue->disk, "mq/1");
	char previous[SYSFS_LINE];

	if (recall(queue, previous) &&
	    !sysfs_write(queue->disk, SCHEDULER_FILE, previous))
		return 0;
	if (single_queue &&
	    !sysfs_write(queue->disk, SCHEDULER_FILE, "mq-deadline"))
		return 0;
	if (sysfs_write(queue->disk, SCHEDULER_FILE, "none"))
		return fail("cannot take srp off %s: %m", queue->name);
	return 0;
}

const char *elevator_state_name(enum elevator_state state)
{
	static const char *const names[] = {
		[ELEVATOR_ABSENT] = "absent",
		[ELEVATOR_STANDALONE] = "standalone",
		[ELEVATOR_JOINING] = "joining",
		[ELEVATOR_JOINED] = "joined",
		[ELEVATOR_ISOLATED] = "isolated",
	};

	return names[state];
}

enum elevator_state elevator_state(const struct queue *queue)
{
	char line[SYSFS_LINE];

	if (!is_attached(queue))
		return ELEVATOR_ABSENT;
	sysfs_read(queue->disk, "queue/iosched/state", line);
	for (int i = ELEVATOR_STANDALONE; i <= ELEVATOR_ISOLATED; i++) {
		if (!strcmp(line, elevator_state_name(i)))
			return i;
	}
	return ELEVATOR_ABSENT;
}

/* Whether the queue has been given a region, and at which sector. */
bool elevator_region(const struct queue *queue, u64 *sector)
{
	return elevator_state(queue) > ELEVATOR_STANDALONE &&
	       !sysfs_read_number(queue->disk, "queue/iosched/region", sector);
}

/* Why the last write or join failed, or why the host is isolated. */
const char *elevator_error(const struct queue *queue, char line[SYSFS_LINE])
{
	sysfs_read(queue->disk, "queue/iosched/error", line);
	return *line ? line : "the scheduler gives no reason";
}

bool elevator_stalled(const struct queue *queue)
{
	char line[SYSFS_LINE];

	return elevator_state(queue) == ELEVATOR_ISOLATED &&
	       !strcmp(elevator_error(queue, line), SRP_STALLED);
}

int elevator_set(const struct queue *queue, const char *file, const char *text)
{
	char path[PATH_MAX], line[SYSFS_LINE];

	snprintf(path, sizeof(path), "queue/iosched/%s", file);
	if (!sysfs_write(queue->disk, path, text))
		return 0;
	if (errno == EACCES || errno == EPERM)
		return fail("cannot set the %s of %s: %m; run this as root",
			    file, queue->name);
	return fail("%s refuses '%s' as its %s: %s", queue->name, text, file,
		    elevator_error(queue, line));
}

/* Returns once the host has given up its slot. */
int elevator_leave(const struct queue *queue)
{
	u64 deadline_ns = now_ns() + LEAVE_TIMEOUT_NS;

	if (elevator_set(queue, "region", "none"))
		return -1;
	while (elevator_state(queue) > ELEVATOR_STANDALONE) {
		if (now_ns() > deadline_ns)
			return fail(
				"%s has not left its region after %ld s; is the LUN stalled?",
				queue->name, LEAVE_TIMEOUT_NS / NSEC_PER_SEC);
		sleep_ns(ELEVATOR_POLL_NS);
	}
	return 0;
}

/* After elevator_leave(): whether the LUN still holds the last of the region's IO. */
bool elevator_lingers(const struct queue *queue)
{
	u64 deadline_ns = now_ns() + LINGER_TIMEOUT_NS;
	char line[SYSFS_LINE];

	while (!strcmp(elevator_error(queue, line), SRP_STALLED)) {
		if (now_ns() > deadline_ns)
			return true;
		sleep_ns(ELEVATOR_POLL_NS);
	}
	return false;
}
