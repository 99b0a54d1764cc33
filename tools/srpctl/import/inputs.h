/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The files to import, of whichever kind. */
#ifndef SRPCTL_INPUTS_H
#define SRPCTL_INPUTS_H

#include "import/libvirt.h"

/* In the order of reading: a guest refers to storages and pools. */
enum input_kind {
	INPUT_STORAGES,
	INPUT_POOLS,
	INPUT_GUEST,
	INPUT_DOMAINS,
	NR_INPUT_KINDS
};

struct input {
	char *path, *text;
	enum input_kind kind;
};

/* Start from zero. */
struct inputs {
	struct input *all;
	u32 nr;
};

int inputs_add(struct inputs *inputs, const char *path, const char *text);
int inputs_load(struct inputs *inputs, char *const *paths,
		const char *encoding);
char *inputs_import(const struct inputs *inputs,
		    const struct libvirt_options *options);
void inputs_release(struct inputs *inputs);

#endif
