// SPDX-License-Identifier: GPL-2.0-or-later
#include "import/inputs.h"
#include "util/command.h"
#include "util/textfile.h"

static struct libvirt_options options;
static const char *encoding;

static int check_import(void)
{
	const char *cgroup = options.cgroup;

	if (cgroup && options.exact)
		return fail("--exact does not go with --cgroup");
	if (cgroup && (*cgroup != '/' || strpbrk(cgroup, " \t\n")))
		return fail(
			"--cgroup takes a pattern that starts with / and has no spaces, not '%s'",
			cgroup);
	return 0;
}

/* The output goes into a policy, so it is all or nothing. */
static int run_import(char *const *operands)
{
	struct inputs inputs = {};
	char *lines = NULL;

	if (!inputs_load(&inputs, operands, encoding))
		lines = inputs_import(&inputs, &options);
	inputs_release(&inputs);
	if (!lines)
		return -1;
	fputs(lines, stdout);
	free(lines);
	return 0;
}

static const struct flag flags[] = {
	{ .name = "disks",
	  .argument = "TARGETS",
	  .help = "Only these of a domain's disks are on the LUN, such as vda,vdb",
	  .text = &options.disks },
	{ .name = "device",
	  .argument = "PATH",
	  .help = "The LUN, among several devices in <blkiotune>",
	  .text = &options.device },
	{ .name = "exact",
	  .help = "Print cgroup rules for just this domain, with no bursts",
	  .set = &options.exact },
	{ .name = "cgroup",
	  .argument = "PATTERN",
	  .help = "Print one such rule, for a domain in that cgroup",
	  .text = &options.cgroup },
	ENCODING_FLAG(encoding),
	{},
};

const struct command import_command = {
	.name = "import",
	.summary = "Turn libvirt's or Proxmox's IO limits into policy lines",
	.details =
		"Reads what 'virsh dumpxml' prints, or Proxmox's ID.conf, storage.cfg and\n"
		"user.cfg, and prints pools and vm and volume rules. A FILE may be a directory,\n"
		"such as /etc/pve, or - for standard input. What a rule cannot say is named on\n"
		"standard error. The earlier line wins, so put these above the policy's own.",
	.example = "srpctl import db1.xml | cat - policy.conf >new.conf",
	.operands = { "FILE..." },
	.flags = flags,
	.check = check_import,
	.run = run_import,
};
