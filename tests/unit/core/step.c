// SPDX-License-Identifier: GPL-2.0-or-later
/* What the module and srpctl rely on in one step of the control loop. */
#include "check.h"

#include "core/control/step.h"

#define HOSTS 3
#define LOADS 4
#define PERIOD_S (SRP_DEFAULT_PERIOD_NS / NSEC_PER_SEC)
#define MIB (1ULL << 20)

static const char *const cgroups[LOADS] = { "/db", "/web", "/backup", "/" };
static struct srp_policy *policy;

static struct cluster {
	struct srp_report reports[HOSTS];
	struct srp_load loads[HOSTS][LOADS];
} cluster;

/* Makes the tallies and the recent IO agree with the period's figures. */
static void tally_up(struct srp_report *report)
{
	struct srp_total total = {};

	for (u32 i = 0; i < report->nr_loads; i++) {
		struct srp_load *load = &report->loads[i];
		u32 ios = load->rate / SRP_MILLI * PERIOD_S;

		load->tally = (struct srp_tally){ .device_ns = (u64)ios *
							       load->device_ns,
						  .charged = ios,
						  .completed = ios };
	}
	srp_total_add_host(&total, report);
	report->recent = (struct srp_recent){ total.rate, total.raw_rate,
					      srp_total_device_ns(&total) };
}

/* Everyone wants more, and the array's latency is past the threshold. */
static void draw_cluster(void)
{
	u32 array_depth = between(40, 200) * SRP_MILLI;

	memset(&cluster, 0, sizeof(cluster));
	for (u32 h = 0; h < HOSTS; h++) {
		cluster.reports[h].boot_id = random_bits();
		cluster.reports[h].knows = SRP_KNOWS_ALL;
		cluster.reports[h].flags = SRP_HOST_SATURATED;
		cluster.reports[h].array_depth = array_depth;
		cluster.reports[h].slowness = SRP_MILLI;
		cluster.reports[h].nr_loads = LOADS;
		cluster.reports[h].loads = cluster.loads[h];
		for (u32 i = 0; i < LOADS; i++) {
			struct srp_load *load = &cluster.loads[h][i];
			size_t len;

			load->id = SRP_DEFAULT_LOAD_ID + LOADS - 1 - i;
			load->flags = SRP_LOAD_BACKLOGGED;
			load->demand = SRP_MAX_RATE;
			load->rate = srp_rate(between(200, 400));
			load->raw_rate = load->rate;
			load->bytes_sec[0] = load->rate / SRP_MILLI * 4096;
			load->charge_bytes = 4096;
			load->device_ns = between(30, 40) * NSEC_PER_MSEC;
			load->hits = SRP_UNKNOWN;
			srp_load_configure(load, policy,
					   srp_policy_owner(policy, NULL,
							    cgroups[i], &len));
		}
		tally_up(&cluster.reports[h]);
	}
}

/* A period after its last, as host @own, or with HOSTS as an onlooker. */
static void step_as(struct srp_step *step, u32 own, enum srp_state state,
		    bool fresh)
{
	const struct srp_report *peers[HOSTS];
	struct srp_step_input input = {
		.policy = policy,
		.peers = peers,
		.state = state,
		.now_ns = step->last_ns + SRP_DEFAULT_PERIOD_NS,
		.exchanged = fresh,
		.fresh = fresh,
	};

	for (u32 h = 0; h < HOSTS; h++) {
		if (h == own)
			input.own = &cluster.reports[h];
		else
			peers[input.nr_peers++] = &cluster.reports[h];
	}
	check(!srp_step(step, &input));
}

/* The step at which a host's workloads appear, having done nothing yet. */
static void wake_up(struct srp_step *step, u32 own)
{
	for (u32 i = 0; i < LOADS; i++)
		cluster.loads[own][i].tally = (struct srp_tally){};
	step_as(step, own, SRP_JOINED, false);
	tally_up(&cluster.reports[own]);
}

static void the_input_is_left_alone(struct srp_step *step)
{
	static struct cluster before;

	cluster.loads[1][0].flags |= SRP_LOAD_CONGESTED;
	memcpy(&before, &cluster, sizeof(before));
	step_as(step, 0, SRP_JOINING, true);
	check(!memcmp(&before, &cluster, sizeof(before)));
	check(step->own.depth == step->window.depths.shared);
	check(step->own.array_depth == step->array.view);
	check(step->own.capacity == step->array.capacity);
}

