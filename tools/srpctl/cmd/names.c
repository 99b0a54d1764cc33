// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "labels/watcher.h"
#include "sys/label_table.h"
#include "util/clock.h"
#include "util/command.h"
#include "util/message.h"
#include "util/spelling.h"

static struct names names;
static bool watch, dry_run;

/* Prints the table and, when watching, each later one that differs. */
static int show(void)
{
	char *last = label_table_read(&names_table);

	for (bool first = true;; first = false) {
		char *text = names_draw_up(&names, last);

		sources_tell_news(&names.sources);
		if (first || strcmp(text, last) != 0)
			fputs(text, stdout);
		free(last);
		last = text;
		if (!watch || fflush(stdout))
			break;
		sleep_ns(WATCH_ROUND_NS);
	}
	free(last);
	return 0;
}

static int refresh(void)
{
	u32 counts[SRP_NR_KINDS] = {};
	struct srp_labels labels;

	if (names_refresh(&names))
		return -1;
	label_table_load(&names_table, &labels);
	for (u32 i = 0; i < labels.nr; i++)
		counts[labels.all[i].kind]++;
	printf("Named %u Proxmox guest%s and %u pod%s.\n", counts[SRP_VM],
	       plural(counts[SRP_VM]), counts[SRP_POD],
	       plural(counts[SRP_POD]));
	srp_labels_release(&labels);
	return 0;
}

/* A slip of the keyboard must not take every guest's name away. */
static int check_place(const char *directory)
{
	if (directory && access(directory, F_OK) && errno == ENOENT)
		return fail("cannot find %s: %m", directory);
	return 0;
}

static int run_names(char *const *operands)
{
	int ret;

	(void)operands;
	if (check_place(names.cgroups) ||
	    (!watch && (check_place(names.pve) || check_place(names.pods))))
		return -1;
	if (dry_run)
		ret = show();
	else
		ret = watch ? watcher_run(&names) : refresh();
	names_release(&names);
	return ret;
}

static const struct flag flags[] = {
	{
		.name = "watch",
		.help = "Go on, and look again every 2 s",
		.set = &watch,
	},
	{
		.name = "dry-run",
		.help = "Print the table instead; needs no module",
		.set = &dry_run,
	},
	{
		.name = "pve",
		.argument = "DIR",
		.help = "Proxmox's configuration (default: " PVE_DIR ")",
		.text = &names.pve,
	},
	{
		.name = "pods",
		.argument = "DIR",
		.help = "The pods' logs (default: " PODS_DIR ")",
		.text = &names.pods,
	},
	{
		.name = "cgroups",
		.argument = "DIR",
		.help = "The root of the cgroups (default: where they are mounted)",
		.text = &names.cgroups,
	},
	{},
};

const struct command names_command = {
	.name = "names",
	.summary = "Tell the module the names of Proxmox guests and of pods",
	.details =
		"vm and pod rules match these names. srp-names.service runs this with --watch\n"
		"once the module is loaded. If it stops, or a source does, what is running keeps\n"
		"its last names. libvirt's domains need none of this.",
	.example = "srpctl names --dry-run",
	.flags = flags,
	.run = run_names,
};
