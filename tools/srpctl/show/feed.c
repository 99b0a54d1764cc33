// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdatomic.h>

#include "show/feed.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/message.h"
#include "util/thread.h"

/* The thread lasts as long as the program: it may be stuck in a read. */
struct feed {
	const char *path;
	u64 interval_ns;
	struct snapshot *_Atomic latest;
};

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

static void *keep_reading(void *data)
{
	struct feed *feed = data;

	for (;;) {
		sleep_ns(feed->interval_ns);
		snapshot_free(atomic_exchange(&feed->latest,
					      snapshot_take(feed->path)));
	}
	return NULL;
}

/* @path must last too. Returns NULL once it has said why. */
struct feed *feed_start(const char *path, u64 interval_ns)
{
	struct feed *feed = xcalloc(1, sizeof(*feed));
	int ret;

	feed->path = path;
	feed->interval_ns = interval_ns;
	ret = thread_start(keep_reading, feed);
	if (!ret)
		return feed;
	say("cannot start a thread: %s", strerror(-ret));
	free(feed);
	return NULL;
}

/* The newest snapshot, or NULL if there has been none since the last call. */
struct snapshot *feed_next(struct feed *feed)
{
	return atomic_exchange(&feed->latest, NULL);
}
