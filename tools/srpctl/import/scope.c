// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * libvirt registers a domain as the machine "qemu-ID-NAME", which must pass for
 * a host name. systemd's unit for that is "machine-MACHINE.scope", escaped.
 */
#include "core/policy/labels.h"
#include "import/scope.h"
#include "util/alloc.h"

/*
 * With more, a run of "?" could also span the ID, a word and the escaped hyphen
 * of another domain whose name ends in this one's.
 */
#define MAX_ID_DIGITS 5

#define NAME_ROOM(id_digits) (SRP_MAX_MACHINE - strlen("qemu--") - (id_digits))

/* @name has no wildcards. */
static char *host_name(const char *name, size_t room)
{
	char *kept = xcalloc(strlen(name) + 1, 1);

	srp_machine_reduce(kept, room, name);
	return kept;
}

/* What is left of a domain's name in its cgroup's, before that is cut. */
char *scope_name(const char *name)
{
	return host_name(name, strlen(name));
}

/* The first @len bytes of @text, as they stand in a unit's name. */
static char *escaped(const char *text, size_t len)
{
	char *unit = xcalloc(len + 1, strlen(SRP_HYPHEN)), *end = unit;

	for (size_t i = 0; i < len; i++) {
		char c = text[i];

		if (c == '/')
			*end++ = '-';
		else if (srp_is_plain(c) || c == ':' || c == '_' ||
			 (c == '.' && i))
			*end++ = c;
		else
			end += sprintf(end, "\\x%02x", (u8)c);
	}
	return unit;
}

/* systemd puts "_" before a cgroup that could be taken for a kernel's file. */
static bool needs_underscore(const char *unit)
{
	static const char *const stems[] = { "cgroup",	"blkio",  "cpu",
					     "cpuacct", "cpuset", "devices",
					     "io",	"memory", "pids" };

	for (size_t i = 0; i < ARRAY_SIZE(stems); i++) {
		if (!strcmp(unit, stems[i]))
			return true;
	}
	return *unit == '_';
}

/* The partition /a/b is the cgroup /a.slice/a-b.slice. */
static char *slice_of(const char *partition)
{
	const char *words = partition + strspn(partition, "/");
	char *path = must(strdup(""));

	for (size_t len = 0; words[len]; len += strspn(words + len, "/")) {
		char *parent = path, *unit;

		len += strcspn(words + len, "/");
		unit = escaped(words, len);
		path = xasprintf("%s/%s%s.slice", parent,
				 needs_underscore(unit) ? "_" : "", unit);
		free(parent);
		free(unit);
	}
	return path;
}

/* A pattern for IDs of that many digits. */
static char *scope_in(const char *slice, const char *name, u32 id_digits)
{
	char *kept = host_name(name, NAME_ROOM(id_digits));
	char *unit = escaped(kept, strlen(kept)), *pattern;
	char id[MAX_ID_DIGITS + 1] = "";

	memset(id, '?', id_digits);
	pattern = xasprintf("%s/machine-qemu" SRP_HYPHEN "%s" SRP_HYPHEN
			    "%s.scope",
			    slice, id, unit);
	free(unit);
	free(kept);
	return pattern;
}

/* One for each length of the ID, so that none matches a name that only ends in @name. */
char **scope_patterns(const char *partition, const char *name, u32 *nr)
{
	char **patterns = xcalloc(MAX_ID_DIGITS, sizeof(*patterns));
	char *slice = slice_of(partition);

	for (*nr = 0; *nr < MAX_ID_DIGITS; ++*nr)
		patterns[*nr] = scope_in(slice, name, *nr + 1);
	free(slice);
	return patterns;
}
