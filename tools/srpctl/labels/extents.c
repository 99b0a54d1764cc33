// SPDX-License-Identifier: GPL-2.0-or-later
#include "labels/extents.h"
#include "util/alloc.h"

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

void extents_add(struct extents *extents, struct extent extent)
{
	if (extent.start >= extent.end)
		return;
	extents->all = xgrow(extents->all, extents->nr, sizeof(extent));
	extents->all[extents->nr++] = extent;
}

static int by_place(const void *left, const void *right)
{
	const struct extent *a = left, *b = right;

	if (a->diskseq != b->diskseq)
		return COMPARE(a->diskseq, b->diskseq);
	return COMPARE(a->start, b->start);
}

static int by_volume(const void *left, const void *right)
{
	const struct extent *a = left, *b = right;

	return COMPARE(a->volume, b->volume) ?: by_place(a, b);
}

static void put_in_order(struct extents *extents,
			 int (*order)(const void *, const void *))
{
	if (extents->nr)
		qsort(extents->all, extents->nr, sizeof(*extents->all), order);
}

/* A volume's own extents may touch, or, while its table changes, repeat. */
static void join_neighbours(struct extents *extents)
{
	struct extent *last = NULL;
	u32 kept = 0;

	put_in_order(extents, by_volume);
	for (u32 i = 0; i < extents->nr; i++) {
		const struct extent *next = &extents->all[i];

		if (last && last->volume == next->volume &&
		    last->diskseq == next->diskseq &&
		    last->end >= next->start) {
			last->end = max(last->end, next->end);
		} else {
			last = &extents->all[kept++];
			*last = *next;
		}
	}
	extents->nr = kept;
}

static void note_overlap(struct extents *extents, const struct extent *one,
			 const struct extent *other)
{
	struct overlap overlap = {
		.volumes = { min(one->volume, other->volume),
			     max(one->volume, other->volume) },
		.diskseq = one->diskseq,
	};

	for (u32 i = 0; i < extents->nr_overlaps; i++)
		if (!memcmp(extents->overlaps[i].volumes, overlap.volumes,
			    sizeof(overlap.volumes)))
			return;
	extents->overlaps = xgrow(extents->overlaps, extents->nr_overlaps,
				  sizeof(overlap));
	extents->overlaps[extents->nr_overlaps++] = overlap;
}

/*
 * Leaves to each volume the sectors that it alone maps, in order of volume and place.
 *
 * Going up a disk, @open is the extent that reaches furthest so far, less the part
 * of it that has been kept or contested.
 */
void extents_settle(struct extents *extents)
{
	struct extents settled = {};
	struct extent open = {};

	join_neighbours(extents);
	put_in_order(extents, by_place);
	for (u32 i = 0; i < extents->nr; i++) {
		struct extent next = extents->all[i], alone = open;
		u64 contested_to = min(open.end, next.end);

		if (next.diskseq != open.diskseq || next.start >= open.end) {
			extents_add(&settled, open);
			open = next;
			continue;
		}
		note_overlap(&settled, &open, &next);
		alone.end = next.start;
		extents_add(&settled, alone);
		if (next.end > open.end)
			open = next;
		open.start = max(alone.start, contested_to);
	}
	extents_add(&settled, open);
	put_in_order(&settled, by_volume);
	extents_release(extents);
	*extents = settled;
}

void extents_release(struct extents *extents)
{
	free(extents->all);
	free(extents->overlaps);
}
