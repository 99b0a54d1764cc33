// SPDX-License-Identifier: GPL-2.0-or-later
/* Who is alive and which slot to take, from a region in memory. */
#include "core/region/peers.h"
#include "fixture.h"

#define SLOTS 4
#define PERIOD_NS NSEC_PER_SEC

struct cluster {
	struct srp_peers peers;
	struct srp_report hosts[SLOTS];
	u8 *region;
	u64 now;
};

static u8 *slot_at(struct cluster *c, u32 slot)
{
	return c->region + srp_slot_offset(&c->peers.super, slot);
}

static void release_peers(void *peers)
{
	srp_peers_release(peers);
}

/* The host that beats in slot 0 is "a", the next "b", and so on. */
static struct cluster *format(struct kunit *test)
{
	static const u8 uuid[SRP_UUID_BYTES] = { 1 };
	struct cluster *c = test_alloc(test, sizeof(*c));
	struct srp_super super;

	srp_super_init(&super, uuid, SLOTS, 1);
	c->region = test_alloc(test, srp_slot_offset(&super, SLOTS));
	KUNIT_ASSERT_EQ(test, srp_peers_init(&c->peers, &super, 0), 0);
	KUNIT_ASSERT_EQ(test, kunit_add_action(test, release_peers, &c->peers),
			0);
	for (u32 i = 0; i < SLOTS; i++) {
		srp_slot_encode_unused(slot_at(c, i), uuid);
		c->hosts[i].host[0] = 'a' + i;
		c->hosts[i].boot_id = 1 + i;
	}
	return c;
}

static void beat(struct cluster *c, unsigned int slots)
{
	for (u32 i = 0; i < SLOTS; i++) {
		if (!(slots & BIT(i)))
			continue;
		c->hosts[i].sequence++;
		srp_slot_encode(slot_at(c, i), c->peers.super.uuid,
				&c->hosts[i]);
	}
}

static bool observe(struct cluster *c, u64 after_ns)
{
	c->now += after_ns;
	return srp_peers_observe(&c->peers, c->region, c->now, PERIOD_NS);
}

/* Runs @periods in which the mask @beating write. Returns the mask of the live. */
static unsigned int live_after(struct cluster *c, u32 periods,
			       unsigned int beating)
{
	unsigned int live = 0;

	while (periods--) {
		beat(c, beating);
		observe(c, PERIOD_NS);
	}
	for (u32 i = 0; i < SLOTS; i++)
		live |= srp_peer_live(&c->peers.slots[i]) << i;
	return live;
}

static void dead_after_three_still_periods(struct kunit *test)
{
	struct cluster *c = format(test);

	KUNIT_EXPECT_EQ(test, live_after(c, 2, 0x3), 0x3);
	KUNIT_EXPECT_EQ(test, live_after(c, 2, 0x1), 0x3);
	KUNIT_EXPECT_EQ(test, live_after(c, 1, 0x1), 0x1);
	KUNIT_EXPECT_EQ(test, live_after(c, 1, 0x3), 0x3);
	c->hosts[1].flags = SRP_HOST_LEFT;
	KUNIT_EXPECT_EQ(test, live_after(c, 1, 0x3), 0x1);
}

static void death_takes_both_reads_and_time(struct kunit *test)
{
	struct cluster *c = format(test);

	live_after(c, 2, 0x1);
	for (int i = 0; i < 10; i++)
		observe(c, PERIOD_NS / 10);
	KUNIT_EXPECT_EQ(test, live_after(c, 0, 0), 0x1);
	live_after(c, 1, 0x1);
	observe(c, 60 * PERIOD_NS);
	KUNIT_EXPECT_EQ(test, live_after(c, 0, 0), 0x1);
}

static void failed_read_starts_the_count_again(struct kunit *test)
{
	struct cluster *c = format(test);

	live_after(c, 2, 0x1);
	live_after(c, 2, 0);
	srp_peers_pause(&c->peers, c->now);
	KUNIT_EXPECT_EQ(test, live_after(c, 2, 0), 0x1);
	KUNIT_EXPECT_EQ(test, live_after(c, 1, 0), 0);
}

