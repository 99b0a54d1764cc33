/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One line of a policy as people type it, cut into its parts. */
#ifndef SRPCTL_LINE_H
#define SRPCTL_LINE_H

#include "core/policy/policy.h"

struct setting {
	char *key; /* in lower case */
	char *value; /* with its unit, and no blank; NULL if there is no "=" */
	size_t start, end; /* in the line */
};

struct line {
	char *keyword; /* in lower case; NULL if the line has no word */
	enum srp_kind kind; /* SRP_NR_KINDS if that is no keyword */
	char *name; /* NULL if it has none */
	struct setting *settings;
	u32 nr_settings;
	size_t end; /* of its last word, which a comment may follow */
};

#define for_each_setting(setting, line)                                       \
	for (const struct setting *setting = (line)->settings;                \
	     (setting) && (setting) < (line)->settings + (line)->nr_settings; \
	     (setting)++)

void line_split(struct line *line, const char *text);
char *line_subject(const struct line *line);
void line_release(struct line *line);

#endif
