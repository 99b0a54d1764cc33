// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From sectors to workloads. Each LUN has a map of the volumes on it that a rule
 * matches. Whoever changes the labels or the policy makes the maps anew, with their
 * workloads, so the IO path only searches.
 */
#include "kernel/io/volumes.h"

static void free_map(struct srp_range_map *map)
{
	if (!map)
		return;
	for (u32 i = 0; i < map->nr_sources; i++)
		srp_workload_put(map->sources[i].workload);
	kvfree(map->ranges);
	kvfree(map);
}

/* The search needs a power of two, and takes ranges at the very end for none. */
static struct srp_range_map *new_map(u32 nr_extents)
{
	u32 room = roundup_pow_of_two(2 * nr_extents + 1) + 1;
	struct srp_range_map *map;

	map = kvzalloc(struct_size(map, sources, nr_extents), GFP_KERNEL);
	if (!map)
		return NULL;
	map->ranges = kvcalloc(room, sizeof(*map->ranges), GFP_KERNEL);
	if (!map->ranges) {
		kvfree(map);
		return NULL;
	}
	for (u32 i = 1; i < room; i++)
		map->ranges[i].start = U64_MAX;
	map->nr_ranges = 1;
	map->last_found = map->ranges;
	return map;
}

static void begin_range(struct srp_range_map *map, sector_t start,
			struct srp_source *source)
{
	if (map->ranges[map->nr_ranges - 1].start != start)
		map->nr_ranges++;
	map->ranges[map->nr_ranges - 1] = (struct srp_range){ start, source };
}

static int add_extent(struct srp_range_map *map, struct srp_workloads *all,
		      const struct srp_ruleset *ruleset,
		      const struct srp_extent *extent)
{
	struct srp_source *source = &map->sources[map->nr_sources];
	size_t len = srp_title_len(extent->text);
	const struct srp_entry *rule = srp_policy_match_label(
		ruleset->policy,
		srp_labels_find(srp_labels_of(ruleset, SRP_VOLUMES),
				extent->text, len));

	if (!rule)
		return 0;
	srp_source_init(source);
	source->rank = srp_rule_rank(ruleset->policy, rule);
	source->workload = srp_workload_get(all, ruleset,
					    srp_volume_id(extent->text, len),
					    extent->text, len);
	if (!source->workload)
		return -ENOMEM;
	map->nr_sources++;
	begin_range(map, extent->start, source);
	begin_range(map, extent->end, NULL);
	return 0;
}

/*
 * Returns NULL if no rule matches a volume on the disk. What there is no memory
 * for is left out, and clears @whole.
 */
static struct srp_range_map *make_map(struct srp_workloads *all,
				      const struct srp_ruleset *ruleset,
				      u64 diskseq, bool *whole)
{
	const struct srp_labels *labels = srp_labels_of(ruleset, SRP_VOLUMES);
	const struct srp_extent *extents;
	struct srp_range_map *map;
	u32 nr;

	if (!(ruleset->policy->rule_kinds & BIT(SRP_VOLUME)))
		return NULL;
	extents = srp_labels_extents(labels, diskseq, &nr);
	map = new_map(nr);
	if (!map) {
		*whole = false;
		return NULL;
	}
	for (u32 i = 0; i < nr; i++) {
		if (add_extent(map, all, ruleset, &extents[i]))
			*whole = false;
		cond_resched();
	}
	if (!map->nr_sources) {
		free_map(map);
		return NULL;
	}
	map->nr_ranges = roundup_pow_of_two(map->nr_ranges);
	return map;
}

/* The old map goes even without memory, since it could charge the wrong volume. */
static bool remap(struct srp_volumes *volumes,
		  const struct srp_ruleset *ruleset, struct srp_lun *lun)
{
	struct srp_workloads *all = volumes->workloads;
	struct gendisk *disk = lun->q->disk;
	struct srp_range_map *map;
	bool whole = true;

	lockdep_assert_held(&volumes->mutex);
	map = make_map(all, ruleset, disk->diskseq, &whole);
	free_map(srp_queue_set_map(all->sq, lun, map));
	if (!whole)
		pr_warn_ratelimited(
			"srp %s: no memory for all of its volumes; the rest go by their cgroups until there is\n",
			disk->disk_name);
	return whole;
}

/* Takes up the host's latest labels. What fails is tried again at the next call. */
void srp_volumes_follow(struct srp_volumes *volumes)
{
	struct srp_config *config = volumes->workloads->config;
	struct srp_ruleset *ruleset;
	struct srp_lun *lun;
	bool whole = true;

	srp_config_relabel(config);
	if (READ_ONCE(volumes->serial) == READ_ONCE(config->serial))
		return;
	mutex_lock(&volumes->mutex);
	ruleset = srp_ruleset_get(config);
	if (volumes->serial != ruleset->serial)
		list_for_each_entry(lun, &volumes->luns, volumes_link)
			whole &= remap(volumes, ruleset, lun);
	WRITE_ONCE(volumes->serial, whole ? ruleset->serial : 0);
	mutex_unlock(&volumes->mutex);
	srp_ruleset_put(ruleset);
}

/* Comes before the LUN's first port. */
void srp_volumes_add(struct srp_volumes *volumes, struct srp_lun *lun)
{
	struct srp_ruleset *ruleset;

	srp_source_init(&lun->unmapped);
	lun->unmapped.workload = volumes->workloads->default_workload;
	mutex_lock(&volumes->mutex);
	list_add_tail(&lun->volumes_link, &volumes->luns);
	ruleset = srp_ruleset_get(volumes->workloads->config);
	if (!remap(volumes, ruleset, lun))
		WRITE_ONCE(volumes->serial, 0);
	mutex_unlock(&volumes->mutex);
	srp_ruleset_put(ruleset);
}

/* And this after its last, when it holds nothing. */
void srp_volumes_remove(struct srp_volumes *volumes, struct srp_lun *lun)
{
	mutex_lock(&volumes->mutex);
	list_del(&lun->volumes_link);
	free_map(srp_queue_set_map(volumes->workloads->sq, lun, NULL));
	mutex_unlock(&volumes->mutex);
}

void srp_volumes_init(struct srp_volumes *volumes,
		      struct srp_workloads *workloads)
{
	volumes->workloads = workloads;
	mutex_init(&volumes->mutex);
	INIT_LIST_HEAD(&volumes->luns);
}