static void hosts_and_onlookers_agree(struct srp_step *onlooker)
{
	static struct srp_step step;
	u64 entitled = 0, depth = 0;

	step_as(onlooker, HOSTS, SRP_STANDALONE, true);
	for (u32 h = 0; h < HOSTS; h++) {
		const struct srp_node *seen =
			&onlooker->tree
				 .nodes[onlooker->tree.nr_pools + h * LOADS];

		srp_step_init(&step);
		wake_up(&step, h);
		step_as(&step, h, SRP_JOINED, true);
		check(step.array.depth == onlooker->array.depth);
		for (u32 i = 0; i < LOADS; i++)
			check(step.grants[i].rates.weight ==
			      srp_node_rates(&onlooker->tree, &seen[i]).weight);
		check(step.urgent.weight == step.entitled);
		entitled += step.entitled;
		depth += step.window.depths.shared;
		srp_step_release(&step);
	}
	check_near(entitled, onlooker->array.capacity, HOSTS * LOADS * 2);
	check_near(depth, onlooker->array.depth, onlooker->array.depth / 100.0);
}

static void a_newcomer_takes_the_others_q(struct srp_step *step)
{
	u64 theirs = cluster.reports[1].array_depth;

	cluster.reports[0].array_depth = SRP_MAX_DEPTH;
	step_as(step, 0, SRP_JOINING, true);
	check(step->array.depth < 2 * theirs);
	step_as(step, 0, SRP_JOINED, true);
	check(step->array.depth > 2 * theirs);
}

static void an_isolated_host_keeps_to_its_depth(struct srp_step *step)
{
	u64 before;

	step_as(step, 0, SRP_JOINED, true);
	before = step->window.depths.shared;
	cluster.reports[1].nr_loads = 0;
	cluster.reports[2].nr_loads = 0;
	step_as(step, 0, SRP_ISOLATED, false);
	check(step->window.depths.shared == before);
	step_as(step, 0, SRP_JOINED, false);
	check(step->window.depths.shared > before);
}

static void only_fresh_reports_move_q_and_tuning(struct srp_step *step)
{
	struct srp_load *backup = &cluster.loads[0][2];
	u64 depth, tuned;

	cluster.loads[1][0].flags |= SRP_LOAD_CONGESTED;
	step_as(step, 0, SRP_JOINED, true);
	depth = step->array.depth;
	tuned = step->grants[2].tuned_bytes_sec;
	check(tuned && tuned < backup->bytes_sec[0]);
	check(step->grants[2].caps.of[SRP_CAP_BYTES] == tuned);

	backup->tuned_bytes_sec = tuned;
	cluster.reports[0].array_depth *= 2;
	step_as(step, 0, SRP_JOINED, false);
	check(step->array.depth == depth);
	check(step->grants[2].tuned_bytes_sec == tuned);
	step_as(step, 0, SRP_JOINED, true);
	check(step->array.depth > depth);
	check(step->grants[2].tuned_bytes_sec < tuned);
}

static void a_cap_is_the_lesser_of_its_own_and_its_pools(struct srp_step *step)
{
	for (u32 h = 0; h < HOSTS; h++)
		cluster.loads[h][1].pressing = BIT(SRP_CAP_BYTES);
	step_as(step, 0, SRP_JOINED, true);
	check_near(step->grants[1].caps.of[SRP_CAP_BYTES], 2 * MIB,
		   SRP_BYTES_UNIT);
	check(step->grants[1].caps.of[SRP_CAP_WRITE_BYTES] == MIB);
	check(step->grants[1].pool_capped == BIT(SRP_CAP_BYTES));
}

int main(int argc, char **argv)
{
	static void (*const tests[])(struct srp_step *) = {
		the_input_is_left_alone,
		hosts_and_onlookers_agree,
		a_newcomer_takes_the_others_q,
		an_isolated_host_keeps_to_its_depth,
		only_fresh_reports_move_q_and_tuning,
		a_cap_is_the_lesser_of_its_own_and_its_pools,
	};
	static struct srp_step step;
	struct text text = {};

	take_seed(argc, argv);
	append(&text,
	       "lun latency=30ms\n"
	       "pool /capped total_bytes_sec=6M write_bytes_sec=6M\n"
	       "cgroup /db reservation=100 priority=1\n"
	       "cgroup /web pool=/capped total_bytes_sec=5M write_bytes_sec=1M\n"
	       "cgroup /backup shares=500 priority=9\n");
	policy = policy_of(&text);
	for (size_t i = 0; i < 100 * ARRAY_SIZE(tests); i++) {
		draw_cluster();
		srp_step_init(&step);
		tests[i % ARRAY_SIZE(tests)](&step);
		srp_step_release(&step);
	}
	srp_policy_free(policy);
	return 0;
}