static void slower_peer_is_judged_by_its_own_period(struct kunit *test)
{
	struct cluster *c = format(test);

	c->hosts[0].period_ms = 4000;
	live_after(c, 2, 0x1);
	KUNIT_EXPECT_EQ(test, live_after(c, 8, 0), 0x1);
	KUNIT_EXPECT_EQ(test, live_after(c, 4, 0), 0);
}

static void torn_slot_is_a_missed_beat(struct kunit *test)
{
	struct cluster *c = format(test);

	live_after(c, 2, 0x1);
	beat(c, 0x1);
	slot_at(c, 0)[100] ^= 1;
	KUNIT_EXPECT_EQ(test, live_after(c, 2, 0), 0x1);
	KUNIT_EXPECT_EQ(test, c->peers.slots[0].report.sequence, 2);
	KUNIT_EXPECT_EQ(test, srp_peers_choose(&c->peers, "a"), -EAGAIN);
	KUNIT_EXPECT_EQ(test, live_after(c, 1, 0), 0);
	KUNIT_EXPECT_EQ(test, srp_peers_choose(&c->peers, "a"), 0);
}

static void newcomer_believes_hearsay_until_it_sees_a_beat(struct kunit *test)
{
	struct cluster *c = format(test);

	c->hosts[0].dead[0] = 0x2;
	KUNIT_EXPECT_EQ(test, live_after(c, 1, 0x3), 0x1);
	KUNIT_EXPECT_EQ(test, live_after(c, 1, 0x3), 0x3);
}

static void reads_reach_one_slot_past_the_used(struct kunit *test)
{
	struct cluster *c = format(test);

	live_after(c, 1, 0x1);
	KUNIT_EXPECT_EQ(test, c->peers.window, 2);
	beat(c, 0x7);
	KUNIT_EXPECT_FALSE(test, observe(c, PERIOD_NS));
	KUNIT_EXPECT_TRUE(test, observe(c, 0));
	KUNIT_EXPECT_EQ(test, live_after(c, 0, 0), 0x7);
}

static void chooses_own_then_free_then_dead(struct kunit *test)
{
	struct cluster *c = format(test);

	live_after(c, 2, 0x3);
	KUNIT_EXPECT_EQ(test, srp_peers_choose(&c->peers, "b"), 2);
	live_after(c, 3, 0x1);
	KUNIT_EXPECT_EQ(test, srp_peers_choose(&c->peers, "b"), 1);
	KUNIT_EXPECT_EQ(test, srp_peers_choose(&c->peers, "new"), 2);
	live_after(c, 2, 0xd);
	KUNIT_EXPECT_EQ(test, srp_peers_choose(&c->peers, "new"), 1);
}

static void full_region_and_foreign_data_give_no_slot(struct kunit *test)
{
	struct cluster *c = format(test);

	live_after(c, 1, 0xf);
	KUNIT_EXPECT_EQ(test, srp_peers_choose(&c->peers, "new"), -EAGAIN);
	live_after(c, 1, 0xf);
	KUNIT_EXPECT_EQ(test, srp_peers_choose(&c->peers, "new"), -ENOSPC);
	memset(slot_at(c, 3), 0, SRP_BLOCK);
	KUNIT_EXPECT_EQ(test, live_after(c, 5, 0x7), 0x7);
	KUNIT_EXPECT_EQ(test, srp_peers_choose(&c->peers, "d"), -ENOSPC);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(dead_after_three_still_periods),
	KUNIT_CASE(death_takes_both_reads_and_time),
	KUNIT_CASE(failed_read_starts_the_count_again),
	KUNIT_CASE(slower_peer_is_judged_by_its_own_period),
	KUNIT_CASE(torn_slot_is_a_missed_beat),
	KUNIT_CASE(newcomer_believes_hearsay_until_it_sees_a_beat),
	KUNIT_CASE(reads_reach_one_slot_past_the_used),
	KUNIT_CASE(chooses_own_then_free_then_dead),
	KUNIT_CASE(full_region_and_foreign_data_give_no_slot),
	{},
};

static struct kunit_suite suite = {
	.name = "srp_peers",
	.test_cases = cases,
};

kunit_test_suite(suite);
