// SPDX-License-Identifier: GPL-2.0-or-later
/* The region's parts, to bytes and back. Offsets are Documentation/region.md's. */
#include "core/region/ondisk.h"
#include "fixture.h"

static const u8 uuid[SRP_UUID_BYTES] = { 1 },
		other_uuid[SRP_UUID_BYTES] = { 2 };

/* Changes one word of a part, and mends its checksum. */
static void forge(void *part, size_t offset, u32 value)
{
	__le32 *words = part;

	words[offset / 4] = cpu_to_le32(value);
	words[2] = cpu_to_le32(srp_crc(&words[3], le32_to_cpu(words[3]) - 12));
}

static struct srp_report *two_loads(struct kunit *test)
{
	struct srp_policy *policy =
		test_policy(test, "cgroup /a reservation=5 limit=9 shares=3");
	struct srp_report *report = test_report(test);

	memset(report->host, 'h', SRP_MAX_HOST_NAME);
	report->boot_id = U64_MAX;
	report->sequence = 1ULL << 40;
	test_load(test, report, policy, "/a", 100)->device_ns = U32_MAX;
	test_load(test, report, policy, "/b", SRP_MAX_IOPS);
	return report;
}

static void checksum_is_crc32c(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, srp_crc("123456789", 9), 0xe3069283);
}

static void superblock(struct kunit *test)
{
	static const u32 nonsense[][2] = {
		{ 32, 0 }, { 36, 0 },	 { 36, 257 },	  { 40, 1025 },
		{ 44, 0 }, { 44, 4097 }, { 48, 8 << 20 }, { 52, 4 << 20 },
	};
	void *block = test_alloc(test, SRP_BLOCK);
	struct srp_super super, found;

	KUNIT_EXPECT_EQ(test, srp_super_decode(block, &found), -ENODATA);
	srp_super_init(&super, uuid, SRP_MAX_HOSTS, SRP_MAX_SLOT_WORKLOADS);
	srp_super_encode(block, &super);
	KUNIT_ASSERT_EQ(test, srp_super_decode(block, &found), 0);
	KUNIT_EXPECT_MEMEQ(test, &found, &super, sizeof(super));
	forge(block, 32, SRP_FORMAT_VERSION + 1);
	KUNIT_EXPECT_EQ(test, srp_super_decode(block, &found),
			-EPROTONOSUPPORT);

	for (u32 i = 0; i < ARRAY_SIZE(nonsense); i++) {
		srp_super_encode(block, &super);
		forge(block, nonsense[i][0], nonsense[i][1]);
		KUNIT_EXPECT_EQ_MSG(test, srp_super_decode(block, &found),
				    -EBADMSG, "case %u", i);
	}
}

static void policy_head(struct kunit *test)
{
	struct srp_head head = { 3, 4, SRP_MAX_POLICY_BYTES, 6 }, found;
	void *block = test_alloc(test, SRP_BLOCK);
	struct srp_super super;

	srp_super_init(&super, uuid, 1, 1);
	srp_head_encode(block, other_uuid, &head);
	KUNIT_EXPECT_EQ(test, srp_head_decode(block, &super, &found), -ENODATA);
	srp_head_encode(block, uuid, &head);
	KUNIT_ASSERT_EQ(test, srp_head_decode(block, &super, &found), 0);
	KUNIT_EXPECT_MEMEQ(test, &found, &head, sizeof(head));
	forge(block, 48, SRP_MAX_POLICY_BYTES + 1);
	KUNIT_EXPECT_EQ(test, srp_head_decode(block, &super, &found), -EBADMSG);
}

static void slot_and_names(struct kunit *test)
{
	struct srp_report *report = two_loads(test), *found = test_report(test);
	void *block = test_alloc(test, SRP_BLOCK);

	srp_slot_encode(block, uuid, report);
	KUNIT_ASSERT_EQ(test, srp_slot_decode(block, SRP_BLOCK, uuid, found),
			0);
	KUNIT_EXPECT_MEMEQ(test, found, report,
			   offsetof(struct srp_report, room));
	srp_names_encode(block, SRP_BLOCK, uuid, report);
	KUNIT_ASSERT_EQ(test, srp_names_decode(block, SRP_BLOCK, uuid, found),
			0);
	for (u32 i = 0; i < 2; i++) {
		KUNIT_EXPECT_MEMEQ(test, &found->loads[i], &report->loads[i],
				   offsetof(struct srp_load, name));
		KUNIT_ASSERT_NOT_NULL(test, found->loads[i].name);
		KUNIT_EXPECT_STREQ(test, found->loads[i].name,
				   report->loads[i].name);
	}
}

static void bad_name_record_leaves_no_names(struct kunit *test)
{
	struct srp_report *report = two_loads(test);
	void *block = test_alloc(test, SRP_BLOCK);

	srp_names_encode(block, SRP_BLOCK, uuid, report);
	report->loads[0].name = NULL;
	forge(block, 48, 0);
	KUNIT_EXPECT_EQ(test, srp_names_decode(block, SRP_BLOCK, uuid, report),
			-EBADMSG);
	KUNIT_EXPECT_NULL(test, report->loads[0].name);
}

