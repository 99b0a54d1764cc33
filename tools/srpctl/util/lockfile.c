// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/lockfile.h"
#include "util/message.h"

static int open_file(const char *path)
{
	int fd;

	if (!strncmp(path, RUN_DIR "/", strlen(RUN_DIR "/")) &&
	    mkdir(RUN_DIR, 0755) && errno != EEXIST)
		return fail("cannot create %s: %m", RUN_DIR);
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	return fd < 0 ? fail("cannot open %s: %m", path) : fd;
}

/* Creates the file if need be, and returns it open. Closing it unlocks it. */
int lockfile_take(const char *path)
{
	int fd = open_file(path);

	if (fd < 0 || !flock(fd, LOCK_EX))
		return fd;
	say("cannot lock %s: %m", path);
	close(fd);
	return -1;
}

/*
 * Likewise, for a lock that lasts as long as a process, so it does not wait for
 * the @rival who has it. This kind of lock can be seen without being taken.
 */
int lockfile_keep(const char *path, const char *rival)
{
	struct flock lock = { .l_type = F_WRLCK };
	int fd = open_file(path);

	if (fd < 0 || !fcntl(fd, F_OFD_SETLK, &lock))
		return fd;
	if (errno == EAGAIN)
		say("%s is running", rival);
	else
		say("cannot lock %s: %m", path);
	close(fd);
	return -1;
}

bool lockfile_is_kept(const char *path)
{
	struct flock lock = { .l_type = F_RDLCK };
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	bool kept;

	if (fd < 0)
		return false;
	kept = !fcntl(fd, F_OFD_GETLK, &lock) && lock.l_type != F_UNLCK;
	close(fd);
	return kept;
}
