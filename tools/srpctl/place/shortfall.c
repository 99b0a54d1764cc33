// SPDX-License-Identifier: GPL-2.0-or-later
#include "place/shortfall.h"
#include "region/verdict.h"
#include "sys/cgroups.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/units.h"

/* In less time than this, starting the command outweighs its IO. */
#define LEAST_NS NSEC_PER_SEC
#define ENOUGH 0.95
/* Less than this part of the time in the device is no wait. */
#define TELLING_WAIT 0.25

/* What a cgroup did on the LUNs of one domain. */
struct done {
	u64 bytes, ios;
	u64 queue_us, device_us; /* the second is not known on several LUNs */
};

static struct done read_done(const struct queue *queue, const char *cgroup)
{
	const struct cgroups cgroups = { .mount = cgroups_mount() };
	char *text = cgroups.mount ? cgroup_read(&cgroups, cgroup, "io.stat") :
				     NULL;
	struct done done = {};
	struct domain domain;

	domain_read(&domain, queue);
	for (char *rest = text; rest;) {
		const char *line = strsep(&rest, "\n");
		dev_t disk;

		if (!parse_device(line, &disk) ||
		    (disk != queue->disk && !domain_lun(&domain, disk)))
			continue;
		done.bytes += number_after(line, " rbytes=") +
			      number_after(line, " wbytes=");
		done.ios += number_after(line, " rios=") +
			    number_after(line, " wios=");
		done.queue_us += number_after(line, " srp.queue_usec=");
		done.device_us += number_after(line, " srp.device_usec=");
	}
	domain_release(&domain);
	free(text);
	free(cgroups.mount);
	return done;
}

/* Its last period is still in the reports. */
static bool was_at_limit(const char *path, const char *cgroup)
{
	struct cluster cluster;
	bool limited = false;
	char *failure;

	if (!cluster_gather_quietly(&cluster, path, &failure)) {
		for (u32 i = 0; i < cluster.step.tree.nr_nodes; i++)
			limited |= !strcmp(cluster.namings[i].cgroup ?: "",
					   cgroup) &&
				   is_at_limit(&cluster, i);
	}
	cluster_release(&cluster);
	free(failure);
	return limited;
}

static char *find_cause(const struct candidate *lun, const char *cgroup,
			struct done done, double seconds)
{
	double outstanding = (double)(done.queue_us + done.device_us) / 1e6 /
			     seconds;
	double queue_ms = (double)done.queue_us / 1e3 / (double)done.ios;
	double device_ms = (double)done.device_us / 1e3 / (double)done.ios;

	if (!done.device_us)
		return xasprintf("srp held each for %.1f ms", queue_ms);
	if (outstanding < to_requests(BUSY_DEPTH))
		return xasprintf("it had none under way for %.0f%% of the time",
				 100 * (1 - outstanding));
	if (queue_ms < TELLING_WAIT * device_ms)
		return xasprintf(
			"srp hardly held them, but it sent only %.0f at once, and the array took %.1f ms over each",
			outstanding, device_ms);
	return xasprintf("srp held each for %.1f ms, since %s", queue_ms,
			 was_at_limit(lun->path, cgroup) ?
				 "the pool / is at its limit" :
				 "the array had no more to give");
}

/* Call it while the cgroup still exists. */
void shortfall_tell(const struct candidate *lun, const char *cgroup,
		    u64 promised, u64 elapsed_ns)
{
	double seconds = (double)elapsed_ns / NSEC_PER_SEC;
	struct done done;
	char *cause;

	if (elapsed_ns < LEAST_NS)
		return;
	done = read_done(&lun->queue, cgroup);
	if ((double)done.bytes >= ENOUGH * (double)promised * seconds)
		return;
	if (!done.bytes || !done.ios) {
		say("warning: the command did no IO on %s, where its rate was reserved",
		    lun->path);
		return;
	}
	cause = find_cause(lun, cgroup, done, seconds);
	say("warning: the command got %.2f MiB/s of the %.2f promised. With its IOs of %.0f KiB that takes %.0f a second, and it did %.0f: %s",
	    to_mib(done.bytes) / seconds, to_mib(promised),
	    (double)done.bytes / (double)done.ios / 1024,
	    (double)promised * (double)done.ios / (double)done.bytes,
	    (double)done.ios / seconds, cause);
	free(cause);
}
