// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdatomic.h>

#include "show/feed.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/message.h"
#include "util/thread.h"

/* The thread lasts as long as the program: it may be stuck in a read. */
static struct {
	const char *path;
	u64 interval_ns;
	struct snapshot *_Atomic latest;
} feed;

struct snapshot *snapshot_take(const char *path)
{
	struct snapshot *snapshot = xcalloc(1, sizeof(*snapshot));

	cluster_gather_quietly(&snapshot->cluster, path, &snapshot->failure);
	return snapshot;
}

void snapshot_free(struct snapshot *snapshot)
{
	if (!snapshot)
		return;
	cluster_release(&snapshot->cluster);
	free(snapshot->failure);
	free(snapshot);
}

static struct snapshot *exchange(struct snapshot *snapshot)
{
	return atomic_exchange(&feed.latest, snapshot);
}

static void *keep_reading(void *unused)
{
	for (;;) {
		sleep_ns(feed.interval_ns);
		snapshot_free(exchange(snapshot_take(feed.path)));
	}
	return unused;
}

/* From here on, only the thread may say anything. */
int feed_start(const char *path, u64 interval_ns)
{
	int ret;

	feed.path = must(strdup(path));
	feed.interval_ns = interval_ns;
	ret = thread_start(keep_reading, NULL);
	return ret ? fail("cannot start a thread: %s", strerror(-ret)) : 0;
}

/* The newest snapshot, or NULL if there has been none since the last call. */
struct snapshot *feed_next(void)
{
	return exchange(NULL);
}
