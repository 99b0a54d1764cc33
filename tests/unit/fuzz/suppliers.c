// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * All that labels are made from, and the tables that they make. An input has two
 * parts, with a form feed between them, and each reader takes what it needs.
 */
#include "fuzz.h"
#include "labels/extents.h"
#include "labels/guest_label.h"
#include "labels/pods.h"
#include "sys/dm_segment.h"

#define DISKS 2
#define SECTORS 32
#define VOLUMES 4

static void check_table(const char *text)
{
	struct srp_labels labels = {};
	struct srp_error err = {};

	if (srp_labels_parse(&labels, SRP_LABEL_KINDS, text, strlen(text),
			     &err)) {
		must(err.text[0]);
		labels.nr = 0;
		labels.nr_extents = 0;
	}
	for (u32 i = 0; i < labels.nr; i++) {
		const struct srp_label *label = &labels.all[i];

		must(srp_labels_find(&labels, label->key, label->key_len) ==
		     label);
		must(srp_title_len(label->text) <= SRP_MAX_TITLE);
	}
	for (u32 i = 0; i < labels.nr_extents; i++) {
		const struct srp_extent *extent = &labels.extents[i];

		must(extent->start < extent->end);
		must(!i || extent[-1].diskseq < extent->diskseq ||
		     extent[-1].end <= extent->start);
	}
	srp_labels_release(&labels);
}

/* No file can give a label that would have the whole table refused. */
static void check_label(char *label)
{
	struct draft draft = {};
	struct srp_labels labels;
	char *text;

	if (!label)
		return;
	draft_add(&draft, label, "/a");
	text = draft_finish(&draft);
	label_table_parse(&names_table, text, &labels);
	must(labels.nr == 1 && !strcmp(labels.all->text, label));
	srp_labels_release(&labels);
	free(text);
	free(label);
}

static void check_guest(const char *config, const char *user_cfg)
{
	struct guest guest = { .path = "101.conf" };
	struct sources sources = {};
	struct pve_pools pools;

	pve_config_parse(&guest.config, config);
	pve_pools_parse(&pools, user_cfg);
	guest.id = pools.nr ? pools.members->id : 101;
	guest.pool = pve_pool_of(&pools, guest.id);
	check_label(guest_label(&guest, &sources));
	pve_pools_release(&pools);
	pve_config_release(&guest.config);
	sources_release(&sources);
}

/* Each sector is the next on one leg of a stripe, and on every leg of the others. */
static void check_segment(const char *type, const char *params)
{
	struct dm_segment segment = { .start = 5 };

	snprintf(segment.type, sizeof(segment.type), "%s", type);
	dm_segment_parse(&segment, params);
	for (u32 leg = 0; leg < segment.nr_legs; leg++) {
		u64 next = segment.legs[leg].offset;

		for (u64 i = 0; i < SECTORS; i++) {
			must(dm_leg_sector(&segment, leg, segment.start + i) ==
			     next);
			next += !segment.chunk ||
				i / segment.chunk % segment.nr_legs == leg;
		}
	}
	free(segment.legs);
}

/* Against a list, for each sector, of the volumes that map it. */
static void check_extents(const u8 *data, size_t size)
{
	u8 mappers[DISKS][SECTORS] = {}, owners[DISKS][SECTORS] = {};
	struct extents extents = {};
	bool contested = false;

	for (size_t i = 0; i + 2 < size && i < 24; i += 3) {
		struct extent extent = { data[i] % VOLUMES,
					 data[i] / VOLUMES % DISKS,
					 data[i + 1] % SECTORS,
					 data[i + 2] % SECTORS };

		extents_add(&extents, extent);
		for (u64 at = extent.start; at < extent.end; at++)
			mappers[extent.diskseq][at] |= BIT(extent.volume);
	}
	extents_settle(&extents);
	for (u32 i = 0; i < extents.nr; i++) {
		const struct extent *extent = &extents.all[i];

		for (u64 at = extent->start; at < extent->end; at++) {
			must(!owners[extent->diskseq][at]);
			owners[extent->diskseq][at] = BIT(extent->volume);
		}
	}
	for (int i = 0; i < DISKS * SECTORS; i++) {
		u8 all = mappers[i / SECTORS][i % SECTORS];
		bool shared = all & (all - 1);

		must(owners[i / SECTORS][i % SECTORS] == (shared ? 0 : all));
		contested |= shared;
	}
	must(contested == !!extents.nr_overlaps);
	extents_release(&extents);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	static const char *const types[] = { "linear", "crypt", "striped",
					     "mirror", "thin" };
	char *first = strndup((const char *)data, size), *second = first;
	char *table;

	strsep(&second, "\f");
	check_table(first);
	must(asprintf(&table, "%s\n" SRP_LABELS_END, first) > 0);
	check_table(table);
	check_guest(first, second ?: first);
	check_label(pod_label(first, second ?: "pod1"));
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		check_segment(types[i], first);
	check_extents(data, size);
	free(table);
	free(first);
	return 0;
}
