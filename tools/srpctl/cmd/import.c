// SPDX-License-Identifier: GPL-2.0-or-later
#include "core/policy/policy.h"
#include "import/vm_scope.h"
#include "import/vm_tuning.h"
#include "util/alloc.h"
#include "util/command.h"

static const char *disks, *device, *cgroup;
static bool exact;
static FILE *rules;

static int check_import(void)
{
	if (cgroup && exact)
		return fail("--exact does not go with --cgroup");
	if (cgroup && (*cgroup != '/' || strpbrk(cgroup, " \t\n")))
		return fail(
			"--cgroup takes a pattern that starts with / and has no spaces, not '%s'",
			cgroup);
	return 0;
}

/* By way of the parser, so that what is printed is sure to be taken. */
static int print_rule(const char *pattern, const char *keys)
{
	char *text = xasprintf("cgroup %s%s", pattern, keys);
	char line[SRP_MAX_LINE + 1];
	struct srp_policy *policy;
	struct srp_error err;
	int ret = srp_policy_load(text, strlen(text), &policy, &err);

	free(text);
	if (ret)
		return fail("the domain makes no valid rule: %s", err.text);
	srp_entry_print(policy->rules.entries, line, sizeof(line));
	fprintf(rules, "%s\n", line);
	srp_policy_free(policy);
	return 0;
}

static int print_for_id(const char *slice, const char *name, u32 id_digits,
			const char *keys)
{
	char *scope = vm_scope(name, id_digits);
	char *pattern = xasprintf("%s/%s", slice, scope);
	int ret = print_rule(pattern, keys);

	free(pattern);
	free(scope);
	return ret;
}

static int print_rules(xmlNode *domain, const char *name, const char *keys)
{
	char *partition =
		xml_text(xml_child(xml_child(domain, "resource"), "partition"));
	char *slice = vm_slice(partition ?: "/machine");
	int ret = 0;

	if (exact || vm_name_is_cut(name)) {
		for (u32 digits = 1; !ret && digits <= MAX_ID_DIGITS; digits++)
			ret = print_for_id(slice, name, digits, keys);
	} else {
		ret = print_for_id(slice, name, 0, keys);
	}
	free(slice);
	free(partition);
	return ret;
}

static int check_cgroup_known(xmlNode *domain, const char *name)
{
	char *type = xml_attribute(domain, "type");
	bool qemu = type && (!strcmp(type, "kvm") || !strcmp(type, "qemu"));

	free(type);
	if (!qemu)
		return fail_of(
			domain,
			"the domain's type is neither kvm nor qemu; give its cgroup with --cgroup");
	if (!name)
		return fail_of(domain, "the domain has no <name>");
	if (!vm_name_shows(name))
		return fail_of(
			domain,
			"libvirt keeps nothing of the name '%s' in the cgroup's; give that with --cgroup",
			name);
	return 0;
}

static char *read_keys(xmlNode *domain)
{
	struct vm_tuning tuning = {};

	if (read_iotune(&tuning, domain, disks) ||
	    read_blkiotune(&tuning, domain, device))
		return NULL;
	return vm_tuning_keys(&tuning, domain);
}

static int import(xmlNode *domain)
{
	char *name, *keys = NULL;
	int ret = -1;

	if (!xml_is(domain, "domain"))
		return fail_of(
			domain,
			"this is a <%s>, not the <domain> that 'virsh dumpxml' prints",
			xml_name(domain));
	name = xml_text(xml_child(domain, "name"));
	if (cgroup || !check_cgroup_known(domain, name))
		keys = read_keys(domain);
	if (keys && !*keys)
		say_of(domain,
		       "no setting is carried over; the rule only makes the domain a workload");
	if (keys)
		ret = cgroup ? print_rule(cgroup, keys) :
			       print_rules(domain, name, keys);
	free(keys);
	free(name);
	return ret;
}

static int import_file(const char *path, bool alone)
{
	xmlDoc *document = xml_read(path);
	xmlNode *domain = document ? xml_first_root(document) : NULL;
	int ret = domain ? 0 : -1;

	if (domain && (cgroup || disks || device) &&
	    (!alone || xmlNextElementSibling(domain)))
		ret = fail("--cgroup, --disks and --device are for one domain");
	for (; domain && !ret; domain = xmlNextElementSibling(domain))
		ret = import(domain);
	xmlFreeDoc(document);
	return ret;
}

/* The output is often appended to a policy, so it is all or nothing. */
static int run_import(char *const *operands)
{
	char *text;
	size_t len;
	int ret = 0;

	rules = must(open_memstream(&text, &len));
	for (char *const *path = operands; *path && !ret; path++)
		ret = import_file(*path, !operands[1]);
	if (fclose(rules))
		out_of_memory();
	if (!ret)
		fputs(text, stdout);
	free(text);
	return ret;
}

static const struct flag flags[] = {
	{ .name = "disks",
	  .argument = "TARGETS",
	  .help = "Only these disks are on the LUN, such as vda,vdb",
	  .text = &disks },
	{ .name = "device",
	  .argument = "PATH",
	  .help = "The LUN, among several devices in <blkiotune>",
	  .text = &device },
	{ .name = "exact",
	  .help = "Match no domain whose name only ends in this one's",
	  .set = &exact },
	{ .name = "cgroup",
	  .argument = "PATTERN",
	  .help = "The domain's cgroup, if not where systemd puts it",
	  .text = &cgroup },
	{},
};

const struct command import_command = {
	.name = "import",
	.summary = "Turn a libvirt domain's IO tuning into policy lines",
	.details =
		"Reads <iotune> and <blkiotune> from what 'virsh dumpxml' prints, and prints a\n"
		"rule for each domain's cgroup. What a rule cannot say is named on standard error.\n"
		"The file - is standard input. Put the rules above any that matches all VMs.",
	.example = "srpctl import db1.xml >>policy.conf",
	.operands = { "DOMAIN.xml..." },
	.flags = flags,
	.check = check_import,
	.run = run_import,
};
