// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One step of the control loop: reports and a policy in, rates and depths out.
 *
 *   observe take in what the host was delivered since the last step
 *   steer   choose the array's depth Q
 *   divide  share the array's capacity out down the tree of pools
 *   grant   turn that into rates and caps for the host's own workloads,
 *           and into its own part of Q
 *
 * The results depend only on the input and on the struct srp_step, and nothing
 * else is written. So hosts that have read the same reports agree without
 * talking, and srpctl and the tests get the very numbers that the module does.
 */
#include "core/alloc/knee.h"
#include "core/alloc/promise.h"
#include "core/alloc/quick.h"
#include "core/alloc/tiers.h"
#include "core/alloc/tuning.h"
#include "core/control/step.h"

/* What the journal is sure of even when reservations take the whole array. */
#define URGENT_RESERVED_PART 32
#define MIN_URGENT_RESERVED (16 * SRP_MILLI)

/* "Lately" is this many exchanges, within a period. */
#define RECENT_EXCHANGES 4

/* A clock that was behind by this much may have seen gains that were none. */
#define CLOCK_JUMP_NS (16 * NSEC_PER_MSEC)

static struct srp_hosts hosts_of(const struct srp_step *step)
{
	return (struct srp_hosts){ step->hosts, step->nr_hosts };
}

static void list_hosts(struct srp_step *step, const struct srp_step_input *in)
{
	step->nr_hosts = 0;
	if (in->own) {
		step->own = *in->own;
		step->hosts[step->nr_hosts++] = &step->own;
	}
	for (u32 i = 0; i < in->nr_peers; i++)
		step->hosts[step->nr_hosts++] = in->peers[i];
}

/* The cluster's clock is the furthest ahead of all: no report comes from the future. */
static void follow_clock(struct srp_step *step, const struct srp_step_input *in)
{
	struct srp_probe *probe = &step->window.probe;

	for (u32 i = 0; i < in->nr_peers; i++) {
		s64 behind_ns = in->peers[i]->clock_ns - in->now_ns -
				probe->offset_ns;

		if (behind_ns <= 0 || !in->peers[i]->clock_ns)
			continue;
		probe->offset_ns += behind_ns;
		if (step->in_step && step->knee.calm_ns &&
		    behind_ns > CLOCK_JUMP_NS)
			srp_knee_forget(&step->knee);
	}
	step->own.clock_ns = in->now_ns + probe->offset_ns;
}

static void observe(struct srp_step *step, const struct srp_step_input *in)
{
	u64 exchange_ns = srp_cadence_exchange_ns(&step->cadence, in->now_ns);
	const struct srp_stretch stretch = {
		.from_ns = step->last_ns,
		.to_ns = in->now_ns,
		.horizon_ns = min(RECENT_EXCHANGES * exchange_ns,
				  step->cadence.period_ns),
		.probe = step->in_step ? &step->window.probe : NULL,
		.at_knee = step->array.held && !step->array.searching,
	};
	struct srp_report *own = &step->own;

	srp_throughput_add(&step->throughput, own, &stretch);
	if (!step->was_busy)
		srp_throughput_forget_recent(&step->throughput);
	step->was_busy = own->nr_loads;
	follow_clock(step, in);

	own->knows = SRP_KNOWS_ALL;
	own->recent = srp_throughput_recent(&step->throughput);
	own->gain = srp_throughput_gain(&step->throughput, &step->knee);
	own->knee = step->knee;
	/* A newcomer's Q says nothing about this array. */
	if (in->nr_peers && in->state == SRP_JOINING) {
		own->array_depth = 0;
		own->knee = (struct srp_knee){};
	}
}

static void choose_depth(struct srp_step *step, const struct srp_step_input *in)
{
	srp_array_choose_depth(&step->array, hosts_of(step), in->policy,
			       &step->knee);
}

