// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether the module knows the names and volumes that the rules speak of. */
#include <unistd.h>

#include "doctor/findings.h"
#include "labels/volume_table.h"
#include "labels/watcher.h"
#include "util/alloc.h"

#define START_WATCHER \
	"Run 'systemctl start srp-names', or without systemd keep 'srpctl names --watch' running."
#define UDEV_CONTROL "/run/udev/control"
#define UDEV_RULE "90-srp-labels.rules"
#define UDEV_RULES \
	"/{etc,run,lib,usr/lib,usr/local/lib}/udev/rules.d/" UDEV_RULE

/* Without the module there is no table, and that is told elsewhere. */
static bool has_table(struct findings *findings, const char *check,
		      const struct label_table *table)
{
	if (label_table_exists(table))
		return true;
	if (sysfs_has(0, "/sys/module/srp_iosched")) {
		found(findings, LEVEL_PROBLEM, check,
		      "The loaded module is too old for vm, pod and volume rules.");
		cure(findings, "Run 'srpctl reload' to load the new one.");
	}
	return false;
}

static void pass_on(struct findings *findings, const char *complaint)
{
	found(findings, LEVEL_WARNING, "names", "%s", complaint);
	cure(findings,
	     "Mend that. Until then, what is running keeps its last names.");
}

/* A host with only libvirt has nothing to watch. */
static void check_unwatched_names(struct findings *findings)
{
	struct names names = {};
	char *last = label_table_read(&names_table);
	char *text = names_draw_up(&names, last);

	if (strcmp(text, last) != 0) {
		found(findings, LEVEL_PROBLEM, "names",
		      "The module's names of guests and pods are out of date, and nothing renews them.");
		cure(findings, START_WATCHER);
	} else if (strcmp(text, SRP_LABELS_END) != 0 ||
		   !access(PVE_DIR, F_OK) || !access(PODS_DIR, F_OK)) {
		found(findings, LEVEL_WARNING, "names",
		      "Nothing keeps the module's names current, so a new or changed guest or pod will miss its rule.");
		cure(findings, START_WATCHER);
	}
	for (u32 i = 0; i < names.sources.now.nr_complaints; i++)
		pass_on(findings, names.sources.now.complaints[i]);
	names_release(&names);
	free(text);
	free(last);
}

void check_names(struct findings *findings)
{
	u32 before = findings->nr;
	char *complaints, *rest;

	if (!has_table(findings, "names", &names_table))
		return;
	switch (watcher_state(&complaints)) {
	case WATCHER_ABSENT:
		check_unwatched_names(findings);
		break;
	case WATCHER_STUCK:
		found(findings, LEVEL_PROBLEM, "names",
		      "'srpctl names --watch' is stuck, so a new or changed guest or pod misses its rule.");
		cure(findings,
		     "See whether 'ls " PVE_DIR
		     "' answers, and run 'systemctl restart srp-names'.");
		break;
	case WATCHER_AT_WORK:
		for (rest = complaints; rest && *rest;)
			pass_on(findings, strsep(&rest, "\n"));
		break;
	}
	free(complaints);
	if (findings->nr == before)
		found(findings, LEVEL_OK, "names",
		      "The module's names of VMs and pods are current.");
}

/* An empty file, or a link to /dev/null, masks those that come after it. */
static bool has_udev_rule(void)
{
	struct stat info;
	glob_t files;
	bool has = !glob(UDEV_RULES, GLOB_BRACE, NULL, &files) &&
		   !stat(files.gl_pathv[0], &info) && info.st_size;

	globfree(&files);
	return has;
}

static void check_volume_table(struct findings *findings,
			       const struct volumes *volumes)
{
	if (!volume_table_is_current(volumes)) {
		found(findings, LEVEL_PROBLEM, "volumes",
		      "The module's table of volumes is out of date, so IO may be charged to the wrong one.");
		cure(findings, "Run 'srpctl volumes --refresh'.");
	}
	if (access(UDEV_CONTROL, F_OK)) {
		found(findings, LEVEL_WARNING, "volumes",
		      "udev is not running, so the table of volumes will not follow LVM's changes.");
		cure(findings,
		     "Start it, or run 'srpctl volumes --refresh' after each change.");
	} else if (!has_udev_rule()) {
		found(findings, LEVEL_WARNING, "volumes",
		      "udev lacks " UDEV_RULE
		      ", so the table of volumes will not follow LVM's changes.");
		cure(findings,
		     "Install the srpctl package, or run 'make install-tools'.");
	}
}

