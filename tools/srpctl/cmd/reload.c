// SPDX-License-Identifier: GPL-2.0-or-later
#include <signal.h>
#include <unistd.h>

#include "labels/names.h"
#include "labels/supply.h"
#include "labels/volume_table.h"
#include "revise/handover.h"
#include "sys/label_table.h"
#include "sys/module.h"
#include "sys/rescan.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/message.h"
#include "util/spelling.h"

static bool json;

typedef int (*visitor)(const struct domain *domain, struct json_object *memo);

static int visit_domains(visitor act, struct json_object *memo)
{
	u32 count;
	struct queue *queues = domain_queues(&count);
	int ret = 0;

	for (u32 i = 0; !ret && i < count; i++) {
		struct domain domain;

		if (domain_read(&domain, &queues[i]))
			ret = act(&domain, memo);
		domain_release(&domain);
	}
	free(queues);
	return ret;
}

static int check(const struct domain *domain, struct json_object *memo)
{
	(void)memo;
	return handover_check(domain);
}

static int unload(struct json_object *memo)
{
	if (label_table_exists(&names_table)) {
		char *names = label_table_read(&names_table);

		json_object_object_add(memo, "names",
				       must(json_object_new_string(names)));
		free(names);
	}
	return visit_domains(handover_take_down, memo) ?: module_unload();
}

/* First, so that each VM and volume has its rule at its first IO. */
static int restore_labels(struct json_object *memo)
{
	struct json_object *names = json_object_object_get(memo, "names");

	if (!names || !label_table_exists(&names_table))
		return supply_labels();
	return names_restore(json_object_get_string(names)) |
	       volume_table_refresh();
}

static int build(struct json_object *memo, bool reloaded)
{
	struct json_object *document = document_new(), *results;
	int ret = restore_labels(memo);
	u32 count;

	put_bool(document, "reloaded", reloaded);
	results = put_array(document, "domains");
	ret |= handover_build(memo, results);
	count = json_object_array_length(results);
	if (json) {
		document_finish(document);
		return ret;
	}
	json_object_put(document);
	if (reloaded && !ret)
		printf("Reloaded %s, and restored %u domain%s.\n", MODULE_NAME,
		       count, plural(count));
	return ret;
}

/* Whatever fails, the domains are built again on the module that there is. */
static int replace_module(void)
{
	struct json_object *memo;
	int ret;

	if (module_check_installed() || visit_domains(check, NULL))
		return -1;
	memo = handover_load();
	ret = unload(memo);
	if (module_load())
		ret = fail(
			"IO goes on, but outside the policy. Once the module loads, run 'srpctl reload' again to bring everything back");
	else
		ret |= build(memo, !ret);
	json_object_put(memo);
	return ret;
}

static int run_reload(char *const *operands)
{
	static const int ignored[] = { SIGHUP, SIGINT, SIGPIPE };
	int lock, ret;

	(void)operands;
	if (geteuid())
		return fail(
			"reload replaces a kernel module; run this as root");
	lock = lockfile_take(DOMAINS_LOCK);
	if (lock < 0)
		return -1;
	for (size_t i = 0; i < ARRAY_SIZE(ignored); i++)
		signal(ignored[i], SIG_IGN);
	ret = replace_module();
	close(lock);
	return ret;
}

static const struct flag flags[] = {
	JSON_FLAG(json),
	{},
};

const struct command reload_command = {
	.name = "reload",
	.summary = "Replace the running module by the installed one",
	.details =
		"Leaves every region, reloads the module and joins again, with the same name,\n"
		"LUNs and local rules. IO goes on meanwhile, but for that moment nothing limits it.",
	.example = "srpctl reload",
	.flags = flags,
	.run = run_reload,
};