static void steer(struct srp_step *step, const struct srp_step_input *in)
{
	struct srp_array *array = &step->array;
	struct srp_report *own = &step->own;

	srp_array_measure(array, hosts_of(step), in->policy);
	step->knee = srp_knee_latest(hosts_of(step));
	if (in->fresh)
		srp_array_follow_threshold(array, hosts_of(step), in->policy);
	choose_depth(step, in);
	if (!in->own)
		return;

	if (in->exchanged && array->probing) {
		srp_knee_advance(&step->knee, array, hosts_of(step));
		choose_depth(step, in);
	}
	if (step->knee.round != step->throughput.round || !array->probing) {
		srp_throughput_new_round(&step->throughput, step->knee.round);
		own->gain = (struct srp_gain){};
	}
	if (in->exchanged)
		own->slowness =
			srp_slowness(own->slowness, own->recent.device_ns,
				     array->recent.device_ns,
				     !srp_cadence_can_hurry(&step->cadence));
	own->knee = step->knee;
	own->array_depth = array->view;
	own->capacity = array->capacity;
}

/* The books change the limits in the tree, so an onlooker sees the policy's. */
static int remember(struct srp_step *step, const struct srp_step_input *in)
{
	const struct srp_span span = {
		step->own.clock_ns,
		min_t(u64, in->now_ns - step->last_ns, SRP_MAX_PERIOD_NS),
		step->cadence.period_ns,
		srp_cadence_exchange_ns(&step->cadence, in->now_ns),
		srp_cadence_quick_exchange_ns(&step->cadence),
		in->state == SRP_ISOLATED,
	};

	if (srp_credits_enter(&step->credits, &step->tree, in->policy, &span))
		return -ENOMEM;
	step->own.draws = step->credits.draws;
	step->own.nr_draws = step->credits.nr_draws;
	if (srp_ledger_enter(&step->ledger, &step->tree, in->policy, span))
		return -ENOMEM;
	srp_credits_lift(&step->credits, &step->tree);
	step->own.accounts = step->ledger.accounts;
	step->own.nr_accounts = step->ledger.nr_accounts;
	if (step->ledger.nr_accounts || in->policy->pools_burst)
		srp_tree_sum_pools(&step->tree);
	return srp_pool_caps_divide(&step->pool_caps, &step->tree, in->policy,
				    &step->credits);
}

static int divide(struct srp_step *step, const struct srp_step_input *in)
{
	struct srp_tree *tree = &step->tree;

	if (srp_tree_build(tree, in->policy, step->hosts, step->nr_hosts))
		return -ENOMEM;
	if (in->own ? remember(step, in) :
		      srp_credits_enter(&step->credits, tree, in->policy, NULL))
		return -ENOMEM;
	if (srp_tree_tiered(tree)) {
		srp_tiers_blur(tree);
		srp_tiers_allocate(tree, SRP_MAX_RATE);
	} else {
		srp_tree_set_aside(tree, step->array.capacity);
		if (in->own)
			srp_ledger_lift(&step->ledger, tree);
		srp_targets_lift(tree);
		srp_tree_allocate(tree, step->array.capacity);
	}
	step->congested_priority = SRP_NO_PRIORITY;
	if (tree->load_flags & SRP_LOAD_CONGESTED)
		step->congested_priority = srp_congested_priority(
			step->hosts, step->nr_hosts, &step->array);
	return 0;
}

/* A tuned limit moves once for each @fresh reading, if it is known whether the array is full. */
static u64 tuned_limit(const struct srp_step *step, u32 index, bool fresh)
{
	const struct srp_load *load = &step->own.loads[index];
	struct srp_tuning_range range;

	if (load->priority == SRP_NO_PRIORITY)
		return 0;
	if (!fresh || (step->array.searching && !step->array.full))
		return load->tuned_bytes_sec;
	range.least =
		max(srp_pool_cap_of(&step->pool_caps, index).floor_bytes_sec,
		    load->rule->value[SRP_KEY_MIN_BYTES]);
	range.most = srp_entry_cap(load->rule, SRP_CAP_BYTES);
	return srp_tune(load, step->congested_priority, range);
}

