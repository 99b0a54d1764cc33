// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sys/openers.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/textfile.h"

/* udev's probes and srpctl's own readings come and go. */
#define LOOKS 10
#define PAUSE_NS (100 * NSEC_PER_MSEC)

/* Asks no file system, since one of them may be stalled. */
static bool leads_to(const char *link, const struct statx *wanted)
{
	struct statx info;

	if (statx(AT_FDCWD, link, AT_STATX_DONT_SYNC, STATX_TYPE | STATX_INO,
		  &info))
		return false;
	if (S_ISBLK(wanted->stx_mode))
		return S_ISBLK(info.stx_mode) &&
		       info.stx_rdev_major == wanted->stx_rdev_major &&
		       info.stx_rdev_minor == wanted->stx_rdev_minor;
	return info.stx_dev_major == wanted->stx_dev_major &&
	       info.stx_dev_minor == wanted->stx_dev_minor &&
	       info.stx_ino == wanted->stx_ino;
}

/* The link's own mode tells how the file was opened. */
static bool is_for_writing(const char *link)
{
	struct stat info;

	return !lstat(link, &info) && info.st_mode & 0200;
}

static char *describe(long pid)
{
	char *directory = xasprintf("/proc/%ld", pid);
	char *name = read_system_file(directory, "comm");
	char *text = xasprintf("%.*s (pid %ld)", (int)strcspn(name ?: "", "\n"),
			       name ?: "", pid);

	free(name);
	free(directory);
	return text;
}

static char *look(const struct statx *wanted, bool writers_only)
{
	char *opener = NULL;
	glob_t links;

	glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, NULL, &links);
	for (size_t i = 0; i < links.gl_pathc && !opener; i++) {
		const char *link = links.gl_pathv[i];
		long pid = strtol(link + strlen("/proc/"), NULL, 10);

		if (pid != getpid() && leads_to(link, wanted) &&
		    (!writers_only || is_for_writing(link)))
			opener = describe(pid);
	}
	globfree(&links);
	return opener;
}

/* "name (pid N)" of another process that keeps open what @fd is, to be freed; or NULL. */
char *opener_of(int fd, bool writers_only)
{
	struct statx wanted;

	if (statx(fd, "", AT_EMPTY_PATH, STATX_TYPE | STATX_INO, &wanted))
		return NULL;
	for (int looks = 1;; looks++) {
		char *opener = look(&wanted, writers_only);

		if (!opener || looks == LOOKS)
			return opener;
		free(opener);
		sleep_ns(PAUSE_NS);
	}
}
