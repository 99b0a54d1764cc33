// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/lockfile.h"
#include "util/message.h"

/* Creates the file if need be, and returns it open. Closing it unlocks it. */
int lockfile_take(const char *path)
{
	int fd;

	if (!strncmp(path, RUN_DIR "/", strlen(RUN_DIR "/")) &&
	    mkdir(RUN_DIR, 0755) && errno != EEXIST)
		return fail("cannot create %s: %m", RUN_DIR);
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (fd < 0)
		return fail("cannot open %s: %m", path);
	if (!flock(fd, LOCK_EX))
		return fd;
	say("cannot lock %s: %m", path);
	close(fd);
	return -1;
}