static void check_overlaps(struct findings *findings,
			   const struct volumes *volumes,
			   const struct srp_policy *policy)
{
	for (u32 i = 0; i < volumes->extents.nr_overlaps; i++) {
		const struct overlap *overlap = &volumes->extents.overlaps[i];
		const struct volume *one = &volumes->all[overlap->volumes[0]];
		const struct volume *other = &volumes->all[overlap->volumes[1]];

		found(findings,
		      volume_rule(policy, one) || volume_rule(policy, other) ?
			      LEVEL_PROBLEM :
			      LEVEL_WARNING,
		      "volumes",
		      "%s and %s map the same sectors of %s, so IO there counts for neither.",
		      one->name, other->name,
		      volumes_disk(volumes, overlap->diskseq)->name);
		cure(findings,
		     "One is stale, and writing to it would damage the other. If 'lvs' lacks it, use 'dmsetup remove'; if not, 'lvchange --refresh'.");
	}
}

/* Returns whether the rule misses some or all of the volume's IO. */
static bool check_reach(struct findings *findings,
			const struct volumes *volumes,
			const struct volume *volume,
			const struct domain *domain,
			const struct srp_policy *policy)
{
	const struct srp_entry *rule = volume_rule(policy, volume);
	const struct queue *stray = volume_disk(volumes, volume, domain, false);

	if (volume->pool) {
		const struct volume *pool = volumes_find(volumes, volume->pool);

		found(findings,
		      volume_rule(policy, pool) == rule ? LEVEL_WARNING :
							  LEVEL_PROBLEM,
		      "volumes",
		      "The rule for %s matches %s, a thin LV, which cannot be told by its sectors.",
		      rule->name, volume->name);
		cure(findings,
		     "Match its pool, with 'volume %s', or its VM, with a vm rule.",
		     pool->name);
	} else if (stray) {
		found(findings, LEVEL_PROBLEM, "volumes",
		      "Part of %s lies on %s, which is not under this policy, so its rule misses that IO.",
		      volume->name, stray->name);
		cure(findings,
		     "Add that LUN with 'srpctl join REGION --lun %s'.",
		     stray->path);
	}
	return volume->pool || stray;
}

/* One example is enough for each rule. */
static void check_rules_reach(struct findings *findings,
			      const struct volumes *volumes,
			      const struct domain *domain,
			      const struct srp_policy *policy)
{
	bool *told = xcalloc(policy->rules.nr, sizeof(*told));

	for (u32 i = 0; i < volumes->nr; i++) {
		const struct volume *volume = &volumes->all[i];
		const struct srp_entry *rule = volume_rule(policy, volume);

		if (rule && !told[rule - policy->rules.entries] &&
		    volume_disk(volumes, volume, domain, true))
			told[rule - policy->rules.entries] = check_reach(
				findings, volumes, volume, domain, policy);
	}
	free(told);
}

void check_volumes(struct findings *findings, const struct inventory *inventory,
		   const struct domain *domain, const struct srp_policy *policy)
{
	const struct volumes *volumes = &inventory->volumes;
	u32 before = findings->nr;

	if (!has_table(findings, "volumes", &volumes_table))
		return;
	if (inventory->failure) {
		found(findings, LEVEL_PROBLEM, "volumes",
		      "The volumes are not known: %s.", inventory->failure);
		cure(findings, "See whether 'dmsetup table' works.");
		return;
	}
	check_volume_table(findings, volumes);
	check_overlaps(findings, volumes, policy);
	check_rules_reach(findings, volumes, domain, policy);
	if (findings->nr == before)
		found(findings, LEVEL_OK, "volumes",
		      "The module's table of volumes is current, and udev keeps it so.");
}