static void keep_to_pool_cap(struct srp_grant *grant,
			     const struct srp_pool_cap *pool_cap)
{
	for (int cap = 0; cap < SRP_NR_CAPS; cap++) {
		if (pool_cap->caps.of[cap] >= grant->caps.of[cap])
			continue;
		grant->caps.of[cap] = pool_cap->caps.of[cap];
		grant->pool_capped |= BIT(cap);
	}
}

/* Each is the least of the rule's, the tuned limit and a part of the pools'. */
static void grant_caps(struct srp_step *step, bool fresh)
{
	const struct srp_entry *rule = NULL;
	struct srp_cap_rates caps = {};

	for (u32 i = 0; i < step->own.nr_loads; i++) {
		struct srp_grant *grant = &step->grants[i];
		u64 tuned = tuned_limit(step, i, fresh);

		/* A crowd mostly comes from one pattern. */
		if (!i || rule != step->own.loads[i].rule) {
			rule = step->own.loads[i].rule;
			for (int cap = 0; cap < SRP_NR_CAPS; cap++)
				caps.of[cap] = srp_entry_plain_cap(rule, cap);
		}
		grant->caps = caps;
		grant->tuned_bytes_sec = tuned;
		if (tuned)
			grant->caps.of[SRP_CAP_BYTES] =
				min(caps.of[SRP_CAP_BYTES], tuned);
		grant->pool_capped = 0;
		if (step->pool_caps.any)
			keep_to_pool_cap(grant, &step->pool_caps.of[i]);
	}
}

static int make_room(struct srp_step *step)
{
	u32 nr = step->own.nr_loads;

	if (srp_room_suits(step->grants_room, nr))
		return 0;
	nr += nr / 4 + 1;
	kvfree(step->grants);
	step->grants = kvcalloc(nr, sizeof(*step->grants), GFP_KERNEL);
	step->grants_room = step->grants ? nr : 0;
	return step->grants ? 0 : -ENOMEM;
}

static void carry_effort(struct srp_grant *grant, const struct srp_load *load)
{
	const u32 *probed = load->tally.probed.of[SRP_IN_IOS];

	grant->findings = load->flags & SRP_LOAD_FINDINGS;
	grant->effort = load->effort;
	grant->effort.before += probed[SRP_BEFORE_EVEN] +
				probed[SRP_BEFORE_ODD];
	grant->effort.during += probed[SRP_DURING_EVEN] +
				probed[SRP_DURING_ODD];
}

/* Metadata and swap weigh as much as all else on the host. */
static void grant_rates(struct srp_step *step)
{
	const struct srp_tree *tree = &step->tree;
	const struct srp_node *node = &tree->nodes[tree->nr_pools];
	struct srp_grant *grant = step->grants;

	step->entitled = 0;
	for (u32 i = 0; i < step->own.nr_loads; i++, node++, grant++) {
		carry_effort(grant, node->load);
		grant->effort.owed_ns = srp_ledger_arrears_ns(&step->ledger,
							      node->load);
		grant->rates = srp_node_rates(tree, node);
		step->entitled += node->dynamic[SRP_ENTITLED];
	}
	step->urgent = (struct srp_rates){
		.reservation = max(step->entitled / URGENT_RESERVED_PART,
				   MIN_URGENT_RESERVED),
		.limit = SRP_UNLIMITED,
		.weight = max(step->entitled, MIN_URGENT_RESERVED),
	};
}

static u64 own_outstanding(const struct srp_step *step)
{
	return srp_outstanding(step->own.recent.raw_rate,
			       step->own.recent.device_ns);
}

/*
 * A host is at its ceiling if its workloads wait, and yet a fifth of the depth that
 * it has had all period lies unused. That is remembered while Q is cut for it, since
 * the cut hides it.
 */
static void find_ceiling(struct srp_step *step)
{
	u64 depth = min(step->window.depths.shared, step->period_own_depth);
	u64 used = own_outstanding(step);
	struct srp_report *own = &step->own;

	step->period_own_depth = step->window.depths.shared;
	if (own->flags & SRP_HOST_SATURATED && used &&
	    used + SRP_MILLI < depth - depth / 5)
		step->ceiling = used;
	else if (!own->most_depth)
		step->ceiling = 0;
	if (step->ceiling)
		own->flags |= SRP_HOST_AT_CEILING;
}

