// SPDX-License-Identifier: GPL-2.0-or-later
/* The rules of lifts, and of cuts in Q. The simulator judges how well they are tuned. */
#include "hosts.h"

#include "core/alloc/promise.h"

#define DEPTH (60 * SRP_MILLI)
#define TARGET "cgroup /db latency=10ms"

static struct srp_array array;
static struct srp_setting setting;
static struct srp_load *db;

/* Beside a flood, /db keeps two requests in an array of 2000 IOPS and 30 ms. */
static void begin(const char *lines)
{
	form_cluster(1, lines);
	db = deliver(add_load(0, "/db", 66), 66, 30 * MS);
	db->tail_us = 30000;
	add_load(0, "/flood", GREEDY);
	array = (struct srp_array){ .outstanding = DEPTH,
				    .nr_loads = 2,
				    .unpromised_depth = DEPTH,
				    .depth = DEPTH,
				    .capacity = srp_rate(2000),
				    .automatic = true };
	setting = (struct srp_setting){ .tree = &tree,
					.array = &array,
					.steady = true };
}

/* It now waits in the scheduler for most of its time. */
static void hold_back(void)
{
	deliver(db, 100, MS);
	db->flags = SRP_LOAD_BACKLOGGED;
	db->demand = SRP_MAX_RATE;
	db->queue_us = 29000;
}

static u64 floor_after_lift(u64 capacity_iops)
{
	build_tree(capacity_iops);
	srp_targets_lift(&tree);
	return node_of(db)->floor;
}

static void a_lift_is_whole_or_nothing(void)
{
	begin("pool /p shares=1\n" TARGET " pool=/p");
	hold_back();
	check_between(floor_after_lift(2000), srp_rate(300), srp_rate(900));
	srp_tree_allocate(&tree, tree.capacity);
	check(node_of(db)->dynamic[SRP_ENTITLED] == node_of(db)->floor);
	check(!floor_after_lift(300));

	/* Its time in the array alone is too long. */
	db->flags |= SRP_LOAD_GIVEN_UP;
	check(floor_after_lift(2000));
	db->device_ns = 11 * MS;
	check(!floor_after_lift(2000));
}

static u64 room_with(const char *lines)
{
	begin(lines);
	hold_back();
	build_tree(2000);
	return srp_tree_room(&tree, node_of(db));
}

static void a_lift_takes_from_no_reservation_and_passes_no_limit(void)
{
	check_units(room_with(""), 1800);
	check_units(room_with("cgroup /flood reservation=500"), 1300);
	check_units(room_with("cgroup /flood reservation=1900"), 0);
	check_units(room_with("pool / reservation=700"), 700);
	check_units(room_with("cgroup /db reservation=100 limit=300"), 200);
	check_units(room_with("pool /p limit=800\ncgroup /db pool=/p\n"
			      "cgroup /flood pool=/p reservation=500"),
		    300);

	/* What its pool reserves anyway is used first. */
	room_with("pool /p reservation=500\ncgroup /db pool=/p");
	srp_tree_lift(&tree, node_of(db), srp_rate(600));
	check_units(pool_of(db)->floor, 600);
	check_units(tree.nodes->floors, 600);
}

/* A period ends, and Q follows. Returns whether the host has given up. */
static bool pursue(void)
{
	bool given_up;

	floor_after_lift(2000);
	srp_tree_allocate(&tree, tree.capacity);
	given_up = srp_promise_pursue(&db->effort, node_of(db), &setting);
	array.depth = min_t(u64, db->effort.most_depth ?: DEPTH, DEPTH);
	array.outstanding = array.depth;
	return given_up;
}

static bool cuts(void)
{
	pursue();
	return db->effort.most_depth;
}

/* Its two requests queue behind all the others. */
static void follow_q(void)
{
	deliver(db, 4000 * SRP_MILLI / array.depth, array.depth * MS / 2000);
	db->demand = db->rate;
	db->tail_us = db->device_ns / NSEC_PER_USEC;
}

