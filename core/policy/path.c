// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The paths of pools and cgroups, and patterns for them. The kernel's
 * glob_match() will not do: it takes a backslash for an escape, and lets a star
 * run past a slash.
 */
#include "core/policy/path.h"

/* 0 for "/", 1 for "/a". */
u32 srp_path_depth(const char *path)
{
	u32 depth = 0;

	for (; *path; path++)
		depth += *path == '/' && path[1];
	return depth;
}

/* The length of the parent of the path that is @len long: 1 for "/". */
size_t srp_path_parent(const char *path, size_t len)
{
	while (len > 1 && path[--len] != '/')
		;
	return len;
}

/* Whether @path is @top, or lies below it. */
bool srp_path_within(const char *path, const char *top)
{
	size_t len = strlen(top);

	return !strcmp(top, "/") ||
	       (!strncmp(path, top, len) && (!path[len] || path[len] == '/'));
}

/*
 * On a mismatch only the last star takes one more character: what an earlier
 * one could gain, it can too. So the time is at most the product of the lengths.
 */
bool srp_pattern_match(const char *pattern, const char *path, size_t len)
{
	const char *end = path + len, *star = NULL, *resume = NULL;

	while (path < end) {
		if (*pattern == '*') {
			star = ++pattern;
			resume = path;
		} else if (*pattern == *path ||
			   (*pattern == '?' && *path != '/')) {
			if (*path == '/')
				star = NULL;
			pattern++;
			path++;
		} else if (star && *resume != '/') {
			pattern = star;
			path = ++resume;
		} else {
			return false;
		}
	}
	while (*pattern == '*')
		pattern++;
	return !*pattern;
}