#define HOST_BYTES 344
#define LOAD_BYTES 100
#define NR_ACCOUNTS_AT 216
#define NR_DRAWS_AT 340

static void every_flipped_bit_is_noticed(struct kunit *test)
{
	struct srp_report *found = test_report(test);
	u8 *block = test_alloc(test, SRP_BLOCK);

	srp_slot_encode(block, uuid, two_loads(test));
	for (u32 bit = 0; bit < 8 * (HOST_BYTES + 2 * LOAD_BYTES); bit++) {
		block[bit / 8] ^= BIT(bit % 8);
		KUNIT_ASSERT_LT_MSG(
			test, srp_slot_decode(block, SRP_BLOCK, uuid, found), 0,
			"bit %u", bit);
		block[bit / 8] ^= BIT(bit % 8);
	}
	KUNIT_EXPECT_EQ(test, found->sequence, 0);
}

static void wild_values_are_bounded(struct kunit *test)
{
	struct srp_report *found = test_report(test);
	u8 *block = test_alloc(test, SRP_BLOCK);

	srp_slot_encode(block, uuid, two_loads(test));
	memset(block + 40, 0xff, HOST_BYTES - 40 + LOAD_BYTES);
	forge(block, HOST_BYTES + LOAD_BYTES + 12, 0);
	KUNIT_EXPECT_EQ(test, srp_slot_decode(block, SRP_BLOCK, uuid, found),
			-EBADMSG);
	forge(block, NR_ACCOUNTS_AT, 0);
	KUNIT_EXPECT_EQ(test, srp_slot_decode(block, SRP_BLOCK, uuid, found),
			-EBADMSG);
	forge(block, NR_DRAWS_AT, 0);
	KUNIT_ASSERT_EQ(test, srp_slot_decode(block, SRP_BLOCK, uuid, found),
			0);
	KUNIT_EXPECT_EQ(test, strspn(found->host, "?"), SRP_MAX_HOST_NAME);
	KUNIT_EXPECT_EQ(test, found->period_ms, 60000);
	KUNIT_EXPECT_EQ(test, found->gain.rates[SRP_IN_KIB][SRP_DURING_ODD],
			SRP_MAX_RATE);
	KUNIT_EXPECT_EQ(test, found->recent.rate, SRP_MAX_RATE);
	KUNIT_EXPECT_EQ(test, found->recent.raw_rate, SRP_MAX_RATE);
	KUNIT_EXPECT_EQ(test, found->loads[0].shares, SRP_MAX_MERGED_SHARES);
	KUNIT_EXPECT_EQ(test, found->loads[0].reservation, SRP_MAX_RATE);
	KUNIT_EXPECT_EQ(test, found->loads[0].limit, SRP_MAX_RATE);
	KUNIT_EXPECT_EQ(test, found->loads[0].demand, SRP_MAX_RATE);
	KUNIT_EXPECT_EQ(test, found->loads[0].raw_rate, SRP_MAX_RATE);
	KUNIT_EXPECT_EQ(test, found->loads[1].shares, 1);
	forge(block, 36, 3);
	KUNIT_EXPECT_EQ(test, srp_slot_decode(block, SRP_BLOCK, uuid, found),
			-EBADMSG);
}

/* A later writer's host record has 400 bytes, and its loads have 104. */
static void longer_records_are_read(struct kunit *test)
{
	struct srp_report *report = two_loads(test), *found = test_report(test);
	u8 *block = test_alloc(test, SRP_BLOCK);

	srp_slot_encode(block, uuid, report);
	memmove(block + 400 + 104, block + HOST_BYTES + LOAD_BYTES, LOAD_BYTES);
	memmove(block + 400, block + HOST_BYTES, LOAD_BYTES);
	forge(block, 12, 400 + 2 * 104);
	forge(block, 32, 104 << 16 | 400);
	KUNIT_ASSERT_EQ(test, srp_slot_decode(block, SRP_BLOCK, uuid, found),
			0);
	for (u32 i = 0; i < 2; i++)
		KUNIT_EXPECT_MEMEQ(test, &found->loads[i], &report->loads[i],
				   offsetof(struct srp_load, name));
}

static struct kunit_case cases[] = {
	KUNIT_CASE(checksum_is_crc32c),
	KUNIT_CASE(superblock),
	KUNIT_CASE(policy_head),
	KUNIT_CASE(slot_and_names),
	KUNIT_CASE(bad_name_record_leaves_no_names),
	KUNIT_CASE(every_flipped_bit_is_noticed),
	KUNIT_CASE(wild_values_are_bounded),
	KUNIT_CASE(longer_records_are_read),
	{},
};

static struct kunit_suite suite = {
	.name = "srp_ondisk",
	.test_cases = cases,
};

kunit_test_suite(suite);
