// SPDX-License-Identifier: GPL-2.0-or-later
#include <blkid.h>
#include <fcntl.h>
#include <unistd.h>

#include "region/signature.h"
#include "util/alloc.h"
#include "util/message.h"

/* libblkid's IO is not aligned, so it gets a buffered descriptor of its own. */
static blkid_probe open_probe(const struct region *region, int flags)
{
	int fd = open(region->path, flags | O_CLOEXEC);
	blkid_probe probe;

	if (fd < 0) {
		say("cannot open %s: %m", region->path);
		return NULL;
	}
	/* What is cached may be older than another host's mkfs. */
	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);

	probe = must(blkid_new_probe());
	if (blkid_probe_set_device(probe, fd, 0, 0)) {
		say("cannot look for signatures on %s: %m", region->path);
		blkid_free_probe(probe);
		close(fd);
		return NULL;
	}
	blkid_probe_enable_superblocks(probe, true);
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE |
							 BLKID_SUBLKS_MAGIC |
							 BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(probe, true);
	blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC |
							BLKID_PARTS_FORCE_GPT);
	return probe;
}

static void close_probe(blkid_probe probe)
{
	int fd = blkid_probe_get_fd(probe);

	blkid_free_probe(probe);
	close(fd);
}

/* Returns 1 for a signature, 0 if there are no more, and -1 on failure. */
static int next_signature(const struct region *region, blkid_probe probe,
			  char name[SIGNATURE_NAME_BYTES])
{
	const char *type = "unknown";
	int ret = blkid_do_probe(probe);

	if (ret < 0)
		return fail("cannot look for signatures on %s: %m",
			    region->path);
	if (ret)
		return 0;
	if (!blkid_probe_lookup_value(probe, "PTTYPE", &type, NULL)) {
		snprintf(name, SIGNATURE_NAME_BYTES, "%s partition table",
			 type);
		return 1;
	}
	blkid_probe_lookup_value(probe, "TYPE", &type, NULL);
	snprintf(name, SIGNATURE_NAME_BYTES, "%s signature", type);
	return 1;
}

/* Returns 1 and names the first signature, 0 if there is none, or -1. */
int signature_find(const struct region *region, char name[SIGNATURE_NAME_BYTES])
{
	blkid_probe probe = open_probe(region, O_RDONLY);
	int ret;

	if (!probe)
		return -1;
	ret = next_signature(region, probe, name);
	close_probe(probe);
	return ret;
}

/* Some lie at the device's far end, where writing the region would not reach. */
int signature_wipe_all(const struct region *region)
{
	blkid_probe probe = open_probe(region, O_RDWR);
	char name[SIGNATURE_NAME_BYTES];
	int ret;

	if (!probe)
		return -1;
	while ((ret = next_signature(region, probe, name)) > 0) {
		if (blkid_do_wipe(probe, false)) {
			ret = fail("cannot wipe the %s from %s: %m", name,
				   region->path);
			break;
		}
		say("wiped the %s from %s", name, region->path);
	}
	close_probe(probe);
	return ret;
}
