/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The names by which admins know cgroups and ranges of sectors. */
#ifndef SRP_LABELS_H
#define SRP_LABELS_H

#include "core/policy/policy.h"

/* A title is a kind and one name: "vm db", "pod billing/web", "volume san/db". */
#define SRP_MAX_TITLE (sizeof("volume") + SRP_MAX_NAME)

/* The last line of every table, and so all of an empty one. */
#define SRP_LABELS_END "end\n"

/* One VM, pod or volume. */
struct srp_label {
	enum srp_kind kind;
	/* Its title, and then any other names, each after one space. */
	const char *text;
	/* What it is found by: its cgroup's path, or a volume's title. */
	const char *key;
	u32 key_len;
	u64 sectors; /* a volume's size */
	u8 reduced_to; /* see machine.c; 0 for a label from a table */
};

/* Part of a volume. Its sectors count from the start of the whole disk. */
struct srp_extent {
	u64 diskseq;
	u64 start, end;
	const char *text; /* its label's */
};

/* A table, never changed once built. */
struct srp_labels {
	struct srp_label *all; /* by key */
	struct srp_extent *extents; /* by disk and start; none overlap */
	u32 nr, nr_extents;
	char *words; /* into which both point */
};

/* systemd's escape in a unit's name, and the longest name of a machine. */
#define SRP_HYPHEN "\\x2d"
#define SRP_MAX_MACHINE 64

/* Where the label of a machine's scope is made. */
struct srp_machine {
	struct srp_label label;
	char text[sizeof("vm ") + SRP_MAX_MACHINE];
};

/* Not isalnum(), which follows the locale, or in the kernel Latin-1. */
static inline bool srp_is_plain(char c)
{
	return isascii(c) && isalnum(c);
}

static inline size_t srp_title_len(const char *text)
{
	size_t len = strcspn(text, " ");

	return text[len] ? len + 1 + strcspn(text + len + 1, " ") : len;
}

/* labels.c */
int srp_labels_parse(struct srp_labels *labels, unsigned int kinds,
		     const char *text, size_t len, struct srp_error *err);
bool srp_labels_complete(const char *text, size_t len);
void srp_labels_release(struct srp_labels *labels);
const struct srp_label *srp_labels_find(const struct srp_labels *labels,
					const char *key, size_t len);
const struct srp_extent *srp_labels_extents(const struct srp_labels *labels,
					    u64 diskseq, u32 *nr);

/* machine.c */
bool srp_machine_label(struct srp_machine *machine, const char *path,
		       size_t len);
const struct srp_label *srp_cgroup_label(const struct srp_labels *labels,
					 const char *path, size_t len,
					 struct srp_machine *machine);
void srp_machine_reduce(char *kept, size_t room, const char *pattern);
bool srp_machine_stem(char *kept, const char *pattern);
bool srp_machine_match(const char *pattern, const struct srp_label *label);

#endif
