/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a workload is called: a VM, a pod, a volume, or else a cgroup. */
#ifndef SRPCTL_NAMING_H
#define SRPCTL_NAMING_H

#include "core/policy/labels.h"

/* The examples are of "vm db 101 tag:gold". All is NULL for a nameless workload. */
struct naming {
	enum srp_kind kind; /* SRP_CGROUP if it has no label */
	char *cgroup; /* or a volume's title */
	char *label; /* NULL if it has none */
	char *title; /* for people: "vm db", or else the cgroup */
	char *name; /* "db", or else the cgroup */
	char *id; /* what tells it from a namesake: "101", or else the name */
};

/* How well a word that someone has typed fits a workload. */
enum likeness {
	UNLIKE,
	ALIKE, /* it is a part of a name, or a pattern that matches one */
	SAME
};

struct json_object;

enum srp_kind label_kind(const char *text);

void naming_init(struct naming *naming, const char *cgroup, const char *label);
void naming_release(struct naming *naming);
void namings_tell_apart(struct naming *first, size_t count, size_t stride);
bool naming_is_same(const struct naming *a, const struct naming *b);
enum likeness naming_likeness(const struct naming *naming, const char *word);
void put_naming(struct json_object *object, const struct naming *naming);

const struct srp_entry *naming_label_rule(const struct naming *naming,
					  const struct srp_policy *policy);
const struct srp_entry *naming_owner(const struct naming *naming,
				     const struct srp_policy *policy,
				     bool *its_own);

#endif
