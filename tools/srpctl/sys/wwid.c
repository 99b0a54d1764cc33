// SPDX-License-Identifier: GPL-2.0-or-later
#include <fnmatch.h>

#include "sys/wwid.h"
#include "util/alloc.h"

#define MAP_PREFIX "mpath-"

/* multipath has a digit for the type of a SCSI designator, where the kernel has a word. */
static const struct {
	const char *word;
	char digit;
} designators[] = { { "t10.", '1' }, { "eui.", '2' }, { "naa.", '3' } };

/* And one underscore for each run of spaces. */
static void respell(const char *text, bool scsi, char wwid[SYSFS_LINE])
{
	char *end = wwid;

	for (size_t i = 0; scsi && i < ARRAY_SIZE(designators); i++) {
		size_t len = strlen(designators[i].word);

		if (end == wwid &&
		    !strncasecmp(text, designators[i].word, len)) {
			*end++ = designators[i].digit;
			text += len;
		}
	}
	for (; *text && end < wwid + SYSFS_LINE - 1; text++) {
		if (isgraph((u8)*text) && *text != '/')
			*end++ = *text;
		else if (isgraph((u8)text[1]))
			*end++ = '_';
	}
	*end = '\0';
}

/* As 'multipath -ll' shows it. Empty if the disk has none. */
const char *wwid_of(const struct queue *queue, char wwid[SYSFS_LINE])
{
	char line[SYSFS_LINE];

	if (!sysfs_read(queue->disk, "dm/uuid", line))
		respell(strncmp(line, MAP_PREFIX, strlen(MAP_PREFIX)) ?
				"" :
				line + strlen(MAP_PREFIX),
			false, wwid);
	else if (!sysfs_read(queue->disk, "wwid", line))
		respell(line, false, wwid);
	else if (!sysfs_read(queue->disk, "device/wwid", line))
		respell(line, true, wwid);
	else
		*wwid = '\0';
	return wwid;
}

/* The pattern may be spelt in either way. */
bool wwid_matches(const char *pattern, const char *wwid)
{
	char respelt[SYSFS_LINE];

	respell(pattern, true, respelt);
	return *wwid && (!fnmatch(pattern, wwid, FNM_CASEFOLD) ||
			 !fnmatch(respelt, wwid, FNM_CASEFOLD));
}

/* A SCSI disk's target, or a namespace's subsystem. A map has one for each path. */
static void find_targets(const struct queue *queue, glob_t *found)
{
	char *pattern = xasprintf(
		queue_is_namespace(queue) ?
			"/sys/block/%s/device" :
			"/sys/block/%s{,/slaves/*}/device/scsi_disk/../..",
		queue->name);

	glob(pattern, GLOB_BRACE, NULL, found);
	free(pattern);
}

static bool same_directory(const char *one, const char *other)
{
	char first[PATH_MAX], second[PATH_MAX];

	return realpath(one, first) && realpath(other, second) &&
	       !strcmp(first, second);
}

/* Whether this machine reaches both through one target. */
bool same_array(const struct queue *one, const struct queue *other)
{
	glob_t first, second;
	bool same = false;

	find_targets(one, &first);
	find_targets(other, &second);
	for (size_t i = 0; i < first.gl_pathc; i++)
		for (size_t j = 0; j < second.gl_pathc; j++)
			same = same || same_directory(first.gl_pathv[i],
						      second.gl_pathv[j]);
	globfree(&first);
	globfree(&second);
	return same;
}

/* The path of a file about the LUN, with room for a suffix. To be freed. */
char *wwid_file(const char *directory, const struct queue *queue)
{
	char wwid[SYSFS_LINE];

	return xasprintf("%s/%.*s", directory, NAME_MAX - 8,
			 *wwid_of(queue, wwid) ? wwid : queue->name);
}
