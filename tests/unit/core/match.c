// SPDX-License-Identifier: GPL-2.0-or-later
/* Patterns against fnmatch(), and the choice of a rule against a plain search. */
#include <fnmatch.h>

#include "check.h"

#define PATH_ROOM 32

static void make_path(char *path, const char *letters, u32 longest_name)
{
	for (u32 depth = between(1, 3); depth--;) {
		*path++ = '/';
		for (u32 len = between(1, longest_name); len--;)
			*path++ = letters[between(0, strlen(letters) - 1)];
	}
	*path = '\0';
}

static bool libc_matches(const char *pattern, const char *path)
{
	return !fnmatch(pattern, path, FNM_PATHNAME | FNM_NOESCAPE);
}

static bool pattern_agrees_with_libc(void)
{
	char pattern[PATH_ROOM], path[PATH_ROOM + 2];
	size_t len;
	bool match;

	make_path(pattern, "aab\\***?", 5);
	make_path(path, "aaaabb\\*?", 7);
	match = libc_matches(pattern, path);
	len = strlen(path);
	strcat(path, "/a");
	check_that(srp_pattern_match(pattern, path, len) == match,
		   "%s against %.*s", pattern, (int)len, path);
	return match;
}

static const char *search(const struct srp_policy *policy, const char *path)
{
	const char *first = NULL;

	for (u32 i = policy->rules.nr; i--;) {
		const char *name = policy->rules.entries[i].name;

		if (!strcmp(name, path))
			return name;
		if (libc_matches(name, path))
			first = name;
	}
	return first;
}

static struct srp_policy *make_rules(void)
{
	struct text text = {};

	for (u32 nr = between(0, 8); nr--;) {
		char pattern[PATH_ROOM];

		make_path(pattern, one_in(2) ? "ab" : "ab*?", 2);
		append(&text, "cgroup %s\n", pattern);
	}
	return policy_of(&text);
}

static void owner_is_the_nearest_match(const struct srp_policy *lun,
				       const struct srp_policy *local,
				       const struct srp_policy *both)
{
	const char *due = NULL;
	const struct srp_entry *rule;
	char path[PATH_ROOM];
	size_t len;

	make_path(path, "ab", 2);
	rule = srp_policy_owner(both, NULL, path, &len);
	while (*path) {
		due = search(local, path) ?: search(lun, path);
		if (due)
			break;
		*strrchr(path, '/') = '\0';
	}
	check(len == (strlen(path) ?: 1));
	check(due ? rule->name && !strcmp(rule->name, due) : !rule->name);
}

int main(int argc, char **argv)
{
	u32 matches = 0;

	take_seed(argc, argv);
	for (int round = 0; round < 400000; round++)
		matches += pattern_agrees_with_libc();
	check(matches > 5000);

	for (int round = 0; round < 3000; round++) {
		struct srp_policy *lun = make_rules(), *local = make_rules();
		struct srp_policy *both = srp_policy_overlay(lun, local);
		struct srp_error err;

		check(!srp_policy_link(both, &err));
		for (int i = 0; i < 20; i++)
			owner_is_the_nearest_match(lun, local, both);
		srp_policy_free(both);
		srp_policy_free(local);
		srp_policy_free(lun);
	}
	return 0;
}
