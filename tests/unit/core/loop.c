// SPDX-License-Identifier: GPL-2.0-or-later
/* One host from step to step, beside a peer that does as it is told. */
#include "hosts.h"

#include "core/control/step.h"

#define FIXED "lun latency=30ms\n"

static struct srp_step step;
static enum srp_state state;
static struct srp_load *own, *theirs;
static u64 now;

static void take_step(u64 ms, bool exchanged, bool fresh)
{
	const struct srp_step_input input = { policy,	  &reports[0],
					      &listed[1], hosts.nr - 1,
					      state,	  now += ms * MS,
					      exchanged,  fresh };

	keep_steady();
	for (u32 i = 0; i < reports[0].nr_loads; i++) {
		struct srp_load *load = &loads[0][i];

		load->tally.charged = load->rate * ms / 1000000;
		load->tally.completed = load->tally.charged;
		load->tally.device_ns = (u64)load->tally.charged *
					load->device_ns;
	}
	check(!srp_step(&step, &input));
	reports[0] = step.own;
	for (u32 i = 0; i < reports[0].nr_loads; i++)
		srp_grant_note(&step.grants[i], &loads[0][i]);
}

static void periods(u32 nr)
{
	while (nr--)
		take_step(4000, true, true);
}

static void exchange(void)
{
	take_step(250, true, false);
}

static void tick(void)
{
	take_step(250, false, false);
}

static bool hurried(void)
{
	return srp_cadence_hurried(&step.cadence, now);
}

/* Two hosts have long filled Q: 60 at the threshold, or 20 at the knee. */
static void begin(const char *lines)
{
	u64 device_ns;

	form_cluster(2, lines);
	device_ns = policy->lun.value[SRP_KEY_LATENCY] ?: 10 * MS;
	own = deliver(add_load(0, "/a", GREEDY), 1000, device_ns);
	theirs = deliver(add_load(1, "/b", GREEDY), 1000, device_ns);
	reports[1].array_depth = 60 * SRP_MILLI;
	reports[1].knee = (struct srp_knee){ .round = 5,
					     .depth = 20 * SRP_MILLI,
					     .calm_ns = 10 * MS,
					     .stride = 25,
					     .shift = 26 };
	srp_step_release(&step);
	srp_step_init(&step);
	state = SRP_JOINED;
	now = 0;
	periods(5);
	check(!hurried());
}

static void the_clock_follows_the_host_that_is_ahead(void)
{
	begin("");
	reports[1].clock_ns = now;
	exchange();
	check(step.own.clock_ns == now);
	reports[1].clock_ns = now + 251 * MS;
	exchange();
	check(step.own.clock_ns == now + MS && step.knee.round == 5);

	/* The hosts have not been probing together. */
	reports[1].clock_ns = now + (1ULL << 62);
	exchange();
	check(step.own.clock_ns == reports[1].clock_ns);
	check(step.knee.round == 6 && !step.knee.calm_ns);

	/* A host of the first release has no clock, however far this one gets. */
	reports[1].clock_ns *= 2;
	exchange();
	reports[1].clock_ns = 0;
	exchange();
	check(step.own.clock_ns > 1ULL << 63);
}

static void lately_is_shorter_in_a_hurry(void)
{
	begin(FIXED);
	own->rate = srp_rate(1400);
	tick();
	check_units(step.own.recent.rate, 1025);
	srp_cadence_hurry(&step.cadence, now);
	tick();
	check_units(step.own.recent.rate, 0.75 * 1025 + 0.25 * 1400);

	/* The time before it woke does not count. */
	reports[0].nr_loads = 0;
	tick();
	reports[0].nr_loads = 1;
	tick();
	tick();
	check_units(step.own.recent.rate, 1400);
}

static void slowness_moves_with_each_exchange(void)
{
	begin(FIXED);
	theirs->device_ns = 10 * MS;
	tick();
	check(step.own.slowness == 1000 && !hurried());
	exchange();
	check_near(step.own.slowness, 1250, 1);
	check(hurried());
	theirs->device_ns = 30 * MS;
	exchange();
	check_near(step.own.slowness, 1125, 1);
}

