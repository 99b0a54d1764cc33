// SPDX-License-Identifier: GPL-2.0-or-later
#include "doctor/subjects.h"
#include "labels/volume_table.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/message.h"
#include "util/naming.h"

/* Long enough for udev to answer an event that is on its way. */
#define UDEV_GRACE_NS NSEC_PER_SEC

void inventory_take(struct inventory *inventory)
{
	*inventory = (struct inventory){};
	cgroups_list(&inventory->cgroups);
	label_table_load(&names_table, &inventory->names);
}

void inventory_add_volumes(struct inventory *inventory)
{
	struct volumes *volumes = &inventory->volumes;

	if (inventory->has_volumes)
		return;
	inventory->has_volumes = true;
	say_into(&inventory->failure);
	if (!volumes_scan(volumes) && label_table_exists(&volumes_table) &&
	    !volume_table_is_current(volumes)) {
		volumes_release(volumes);
		sleep_ns(UDEV_GRACE_NS);
		volumes_scan(volumes);
	}
	say_into(NULL);
}

void inventory_release(struct inventory *inventory)
{
	cgroups_release(&inventory->cgroups);
	srp_labels_release(&inventory->names);
	volumes_release(&inventory->volumes);
	free(inventory->failure);
}

/* The rule that its name falls under, or NULL. */
const struct srp_entry *volume_rule(const struct srp_policy *policy,
				    const struct volume *volume)
{
	char *text = volume_label_text(volume);
	const struct srp_label label = { .kind = SRP_VOLUME, .text = text };
	const struct srp_entry *rule = srp_policy_match_label(policy, &label);

	free(text);
	return rule;
}

/* One of the disks beneath it or its thin pool that is @inside the domain, or is not. */
const struct queue *volume_disk(const struct volumes *volumes,
				const struct volume *volume,
				const struct domain *domain, bool inside)
{
	if (volume->pool)
		volume = volumes_find(volumes, volume->pool);
	for (u32 i = 0; volume && i < volume->nr_extents; i++) {
		const struct queue *disk =
			volumes_disk(volumes, volume->extents[i].diskseq);

		if (inside == (disk->disk == domain->via.disk ||
			       domain_lun(domain, disk->disk)))
			return disk;
	}
	return NULL;
}

/* @label may be NULL. */
static struct subject *add(struct subjects *subjects, const char *path,
			   const struct srp_label *label)
{
	struct subject subject = { .path = path };

	if (label) {
		subject.text = must(strdup(label->text));
		subject.label = *label;
		subject.label.text = subject.text;
	}
	subjects->all = xgrow(subjects->all, subjects->nr, sizeof(subject));
	subjects->all[subjects->nr] = subject;
	return &subjects->all[subjects->nr++];
}

static void add_cgroup(struct subjects *subjects,
		       const struct srp_policy *policy,
		       const struct srp_labels *names, const char *path)
{
	size_t len = strlen(path);
	struct srp_machine machine;

	add(subjects, path, srp_cgroup_label(names, path, len, &machine))
		->rule = srp_policy_owner(policy, names, path, &len);
}

static void add_volume(struct subjects *subjects,
		       const struct srp_policy *policy, const char *text)
{
	const struct srp_label label = { .kind = SRP_VOLUME, .text = text };

	add(subjects, NULL, &label)->rule = srp_policy_match_label(policy,
								   &label);
}

/* A workload of any host brings its own label, unless its scope's name tells more. */
static void add_load(struct subjects *subjects, const struct srp_policy *policy,
		     const struct srp_load *load)
{
	struct srp_label label = {
		.text = load->label,
		.key = load->name,
		.key_len = strlen(load->name),
	};
	struct srp_labels own = { .all = &label };
	struct srp_machine machine;

	if (*load->name != '/') {
		if (strchr(load->label ?: load->name, ' '))
			add_volume(subjects, policy, load->label ?: load->name);
		return;
	}
	if (load->label && strchr(load->label, ' ') &&
	    !srp_machine_label(&machine, label.key, label.key_len)) {
		label.kind = label_kind(load->label);
		own.nr = 1;
	}
	add_cgroup(subjects, policy, &own, load->name);
}

/* A guest counts from when it is configured, and a volume if it is in the domain. */
void subjects_gather(struct subjects *subjects,
		     const struct inventory *inventory,
		     const struct domain *domain,
		     const struct srp_policy *policy,
		     const struct srp_tree *tree)
{
	const struct volumes *volumes = &inventory->volumes;
	const struct srp_labels *names = &inventory->names;

	*subjects = (struct subjects){};
	add_cgroup(subjects, policy, names, "/");
	for (u32 i = 1; i < inventory->cgroups.nr; i++)
		add_cgroup(subjects, policy, names,
			   inventory->cgroups.paths[i]);
	for (u32 i = 0; i < names->nr; i++)
		add_cgroup(subjects, policy, names, names->all[i].key);
	for (u32 i = 0; i < volumes->nr; i++) {
		char *text = volume_label_text(&volumes->all[i]);

		if (volume_disk(volumes, &volumes->all[i], domain, true))
			add_volume(subjects, policy, text);
		free(text);
	}
	for (u32 i = tree->nr_pools; i < tree->nr_nodes; i++)
		if (tree->nodes[i].load->name)
			add_load(subjects, policy, tree->nodes[i].load);
}

void subjects_release(struct subjects *subjects)
{
	for (u32 i = 0; i < subjects->nr; i++)
		free(subjects->all[i].text);
	free(subjects->all);
}

/* Whether the rule would take it, if there were no other. */
bool subject_matches(const struct subject *subject,
		     const struct srp_entry *rule)
{
	if (rule->kind == SRP_CGROUP)
		return subject->path && subject->path[1] &&
		       srp_pattern_match(rule->name, subject->path,
					 strlen(subject->path));
	return subject->text && subject->label.kind == rule->kind &&
	       srp_label_matches(rule, &subject->label);
}