/* Beside a peer's report of a stall, all IO looks quick for one period. */
static u64 lasting_bottleneck_ns(struct srp_step *step)
{
	u64 last_ns = step->bottleneck_ns;

	step->bottleneck_ns = srp_bottleneck_ns(hosts_of(step));
	return min(step->bottleneck_ns, last_ns);
}

/* Once a period: which workloads are quick, and how much Q their promises bear. */
static void judge(struct srp_step *step)
{
	const struct srp_setting setting = {
		.tree = &step->tree,
		.array = &step->array,
		.steady = !srp_differ(step->array.depth, step->period_depth),
		.early = step->array.probing &&
			 step->knee.stride >= SRP_LONG_STRIDE,
		.ceiling = step->ceiling,
		.outstanding = own_outstanding(step),
	};
	u64 bottleneck_ns = lasting_bottleneck_ns(step);
	struct srp_report *own = &step->own;
	u32 most = U32_MAX;

	for (u32 i = 0; i < own->nr_loads; i++) {
		struct srp_grant *grant = &step->grants[i];

		grant->findings = 0;
		if (srp_load_quick(&own->loads[i], &grant->effort,
				   bottleneck_ns))
			grant->findings |= SRP_LOAD_QUICK;
		if (srp_promise_pursue(
			    &grant->effort,
			    &step->tree.nodes[step->tree.nr_pools + i],
			    &setting))
			grant->findings |= SRP_LOAD_GIVEN_UP;
		most = min(most, grant->effort.most_depth ?: most);
	}
	own->most_depth = most == U32_MAX ? 0 : most;
	step->period_depth = step->array.depth;
}

/* What cannot be judged anew must not stay in force. */
static void drop_findings(struct srp_step *step)
{
	for (u32 i = 0; i < step->own.nr_loads; i++) {
		step->grants[i].findings = 0;
		step->grants[i].effort.most_depth = 0;
	}
	step->own.most_depth = 0;
}

/* On a tiered LUN a quick host is one that hits, and its depth does steer it. */
static bool is_paced(const struct srp_step *step, const struct srp_report *host)
{
	return !srp_tree_tiered(&step->tree) && srp_host_paced(host);
}

/*
 * A cache takes all that a probe offers, and hands the bill to the others later. So a
 * paced host probes by only half, and makes up between probes what it then lacks.
 */
static void set_pace(struct srp_step *step)
{
	struct srp_window *window = &step->window;
	u32 halves = 2 << window->probe.spacing;

	window->paced_ns = 0;
	if (!is_paced(step, &step->own))
		return;
	window->paced_ns = srp_scale(step->array.recent.device_ns,
				     step->own.slowness, SRP_MILLI);
	window->depths.probing = window->depths.shared * 3 / 2;
	if (window->probe.shift)
		window->paced_ns -= window->paced_ns / (halves + 2);
}

/*
 * An isolated host keeps to the depth that it had. One that was idle had next
 * to none, and may take an equal part of Q.
 */
static void grant_depth(struct srp_step *step, const struct srp_step_input *in)
{
	struct srp_depths *depths = &step->window.depths;
	struct srp_depths *most = &step->isolated;
	struct srp_probe *probe = &step->window.probe;

	if (srp_tree_tiered(&step->tree))
		*depths = srp_tiers_depths(&step->tree, 0, in->policy);
	else
		*depths = srp_host_depths(&step->tree, 0, step->array.depth);

	if (in->state == SRP_ISOLATED) {
		depths->shared = min(depths->shared, most->shared);
		depths->reserved = min(depths->reserved, most->reserved);
	} else if (step->own.nr_loads) {
		*most = *depths;
	} else {
		most->shared = max(step->array.depth / step->nr_hosts, 1ULL);
		most->reserved = most->shared;
	}
	step->own.depth = depths->shared;

	probe->shift = step->array.probing && in->state != SRP_ISOLATED ?
			       step->knee.shift :
			       0;
	probe->spacing = srp_knee_spacing(&step->knee);
	/* An idle host counts the probes too, or each waking would hold the round up. */
	step->in_step = probe->shift && step->array.nr_loads &&
			srp_knee_agreed(&step->knee, hosts_of(step));
	step->window.latency_ns = max(step->array.latency_ns,
				      srp_policy_threshold_ns(in->policy));
	step->window.usual_ns = step->array.recent.device_ns;
	set_pace(step);
}