static void a_far_quicker_host_is_paced(void)
{
	begin("");
	check(!step.window.paced_ns);
	own->reads = 0;
	own->device_ns = MS / 10;
	periods(40);
	check(step.window.paced_ns && hurried());
	check(step.window.depths.probing < 2 * step.window.depths.shared);
}

static void probes_count_while_all_keep_to_them(void)
{
	u32 nr;

	begin("");
	check(step.window.probe.shift == 26 && step.window.probe.spacing == 3);
	check(step.own.gain.nr_probes);
	reports[1].knee.round--;
	reports[1].knee.shift++;
	tick();
	nr = step.own.gain.nr_probes;
	periods(2);
	check(step.own.gain.nr_probes == nr);

	reports[1].knee = step.knee;
	reports[1].knee.round++;
	exchange();
	check(!step.own.gain.nr_probes);
	periods(1);
	check_between(step.own.gain.nr_probes, 1, nr - 1);

	state = SRP_ISOLATED;
	tick();
	check(!step.window.probe.shift);
	begin(FIXED);
	check(!step.window.probe.shift);
}

static void only_an_exchange_ends_a_round(void)
{
	begin("");
	reports[1].gain.nr_probes = 100;
	srp_for_each_bin(unit, bin)
		reports[1].gain.rates[unit][bin] = srp_rate(bin % 2 ? 4000 :
								      2000);
	tick();
	check(step.knee.round == 5);
	exchange();
	check(step.own.knee.round == 6 && step.own.knee.depth > 20 * SRP_MILLI);
	check(step.array.depth == step.knee.depth && hurried());
}

static void a_newcomer_takes_the_others_knee(void)
{
	begin("");
	step.knee.round = 99;
	state = SRP_JOINING;
	exchange();
	check(step.own.knee.round == 5);
}

static void an_idle_host_that_is_cut_off_has_an_equal_part(void)
{
	begin(FIXED);
	reports[0].nr_loads = 0;
	tick();
	state = SRP_ISOLATED;
	reports[0].nr_loads = 1;
	own->shares = SRP_MAX_SHARES;
	tick();
	check(step.window.depths.shared == step.array.depth / 2);
	check(step.window.depths.reserved == step.array.depth / 2);
}

static void debts_and_arrears_reach_the_grants(void)
{
	begin(FIXED "pool /p limit=1000\ncgroup /a pool=/p");
	own->rate = srp_rate(1300);
	periods(1);
	check(step.own.nr_accounts == 1 && hurried());
	check_units(step.grants[0].rates.limit, 900);
	check_units(step.entitled, 900);
	state = SRP_ISOLATED;
	tick();
	check_units(step.grants[0].rates.limit, 1000);

	/* It lacks a fifth of its reservation. */
	begin(FIXED "cgroup /a reservation=1250");
	check(own->effort.owed_ns > 0 && step.entitled > srp_rate(1400));
	check(step.urgent.reservation == step.entitled / 32);
}

static void a_change_of_backlogs_is_news_if_it_matters(void)
{
	begin(FIXED);
	add_load(1, "/small", GREEDY)->shares = 10;
	tick();
	check(!hurried());
	theirs->shares = 3000;
	tick();
	check(!hurried());
	add_load(1, "/large", GREEDY)->shares = 9000;
	tick();
	check(hurried());
}

static void so_is_a_load_that_begins_or_a_promise_that_cuts_q(void)
{
	begin(FIXED);
	deliver(add_load(1, "/c", 1900), 1900, 30 * MS);
	tick();
	check(!hurried());
	deliver(add_load(1, "/d", 5000), 5000, 30 * MS);
	tick();
	check(hurried());

	begin(FIXED);
	reports[1].most_depth = 58 * SRP_MILLI;
	tick();
	check(!hurried());
	reports[1].most_depth = 30 * SRP_MILLI;
	tick();
	check(hurried());
}

