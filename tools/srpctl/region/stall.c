// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A direct read cannot be interrupted, so a thread makes it, and may be left
 * behind. There is no timeout here: the scheduler reads the same LUN every
 * period, and knows how long is too long. Once it has said so no read is
 * begun, which keeps threads from piling up.
 */
#include <fcntl.h>
#include <poll.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "region/stall.h"
#include "sys/elevator.h"
#include "util/alloc.h"
#include "util/thread.h"

/* It has its own file and buffer, since it may outlast the caller's. */
struct errand {
	atomic_int owners;
	int fd;
	void *buf;
	size_t len;
	off_t offset;
	atomic_long result; /* bytes, or a negative errno */
	int done; /* an eventfd */
};

static void errand_put(struct errand *errand)
{
	if (atomic_fetch_sub(&errand->owners, 1) > 1)
		return;
	if (errand->done >= 0)
		close(errand->done);
	free(errand->buf);
	free(errand);
}

static void *errand_run(void *arg)
{
	struct errand *errand = arg;
	ssize_t got = pread(errand->fd, errand->buf, errand->len,
			    errand->offset);

	errand->result = got < 0 ? -errno : got;
	close(errand->fd);
	eventfd_write(errand->done, 1);
	errand_put(errand);
	return NULL;
}

static int errand_start(struct errand *errand, int fd)
{
	int ret;

	errand->done = eventfd(0, EFD_CLOEXEC);
	if (errand->done < 0)
		return -errno;
	errand->fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	if (errand->fd < 0)
		return -errno;
	errand->owners++;
	ret = thread_start(errand_run, errand);
	if (ret) {
		errand->owners--;
		close(errand->fd);
	}
	return ret;
}

static ssize_t errand_wait(struct errand *errand, const struct queue *witness)
{
	struct pollfd done = { .fd = errand->done, .events = POLLIN };

	while (poll(&done, 1, ELEVATOR_POLL_NS / NSEC_PER_MSEC) <= 0) {
		if (elevator_stalled(witness))
			return -ETIMEDOUT;
	}
	return errand->result;
}

/* The disk beneath @device if its scheduler would report a stall, or else 0. */
dev_t stall_witness(dev_t device)
{
	struct srp_error why;
	struct queue queue;

	if (queue_find(device, SRP_BLOCK, &queue, &why) ||
	    elevator_state(&queue) < ELEVATOR_JOINED)
		return 0;
	return queue.disk;
}

/* As pread(), but returns a negative errno, which is -ETIMEDOUT for a stall. */
ssize_t stall_pread(dev_t witness, int fd, void *buf, size_t len, off_t offset)
{
	struct queue queue = { .disk = witness };
	struct errand *errand;
	ssize_t got;

	if (!witness) {
		got = pread(fd, buf, len, offset);
		return got < 0 ? -errno : got;
	}
	sysfs_name(witness, queue.name);
	if (elevator_stalled(&queue))
		return -ETIMEDOUT;

	errand = xcalloc(1, sizeof(*errand));
	errand->owners = 1;
	errand->buf = xblocks(len);
	errand->len = len;
	errand->offset = offset;
	got = errand_start(errand, fd) ?: errand_wait(errand, &queue);
	if (got > 0)
		memcpy(buf, errand->buf, got);
	errand_put(errand);
	return got;
}
