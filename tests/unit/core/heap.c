// SPDX-License-Identifier: GPL-2.0-or-later
/* The heap against a search and a sort, with keys on both sides of the wrap. */
#include "check.h"
#include "core/base/heap.h"

#define MOST 300

static struct srp_heap_node nodes[MOST];
static bool queued[MOST];
static struct srp_heap heap;
static u64 origin;

static int ascending(const void *left, const void *right)
{
	const u64 *a = left, *b = right;

	return (*a > *b) - (*a < *b);
}

static void churn(u32 nr, u64 spread)
{
	u32 i = between(0, nr - 1);
	u64 least = U64_MAX;

	if (heap.min && one_in(4))
		i = heap.min - nodes;
	if (queued[i]) {
		srp_heap_remove(&heap, &nodes[i]);
	} else {
		nodes[i].key = origin + between(0, spread);
		srp_heap_add(&heap, &nodes[i]);
	}
	queued[i] = !queued[i];

	for (i = 0; i < nr; i++)
		if (queued[i])
			least = min(least, nodes[i].key - origin);
	check(least == (heap.min ? heap.min->key - origin : U64_MAX));
}

static void drains_in_order(void)
{
	u64 keys[MOST];
	u32 nr = 0;

	for (u32 i = 0; i < MOST; i++)
		if (queued[i])
			keys[nr++] = nodes[i].key - origin;
	qsort(keys, nr, sizeof(*keys), ascending);
	for (u32 i = 0; i < nr; i++) {
		check(heap.min && queued[heap.min - nodes]);
		check(heap.min->key - origin == keys[i]);
		queued[heap.min - nodes] = false;
		srp_heap_remove(&heap, heap.min);
	}
	check(!heap.min);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	for (int round = 0; round < 500; round++) {
		u64 spread = any_size(0, 1ULL << 62);
		u32 nr = any_size(1, MOST);

		origin = one_in(2) ? random_bits() : -(spread / 2);
		for (int step = 0; step < 1000; step++)
			churn(nr, spread);
		drains_in_order();
	}
	return 0;
}