static bool at_ceiling(u32 flags)
{
	reports[0].flags = flags;
	periods(1);
	return step.own.flags & SRP_HOST_AT_CEILING;
}

static void a_host_that_cannot_fill_its_depth_is_at_its_ceiling(void)
{
	begin(FIXED);
	deliver(own, 850, 30 * MS);
	deliver(theirs, 1150, 30 * MS);
	check(!at_ceiling(SRP_HOST_SATURATED));
	deliver(own, 500, 30 * MS);
	deliver(theirs, 1500, 30 * MS);
	check(at_ceiling(SRP_HOST_SATURATED));
	reports[0].most_depth = 59 * SRP_MILLI;
	check(at_ceiling(0));
	check(!at_ceiling(0));
}

static void a_depth_that_has_just_grown_shows_no_ceiling(void)
{
	begin(FIXED);
	deliver(own, 1000, 30 * MS);
	deliver(theirs, 1000, 30 * MS);
	periods(2);
	own->shares *= 4;
	tick();
	check(step.own.depth > 45 * SRP_MILLI);
	check(!at_ceiling(SRP_HOST_SATURATED));
	check(at_ceiling(SRP_HOST_SATURATED));
}

static struct srp_load *add_late_load(u32 tail_us)
{
	struct srp_load *load = deliver(add_load(0, "/late", 10), 10, 30 * MS);

	load->target_us = 30000;
	load->tail_us = tail_us;
	return load;
}

static void findings_are_made_each_period_and_dropped_when_blind(void)
{
	for (int cause = 0; cause < 3; cause++) {
		struct srp_load *cached, *later;

		begin(FIXED);
		cached = deliver(add_load(0, "/cached", 10), 10, MS / 10);
		add_late_load(31000);
		later = add_late_load(40000);
		add_late_load(32000);
		exchange();
		check(!cached->flags && !step.own.most_depth && !hurried());
		periods(1);
		check(hurried());
		tick();
		check(cached->flags == SRP_LOAD_QUICK);
		check(step.own.most_depth == later->effort.most_depth);
		check(step.array.depth == step.own.most_depth);

		if (cause == 0)
			reports[1].knows = 0;
		else if (cause == 1)
			state = SRP_ISOLATED;
		else
			use_policy("lun fast_iops=9000 slow_iops=900");
		for (u32 i = 0; i < reports[0].nr_loads; i++)
			loads[0][i].rule = srp_policy_match(policy, "/", 1);
		tick();
		check(!cached->flags && !step.own.most_depth);
		check(!later->effort.most_depth);
	}
}

static void one_slow_period_of_a_peer_makes_nobody_quick(void)
{
	struct srp_load *reader;

	begin(FIXED);
	reader = deliver(add_load(0, "/reader", 10), 10, 30 * MS);
	theirs->device_ns = 4000 * MS;
	periods(1);
	check(!(reader->flags & SRP_LOAD_QUICK));
	periods(1);
	check(reader->flags & SRP_LOAD_QUICK);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	the_clock_follows_the_host_that_is_ahead();
	lately_is_shorter_in_a_hurry();
	slowness_moves_with_each_exchange();
	a_far_quicker_host_is_paced();
	probes_count_while_all_keep_to_them();
	only_an_exchange_ends_a_round();
	a_newcomer_takes_the_others_knee();
	an_idle_host_that_is_cut_off_has_an_equal_part();
	debts_and_arrears_reach_the_grants();
	a_change_of_backlogs_is_news_if_it_matters();
	so_is_a_load_that_begins_or_a_promise_that_cuts_q();
	a_host_that_cannot_fill_its_depth_is_at_its_ceiling();
	findings_are_made_each_period_and_dropped_when_blind();
	one_slow_period_of_a_peer_makes_nobody_quick();
	a_depth_that_has_just_grown_shows_no_ceiling();
	return 0;
}
