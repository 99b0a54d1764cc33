// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The targets' parameters, as the kernel prints them:
 *
 *   linear   DEVICE OFFSET
 *   crypt    CIPHER KEY IV_OFFSET DEVICE OFFSET [COUNT OPTION...]
 *   striped  COUNT CHUNK [DEVICE OFFSET]...
 *   mirror   LOG COUNT ARGUMENT... COUNT [DEVICE OFFSET]... [COUNT FEATURE...]
 *   thin     POOL ID [ORIGIN]
 */
#include "sys/dm_segment.h"
#include "sys/sysfs.h"
#include "util/alloc.h"

static void skip_words(const char **text, u64 count)
{
	while (count-- && **text) {
		*text += strcspn(*text, " ");
		*text += strspn(*text, " ");
	}
}

static u64 take_number(const char **text)
{
	u64 number = strtoull(*text, NULL, 10);

	skip_words(text, 1);
	return number;
}

/* All of them, or none. */
static void take_legs(struct dm_segment *segment, const char *text, u64 count)
{
	struct dm_leg leg;

	while (segment->nr_legs < count && parse_device(text, &leg.device)) {
		skip_words(&text, 1);
		if (!isdigit((u8)*text))
			break;
		leg.offset = take_number(&text);
		segment->legs = xgrow(segment->legs, segment->nr_legs,
				      sizeof(leg));
		segment->legs[segment->nr_legs++] = leg;
	}
	if (segment->nr_legs < count)
		segment->nr_legs = 0;
}

/* Fills in the rest of a segment that has its type. Free its legs. */
void dm_segment_parse(struct dm_segment *segment, const char *params)
{
	u64 count = 0;

	if (!strcmp(segment->type, "linear")) {
		count = 1;
	} else if (!strcmp(segment->type, "crypt")) {
		skip_words(&params, 3);
		count = 1;
	} else if (!strcmp(segment->type, "striped")) {
		count = take_number(&params);
		segment->chunk = take_number(&params);
	} else if (!strcmp(segment->type, "mirror")) {
		skip_words(&params, 1);
		skip_words(&params, take_number(&params));
		count = take_number(&params);
	} else if (!strcmp(segment->type, "thin")) {
		parse_device(params, &segment->pool);
	}
	take_legs(segment, params, count);
}

/*
 * Where on a leg its share begins of the segment's sectors from @sector on. So a
 * run of the segment is, on each leg, the run between the places of its two ends.
 */
u64 dm_leg_sector(const struct dm_segment *segment, u32 leg, u64 sector)
{
	u64 before = sector - segment->start;

	if (segment->chunk) {
		u64 chunks = before / segment->chunk;
		u32 turn = chunks % segment->nr_legs;

		before = (chunks / segment->nr_legs + (leg < turn)) *
				 segment->chunk +
			 (leg == turn ? before % segment->chunk : 0);
	}
	return segment->legs[leg].offset + before;
}