/* Both need a Q of 20. */
static void q_is_cut_until_the_promise_holds(const char *lines)
{
	begin(lines);
	db->effort.before = 100;
	for (int period = 0; period < 30; period++) {
		check(!pursue());
		follow_q();
		if (period > 4)
			check_between(array.depth, 15000, 20000);
	}
}

static void q_grows_again_by_steps(void)
{
	begin(TARGET);
	db->effort.most_depth = DEPTH / 4;
	db->tail_us = 1000;
	pursue();
	check_between(array.depth, DEPTH / 4 + 1, DEPTH / 3);
	for (int period = 0; period < 50; period++)
		pursue();
	check(!db->effort.most_depth);
}

static void a_cut_that_does_not_help_is_given_up_for_a_while(void)
{
	u32 rested = 0;

	begin(TARGET);
	check(!pursue());
	check_between(array.depth, DEPTH / 2, DEPTH - 1);
	check(pursue() && array.depth == DEPTH);
	while (rested < 1000 && pursue())
		rested++;
	check_between(rested, 8, 999);
	check(array.depth < DEPTH);
}

static void the_probes_go_first(void)
{
	begin(TARGET);
	array.probing = true;
	array.outstanding = DEPTH * 5 / 4;
	check(!pursue());
	check_between(db->effort.most_depth, DEPTH, 2 * DEPTH - 1);
}

static void q_is_not_cut_where_that_cannot_help(void)
{
	begin(TARGET);
	array.nr_loads = 1;
	check(pursue() && array.depth == DEPTH);
	begin(TARGET);
	db->flags = SRP_LOAD_AT_LIMIT;
	check(!cuts());
	begin(TARGET);
	setting.early = true;
	check(!pursue() && array.depth == DEPTH);
	begin(TARGET);
	hold_back();
	check(!pursue() && array.depth == DEPTH);
	begin(TARGET "\ncgroup /flood reservation=1600");
	pursue();
	check(array.depth >= DEPTH * 0.8);
}

static void the_mean_stands_for_the_tail_just_after_a_move(void)
{
	u64 depth;

	begin(TARGET);
	pursue();
	depth = array.depth;
	setting.steady = false;
	db->device_ns = 9 * MS;
	check(!pursue() && array.depth >= depth);
	setting.steady = true;
	check(!pursue() && array.depth < depth);
}

/* The probes have slowed it, so it would do more if its IO were quicker. */
static void begin_slowed(const char *lines)
{
	begin(lines);
	db->effort.before = 100;
	db->effort.during = 50;
}

static void only_an_eager_workload_is_short_of_its_reservation(void)
{
	begin_slowed("pool /p reservation=200\ncgroup /db pool=/p");
	check(cuts());
	begin_slowed("pool / reservation=200");
	loads[0][1].demand = 0;
	check(!cuts());

	begin_slowed("cgroup /db reservation=200");
	db->effort.during = 100;
	check(!cuts());
	begin_slowed("cgroup /db reservation=200");
	deliver(db, 20, 30 * MS);
	check(!cuts());
	begin_slowed("cgroup /db reservation=200");
	array.automatic = false;
	check(!cuts());

	/* It has requests enough, but its host's driver takes only two. */
	db->demand = SRP_MAX_RATE;
	setting.ceiling = 2 * SRP_MILLI;
	setting.outstanding = 2 * SRP_MILLI;
	check(cuts());
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	a_lift_is_whole_or_nothing();
	a_lift_takes_from_no_reservation_and_passes_no_limit();
	q_is_cut_until_the_promise_holds(TARGET);
	q_is_cut_until_the_promise_holds("cgroup /db reservation=200");
	q_grows_again_by_steps();
	a_cut_that_does_not_help_is_given_up_for_a_while();
	the_probes_go_first();
	q_is_not_cut_where_that_cannot_help();
	the_mean_stands_for_the_tail_just_after_a_move();
	only_an_eager_workload_is_short_of_its_reservation();
	return 0;
}
