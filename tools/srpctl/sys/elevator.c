// SPDX-License-Identifier: GPL-2.0-or-later
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/policy/labels.h"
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

/* A new path of a namespace is announced just before it has its files. */
#define NEW_PATH_TIMEOUT_NS NSEC_PER_SEC

static char *file_in(const char *directory, const char *file,
		     char path[PATH_MAX])
{
	snprintf(path, PATH_MAX, "%s/%s", directory, file);
	return path;
}

/* The selected scheduler is the one in brackets. */
static const char *selected_in(const char *directory, char line[SYSFS_LINE])
{
	char path[PATH_MAX], *name;

	sysfs_read(0, file_in(directory, SCHEDULER_FILE, path), line);
	name = strchr(line, '[');
	if (!name)
		return "none";
	name[strcspn(name, "]")] = '\0';
	return name + 1;
}

static bool has_srp(const char *directory)
{
	char line[SYSFS_LINE];

	return !strcmp(selected_in(directory, line), ELEVATOR_NAME);
}

/* Where the scheduler's @file is. Any path of a namespace that has srp will do. */
const char *elevator_file(const struct queue *queue, const char *file,
			  char path[PATH_MAX])
{
	glob_t found;
	size_t i = 0;

	queue_directories(queue, &found);
	while (i + 1 < found.gl_pathc && !has_srp(found.gl_pathv[i]))
		i++;
	if (found.gl_pathc)
		file_in(found.gl_pathv[i], file, path);
	else
		snprintf(path, PATH_MAX, "%s", file);
	globfree(&found);
	return path;
}

/* Reads a one-line file of queue/iosched/; on failure, an empty line. */
const char *elevator_get(const struct queue *queue, const char *file,
			 char line[SYSFS_LINE])
{
	char name[PATH_MAX], path[PATH_MAX];

	sysfs_read(queue->disk,
		   elevator_file(queue, file_in("queue/iosched", file, name),
				 path),
		   line);
	return line;
}

const char *elevator_selected(const struct queue *queue, char line[SYSFS_LINE])
{
	char directory[PATH_MAX];

	return selected_in(elevator_file(queue, ".", directory), line);
}

static bool is_attached(const struct queue *queue)
{
	char line[SYSFS_LINE];

	return !strcmp(elevator_selected(queue, line), ELEVATOR_NAME);
}

/* How many of its queues have another scheduler. */
u32 elevator_gaps(const struct queue *queue)
{
	glob_t found;
	u32 gaps = 0;

	queue_directories(queue, &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		gaps += !has_srp(found.gl_pathv[i]);
	globfree(&found);
	return gaps;
}

static int select_in(const char *directory, const char *scheduler)
{
	u64 deadline_ns = now_ns() + NEW_PATH_TIMEOUT_NS;
	char path[PATH_MAX], line[SYSFS_LINE];

	file_in(directory, SCHEDULER_FILE, path);
	while (!strcmp(scheduler, ELEVATOR_NAME) && access(path, F_OK) &&
	       !access(directory, F_OK) && now_ns() < deadline_ns)
		sleep_ns(ELEVATOR_POLL_NS);
	if (!strcmp(selected_in(directory, line), scheduler))
		return 0;
	return write_attribute(path, scheduler) ? errno : 0;
}

/* On all its queues. Sets errno on failure, which a path that has gone is not. */
static int select_on(const struct queue *queue, const char *scheduler)
{
	glob_t found;
	int error = 0;

	queue_directories(queue, &found);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		int ret = select_in(found.gl_pathv[i], scheduler);

		if (ret && !access(found.gl_pathv[i], F_OK))
			error = ret;
	}
	globfree(&found);
	errno = error;
	return error ? -1 : 0;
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

static bool find_wanted(const char *name, struct queue *queue)
{
	struct queue disk = { .disk = sysfs_disk(name) };

	snprintf(disk.name, sizeof(disk.name), "%s", name);
	return disk.disk &&
	       (is_attached(&disk) || elevator_was_replaced(&disk)) &&
	       queue_of_disk(name, queue);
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

		if (!find_wanted(basename(disks.gl_pathv[i]), &queues[*count]))
			continue;
		while (queues[first].disk != queues[*count].disk)
			first++;
		*count += first == *count;
	}
	globfree(&disks);
	return queues;
}