/*
 * It is news if other workloads are held back than were, on any host, and that has
 * moved what this host's are due. Either alone happens all the time.
 */
static bool has_news(struct srp_step *step)
{
	const struct srp_node *nodes = &step->tree.nodes[step->tree.nr_pools];
	u64 backlogs = step->array.backlogs, rate = 0;
	bool news;

	for (u32 i = 0; i < step->own.nr_loads; i++)
		if (nodes[i].load->flags & SRP_LOAD_BACKLOGGED)
			rate += nodes[i].dynamic[SRP_ENTITLED];
	news = backlogs != step->backlogs &&
	       srp_differ(rate, step->backlogged_rate);
	step->backlogs = backlogs;
	step->backlogged_rate = rate;
	return news;
}

static bool is_moving(struct srp_step *step, const struct srp_step_input *in,
		      const struct srp_array *last)
{
	const struct srp_array *array = &step->array;
	bool news = has_news(step);

	/* A load has begun, which its own host is the first to see. */
	news |= array->outstanding > 2 * max(last->outstanding, SRP_MILLI);
	/* Nothing but the others' reports tells a paced host that it is going too fast. */
	for (u32 h = 0; array->held && h < step->nr_hosts; h++)
		news |= is_paced(step, step->hosts[h]);
	return news || array->searching || step->ledger.off ||
	       step->credits.moving ||
	       (array->held &&
		srp_differ(step->own.slowness, in->own->slowness)) ||
	       (array->bound == SRP_BOUND_PROMISE &&
		srp_differ(array->depth, last->depth)) ||
	       srp_differ(step->own.most_depth, in->own->most_depth);
}

/* Fails only for want of memory. Then just the array and own are up to date. */
int srp_step(struct srp_step *step, const struct srp_step_input *in)
{
	const struct srp_array last = step->array;
	int ret;

	list_hosts(step, in);
	step->cadence.period_ns = in->policy->lun.value[SRP_KEY_PERIOD];
	step->cadence.nr_hosts = step->nr_hosts;
	if (in->own)
		observe(step, in);
	steer(step, in);
	ret = divide(step, in);
	step->last_ns = in->now_ns;
	if (ret || !in->own)
		return ret;
	if (make_room(step))
		return -ENOMEM;
	grant_rates(step);
	grant_caps(step, in->fresh);
	if (!step->array.closed || srp_tree_tiered(&step->tree) ||
	    in->state == SRP_ISOLATED) {
		drop_findings(step);
	} else if (in->fresh) {
		find_ceiling(step);
		judge(step);
	}
	grant_depth(step, in);
	if (is_moving(step, in, &last))
		srp_cadence_hurry(&step->cadence, in->now_ns);
	return 0;
}

/* Puts into a load what the step has found of it, and takes out what it has used. */
void srp_grant_note(const struct srp_grant *grant, struct srp_load *load)
{
	load->flags = (load->flags & ~SRP_LOAD_FINDINGS) | grant->findings;
	load->tuned_bytes_sec = grant->tuned_bytes_sec;
	load->effort = grant->effort;
	load->tally = (struct srp_tally){};
}

void srp_step_init(struct srp_step *step)
{
	memset(step, 0, sizeof(*step));
	step->array.view = SRP_INITIAL_DEPTH;
	step->array.threshold_depth = SRP_INITIAL_DEPTH;
	step->cadence.period_ns = SRP_DEFAULT_PERIOD_NS;
}

void srp_step_release(struct srp_step *step)
{
	srp_tree_release(&step->tree);
	srp_pool_caps_release(&step->pool_caps);
	srp_ledger_release(&step->ledger);
	srp_credits_release(&step->credits);
	kvfree(step->grants);
}
