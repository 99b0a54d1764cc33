// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <glob.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "sys/sysfs.h"
#include "util/textfile.h"

/* Far above a host's report, which is the longest file. */
#define MAX_FILE_BYTES (1UL << 30)

/* A @file that begins with a slash is not the device's own. */
static char *locate(dev_t device, const char *file, char path[PATH_MAX])
{
	if (*file == '/')
		snprintf(path, PATH_MAX, "%s", file);
	else
		snprintf(path, PATH_MAX, "/sys/dev/block/%u:%u/%s",
			 major(device), minor(device), file);
	return path;
}

bool sysfs_has(dev_t device, const char *file)
{
	char path[PATH_MAX];

	return !access(locate(device, file, path), F_OK);
}

char *sysfs_read_all(dev_t device, const char *file, size_t *len)
{
	char path[PATH_MAX], *data;
	int fd = open(locate(device, file, path), O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return NULL;
	data = read_to_end(fd, MAX_FILE_BYTES, len);
	close(fd);
	return data;
}

/* Gives the first line without its newline; on failure, an empty one. */
int sysfs_read(dev_t device, const char *file, char line[SYSFS_LINE])
{
	size_t len;
	char *data = sysfs_read_all(device, file, &len);

	*line = '\0';
	if (!data)
		return -1;
	snprintf(line, SYSFS_LINE, "%.*s", (int)strcspn(data, "\n"), data);
	free(data);
	return 0;
}

int sysfs_read_number(dev_t device, const char *file, u64 *number)
{
	char line[SYSFS_LINE], *end;

	if (sysfs_read(device, file, line))
		return -1;
	*number = strtoull(line, &end, 10);
	errno = EINVAL;
	return end == line || *end ? -1 : 0;
}

/* Reads "MAJOR:MINOR". Returns what follows it, or NULL. */
const char *parse_device(const char *text, dev_t *device)
{
	unsigned long major_number;
	char *end;

	major_number = strtoul(text, &end, 10);
	if (end == text || *end != ':' || !isdigit((u8)end[1]))
		return NULL;
	*device = makedev(major_number, strtoul(end + 1, &end, 10));
	return end;
}

int sysfs_read_device(dev_t device, const char *file, dev_t *named)
{
	char line[SYSFS_LINE];

	if (sysfs_read(device, file, line))
		return -1;
	errno = EINVAL;
	return parse_device(line, named) ? 0 : -1;
}

/* Makes one write to any file of the kernel's. */
int write_attribute(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	size_t left = strlen(text);
	ssize_t put;

	if (fd < 0)
		return -1;
	/* sysfs takes a page at a time. */
	while ((put = write(fd, text, left)) > 0 && (size_t)put < left) {
		text += put;
		left -= put;
	}
	close(fd);
	if (put >= 0 && (size_t)put < left)
		errno = EIO;
	return put == (ssize_t)left ? 0 : -1;
}

int sysfs_write(dev_t device, const char *file, const char *text)
{
	char path[PATH_MAX];

	return write_attribute(locate(device, file, path), text);
}

/* The kernel's name for the device, or failing that its numbers. */
void sysfs_name(dev_t device, char name[NAME_MAX + 1])
{
	char path[PATH_MAX], real[PATH_MAX];

	if (realpath(locate(device, "", path), real))
		snprintf(name, NAME_MAX + 1, "%s", basename(real));
	else
		snprintf(name, NAME_MAX + 1, "%u:%u", major(device),
			 minor(device));
}

/* The disk of that name in /sys/block, or 0. */
dev_t sysfs_disk(const char *name)
{
	char path[PATH_MAX];
	dev_t disk = 0;

	snprintf(path, sizeof(path), "/sys/block/%s/dev", name);
	sysfs_read_device(0, path, &disk);
	return disk;
}

/* The device in whose directory @pattern first matches a file, or 0. */
static dev_t first_relative(dev_t device, const char *pattern)
{
	char path[PATH_MAX], file[PATH_MAX];
	dev_t relative = 0;
	glob_t found;

	if (!glob(locate(device, pattern, path), 0, NULL, &found)) {
		const char *match = found.gl_pathv[0] + strlen(path) -
				    strlen(pattern);

		snprintf(file, sizeof(file), "%.*s/dev",
			 (int)(strrchr(match, '/') - match), match);
		sysfs_read_device(device, file, &relative);
	}
	globfree(&found);
	return relative;
}

/* A device that is built on this one, or 0. */
dev_t sysfs_holder(dev_t device)
{
	return first_relative(device, "holders/*/dev");
}

/* One of the disk's partitions, or 0. */
dev_t sysfs_partition(dev_t disk)
{
	return first_relative(disk, "*/partition");
}

/* In a line such as "sdb held=12"; 0 if @key is not there. */
u64 number_after(const char *line, const char *key)
{
	const char *at = strstr(line, key);

	return at ? strtoull(at + strlen(key), NULL, 10) : 0;
}