/* Loads the module if need be, and makes srp the scheduler of all its queues. */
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
	if (select_on(queue, ELEVATOR_NAME))
		return fail("cannot select srp on %s: %m; %s", queue->name,
			    errno == EACCES ? "run this as root" :
					      "the kernel's log may say why");
	if (!is_attached(queue))
		return fail("%s takes no IO scheduler", queue->name);
	if (strcmp(previous, ELEVATOR_NAME) != 0)
		remember(queue, previous);
	return 0;
}

/* Brings back the scheduler that srp replaced, or else the kernel's choice. */
int elevator_detach(const struct queue *queue)
{
	char previous[SYSFS_LINE], path[PATH_MAX];
	bool single_queue = !sysfs_has(queue->disk,
				       elevator_file(queue, "mq/1", path));

	if (recall(queue, previous) && !select_on(queue, previous))
		return 0;
	if (single_queue && !select_on(queue, "mq-deadline"))
		return 0;
	if (select_on(queue, "none"))
		return fail("cannot take srp off %s: %m", queue->name);
	return 0;
}

/* Best effort. Each switch of scheduler resets nr_requests. */
void elevator_set_requests(const struct queue *queue, const char *number)
{
	char path[PATH_MAX], line[SYSFS_LINE];
	glob_t found;

	queue_directories(queue, &found);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		file_in(found.gl_pathv[i], ELEVATOR_REQUESTS, path);
		if (!sysfs_read(0, path, line) && strcmp(line, number) != 0)
			write_attribute(path, number);
	}
	globfree(&found);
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
	elevator_get(queue, "state", line);
	for (int i = ELEVATOR_STANDALONE; i <= ELEVATOR_ISOLATED; i++) {
		if (!strcmp(line, elevator_state_name(i)))
			return i;
	}
	return ELEVATOR_ABSENT;
}

/* Whether the queue has been given a region that lies on it, and at which sector. */
bool elevator_region(const struct queue *queue, u64 *sector)
{
	char path[PATH_MAX];

	return elevator_state(queue) > ELEVATOR_STANDALONE &&
	       !sysfs_read_number(queue->disk,
				  elevator_file(queue, "queue/iosched/region",
						path),
				  sector);
}

/* Why the last write or join failed, or why the host is isolated. */
const char *elevator_error(const struct queue *queue, char line[SYSFS_LINE])
{
	elevator_get(queue, "error", line);
	return *line ? line : "the scheduler gives no reason";
}

bool elevator_stalled(const struct queue *queue)
{
	char line[SYSFS_LINE];

	return elevator_state(queue) == ELEVATOR_ISOLATED &&
	       !strcmp(elevator_error(queue, line), SRP_STALLED);
}

/* All of the host's own lines at once. @text is empty, or ends with a newline. */
int elevator_replace_policy(const struct queue *queue, const char *text)
{
	char *whole = xasprintf(SRP_REPLACE_BEGIN "%s" SRP_LABELS_END, text);
	char path[PATH_MAX], line[SYSFS_LINE];
	int ret = 0;

	elevator_file(queue, "queue/iosched/replace", path);
	if (!sysfs_has(queue->disk, path))
		ret = fail(
			"the module is too old to have its policy replaced; 'srpctl reload' loads the new one");
	else if (sysfs_write(queue->disk, path, whole))
		ret = fail("%s refuses the policy: %s", queue->name,
			   errno == EACCES || errno == EPERM ?
				   "run this as root" :
				   elevator_error(queue, line));
	free(whole);
	return ret;
}

int elevator_set(const struct queue *queue, const char *file, const char *text)
{
	char name[PATH_MAX], path[PATH_MAX], line[SYSFS_LINE];

	elevator_file(queue, file_in("queue/iosched", file, name), path);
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
