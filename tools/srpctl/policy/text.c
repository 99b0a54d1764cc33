// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/text.h"
#include "util/alloc.h"
#include "util/unicode.h"

/* NULL if it cannot be read. */
struct srp_policy *policy_of(const char *stored_text)
{
	struct srp_policy *policy = NULL;
	struct srp_error err;

	if (srp_policy_load(stored_text, strlen(stored_text), &policy, &err) ==
	    -ENOMEM)
		out_of_memory();
	return policy;
}

/* It is linked as far as it can be. */
struct srp_policy *policy_copy(const struct srp_policy *policy)
{
	struct srp_policy *copy = must(srp_policy_new(policy));
	struct srp_error err;

	if (srp_policy_link(copy, &err) == -ENOMEM)
		out_of_memory();
	return copy;
}

char *policy_text(const struct srp_policy *policy)
{
	size_t size = srp_policy_print(policy, NULL, 0) + 1;
	char *text = xcalloc(size, 1);

	srp_policy_print(policy, text, size);
	return text;
}

/* One line, without its newline. */
char *entry_text(const struct srp_entry *entry)
{
	size_t size = srp_entry_print(entry, NULL, 0) + 1;
	char *text = xcalloc(size, 1);

	srp_entry_print(entry, text, size);
	return text;
}

char *policy_stored_text(const struct srp_policy *policy)
{
	size_t size = srp_policy_print_stored(policy, NULL, 0) + 1;
	char *text = xcalloc(size, 1);

	srp_policy_print_stored(policy, text, size);
	return text;
}

/* Without the words that the first release cannot read. */
char *policy_plain_text(const struct srp_policy *policy)
{
	struct srp_policy *copy = must(srp_policy_new(policy));
	char *text;

	srp_policy_drop_needs(copy);
	text = policy_stored_text(copy);
	srp_policy_free(copy);
	return text;
}

/* @text may come from the LUN, and hold anything. */
void print_lines(const char *prefix, const char *text)
{
	while (*text) {
		size_t len = strcspn(text, "\n");
		char *line = must(strndup(text, len));

		print_plain(prefix, line);
		free(line);
		text += len + (text[len] == '\n');
	}
}

/* Likewise, but tabs stay. */
void print_as_written(const char *text)
{
	while (*text) {
		size_t len = strcspn(text, "\t\n");
		char *piece = must(strndup(text, len));
		char *plain = plain_text(piece);

		printf("%s%c", plain, text[len] ?: '\n');
		free(plain);
		free(piece);
		text += len + !!text[len];
	}
}
