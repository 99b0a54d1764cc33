// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Finding the knee: the least depth that keeps the array at 95% of its peak.
 *
 * Now and then all hosts double Q together for a moment, and compare what they are
 * delivered with the moment before. If that gains throughput Q goes up, and if not
 * it goes down. So nothing is assumed of the array's latency, a probe never idles
 * it, and changes of load that are slower than a probe cancel out.
 *
 * The search goes in rounds. Whichever host first sees enough probes from all the
 * busy ones begins the next, and the others adopt the latest that they read.
 */
#include "core/alloc/knee.h"

/* With its probes, the search begins at SRP_INITIAL_DEPTH. */
#define FIRST_DEPTH (SRP_INITIAL_DEPTH / 2)

/*
 * Gains and strides are in thousandths. Where throughput only creeps up to its
 * peak, doubling the depth gains half of what is missing.
 */
#define TOLERATED_GAIN 25
#define CLEAR_GAIN 60
#define LEAST_STRIDE 25
#define LEAST_RISE 60 /* too little depth costs more than too much */
#define MOST_STRIDE 1000
#define MOST_NOISE 250
/* There, a gain calls for a move about this many times as large. */
#define STRIDE_PER_GAIN 3

/* A beat lasts 67 ms to 2 s, and long enough for the queue to turn over. */
#define LEAST_SHIFT 26
#define MOST_SHIFT 31
#define LATENCIES_PER_BEAT 6

/*
 * Probing through a long queue is slow. So the search starts from a queue that turns
 * over in the shortest beat, and does so again if latency outgrows the longest.
 */
#define START_NS (BIT(LEAST_SHIFT) / LATENCIES_PER_BEAT)
#define RESTART_NS (BIT(MOST_SHIFT) / LATENCIES_PER_BEAT)
#define LEAST_START_DEPTH (4 * SRP_MILLI)

/* A round probes for 2^29 ns, and up to three times that while in doubt. */
#define ROUND_SHIFT 29
#define DOUBT_FACTOR 3
#define BEYOND_DOUBT 20 /* times the noise */

/* A trial goes a quarter below the load's own depth, which can gain a third. */
#define TRIAL_GAIN 150
#define TRIAL_ROUNDS 2
/* It holds IO back for a second, and so is repeated only after 70 rounds or so. */
#define TRIAL_FADE_PART 256

/*
 * Beside an outsider's flood more depth always gains, at the outsider's cost, until
 * the hosts hold nothing back. So their own queue may add only this much latency.
 */
#define MOST_QUEUE_MS 30
#define QUEUELESS_GAIN 600

#define CALM_FADE_PART 64
#define MOST_FALLS 5

static struct srp_knee bounded(struct srp_knee knee)
{
	knee.depth = clamp_t(u64, knee.depth, SRP_MILLI, SRP_MAX_DEPTH);
	knee.stride = clamp_t(u32, knee.stride, LEAST_STRIDE, MOST_STRIDE);
	knee.shift = clamp_t(u32, knee.shift, LEAST_SHIFT, MOST_SHIFT);
	knee.noise = min_t(u32, knee.noise, MOST_NOISE);
	knee.falls = min_t(u32, knee.falls, MOST_FALLS);
	return knee;
}

/* Two hosts may have begun a round at once. They must agree on all that times a probe. */
static bool is_later(const struct srp_knee *a, const struct srp_knee *b)
{
	if (a->round != b->round)
		return (s32)(a->round - b->round) > 0;
	if (a->depth != b->depth)
		return a->depth > b->depth;
	if (a->shift != b->shift)
		return a->shift > b->shift;
	if (a->stride != b->stride)
		return a->stride > b->stride;
	return a->noise > b->noise;
}

struct srp_knee srp_knee_latest(struct srp_hosts hosts)
{
	const struct srp_knee first = { .round = 1,
					.depth = FIRST_DEPTH,
					.stride = MOST_STRIDE,
					.falls = 1 };
	const struct srp_knee *latest = NULL;

	for (u32 h = 0; h < hosts.nr; h++) {
		const struct srp_knee *knee = &hosts.of[h]->knee;

		if (knee->depth && (!latest || is_later(knee, latest)))
			latest = knee;
	}
	return bounded(latest ? *latest : first);
}

/* One beat in 8 is a probe, or every other while the knee is far off or hard to see. */
u8 srp_knee_spacing(const struct srp_knee *knee)
{
	return knee->stride >= SRP_LONG_STRIDE || knee->noise > CLEAR_GAIN ? 1 :
									     3;
}

/* Whether all busy hosts probe at the same moments. */
bool srp_knee_agreed(const struct srp_knee *knee, struct srp_hosts hosts)
{
	for (u32 h = 0; h < hosts.nr; h++) {
		const struct srp_knee *other = &hosts.of[h]->knee;

		if (hosts.of[h]->nr_loads &&
		    (other->shift != knee->shift ||
		     srp_knee_spacing(other) != srp_knee_spacing(knee)))
			return false;
	}
	return true;
}

/* The cluster's rates in this round, and the fewest probes of any busy host. */
static struct srp_gain sum_gains(const struct srp_knee *knee,
				 struct srp_hosts hosts)
{
	struct srp_gain sum = { .nr_probes = U32_MAX };

	for (u32 h = 0; h < hosts.nr; h++) {
		const struct srp_report *host = hosts.of[h];

		if (!host->nr_loads)
			continue;
		if (host->knee.round != knee->round)
			return (struct srp_gain){};
		sum.nr_probes = min(sum.nr_probes, host->gain.nr_probes);
		srp_for_each_bin(unit, bin)
			sum.rates[unit][bin] += host->gain.rates[unit][bin];
	}
	return sum;
}

static s64 gain_of(u64 before, u64 during)
{
	if (!before)
		return 0;
	return (s64)min(during * SRP_MILLI / before, 2 * SRP_MILLI) -
	       (s64)SRP_MILLI;
}

/* With some play, so that the hosts seldom have to agree anew. */
static u8 shift_for(u64 latency_ns, u8 shift)
{
	u64 beat_ns = LATENCIES_PER_BEAT * latency_ns;

	while (shift < MOST_SHIFT && beat_ns > 5ULL << shift >> 2)
		shift++;
	while (shift > LEAST_SHIFT && beat_ns < 3ULL << shift >> 3)
		shift--;
	return shift;
}

/* Lately there may have been a stall, or more requests than there will be. */
static u64 latency_at(const struct srp_array *array, u64 depth)
{
	u64 latency_ns = min(array->slow_ns,
			     4 * (array->latency_ns ?: array->slow_ns));

	depth += depth / 2;
	return srp_scale(latency_ns, min(depth, array->outstanding),
			 array->outstanding + 1);
}

static void begin_round(struct srp_knee *knee, const struct srp_array *array,
			u64 depth)
{
	knee->round++;
	knee->shift = shift_for(latency_at(array, depth), knee->shift);
	knee->depth = min(depth, SRP_MAX_DEPTH);
	*knee = bounded(*knee);
}

/* What a round's probes have shown. */
struct finding {
	s64 gain, noise;
	u64 rate; /* outside probes */
	u64 pace_ns; /* Q over that: a charged IO's latency */
};

/* Below a sharp knee, the gain is just how far off it is. */
static u64 rise(struct srp_knee *knee, u64 depth, struct finding found)
{
	/* A second gain in a row is less likely to be chance. */
	s64 sure = max_t(s64, found.gain - (knee->falls ? 2 : 1) * found.noise,
			 0);
	s64 move = sure;

	/* One faint gain does not end a long descent: the load may have moved. */
	if (knee->falls && sure < CLEAR_GAIN &&
	    knee->stride >= SRP_LONG_STRIDE) {
		knee->stride /= 2;
		knee->falls = 0;
		return depth;
	}
	if (!knee->falls)
		move = clamp_t(s64, STRIDE_PER_GAIN * (sure - TOLERATED_GAIN),
			       move, max_t(s64, knee->stride, move));
	move = max_t(s64, max(move, LEAST_RISE - found.noise / 2),
		     LEAST_STRIDE);
	knee->stride = sure < CLEAR_GAIN ?
			       2 * LEAST_RISE :
			       max_t(s64, 2 * move, SRP_LONG_STRIDE);
	knee->falls = 0;
	/* Below the knee, latency does not grow with Q. If it has, this may be chance. */
	if (knee->calm_ns && found.pace_ns > knee->calm_ns * 5ULL / 4 &&
	    sure < BEYOND_DOUBT * found.noise) {
		move = min_t(s64, move, LEAST_RISE);
		found.pace_ns = knee->calm_ns * 9ULL / 8;
	}
	knee->calm_ns = min_t(u64, found.pace_ns, U32_MAX);
	depth += depth * move / SRP_MILLI;
	if (!knee->resume || found.gain < TRIAL_GAIN)
		return depth;
	knee->stride = LEAST_STRIDE;
	return max_t(u64, depth, knee->resume);
}

/*
 * Above the knee no gain tells how far off it is. The strides grow, but only as far as
 * latency has since the array was last found without a queue. Each fall trusts that less.
 */
static u64 fall(struct srp_knee *knee, u64 depth, struct finding found)
{
	u64 excess = srp_scale(found.pace_ns, SRP_MILLI,
			       knee->calm_ns + knee->calm_ns / 8ULL + 1);
	u32 move = clamp_t(u64, excess, SRP_MILLI + LEAST_STRIDE,
			   SRP_MILLI + knee->stride) -
		   SRP_MILLI;

	knee->stride = 2 * move;
	knee->calm_ns -= knee->calm_ns / CALM_FADE_PART << knee->falls;
	knee->falls++;
	return depth * SRP_MILLI / (SRP_MILLI + move);
}

/*
 * Probes show nothing while nobody is held, yet the workloads' own requests may be
 * queueing in the array. If latency suggests so, and two of them could be in each
 * other's way, Q is tried below their number. An array with a queue delivers at a
 * steady rate. If the rate has moved, there is none, or that number is out of date.
 */
static u64 try_lower(struct srp_knee *knee, const struct srp_array *array,
		     struct finding found)
{
	u64 depth = array->outstanding - array->outstanding / 4;

	knee->calm_ns -= knee->calm_ns / TRIAL_FADE_PART;
	if (array->nr_free < 2 || depth < SRP_MILLI || depth >= array->depth ||
	    srp_differ(array->recent.rate, found.rate) ||
	    srp_scale(depth, NSEC_PER_SEC, array->recent.rate + 1) <=
		    knee->calm_ns)
		return array->depth;
	knee->resume = knee->depth;
	knee->stride = MOST_STRIDE;
	knee->falls = 1;
	return depth;
}

/* A trial that has held nobody back has shown nothing. */
static u64 call_off(struct srp_knee *knee, struct finding found)
{
	knee->calm_ns = min_t(u64, found.pace_ns + found.pace_ns / 3, U32_MAX);
	knee->stride = LEAST_STRIDE;
	return knee->resume;
}

/* Begins a round that trusts nothing that earlier ones have found. */
void srp_knee_forget(struct srp_knee *knee)
{
	*knee = (struct srp_knee){ .round = knee->round + 1,
				   .depth = knee->depth,
				   .stride = MOST_STRIDE,
				   .falls = 1,
				   .shift = LEAST_SHIFT };
}

/* Returns the depth to start from, or 0 if there is no need to. */
static u64 start_depth(const struct srp_knee *knee,
		       const struct srp_array *array)
{
	u64 depth = max(srp_outstanding(array->recent.raw_rate, START_NS),
			LEAST_START_DEPTH);

	/* Under a threshold, the search runs only once Q is at its floor. */
	if (!array->automatic || array->bound == SRP_BOUND_NONE ||
	    2 * depth > array->depth || 2 * depth > array->outstanding)
		return 0;
	if (knee->calm_ns &&
	    min(array->latency_ns, array->slow_ns) < RESTART_NS)
		return 0;
	return depth;
}

static s64 even_gain(const u64 *rates)
{
	return gain_of(rates[SRP_BEFORE_EVEN], rates[SRP_DURING_EVEN]);
}

static s64 odd_gain(const u64 *rates)
{
	return gain_of(rates[SRP_BEFORE_ODD], rates[SRP_DURING_ODD]);
}

/* On a narrow link, large IO may gain in a probe just the IOs that small IO loses. */
static struct finding find(const struct srp_knee *knee, u64 depth,
			   const struct srp_gain *sum)
{
	const u64 *ios = sum->rates[SRP_IN_IOS], *kib = sum->rates[SRP_IN_KIB];
	u64 before = ios[SRP_BEFORE_EVEN] + ios[SRP_BEFORE_ODD];
	s64 gain = gain_of(before, ios[SRP_DURING_EVEN] + ios[SRP_DURING_ODD]);
	s64 spread = even_gain(ios) - odd_gain(ios);
	s64 noise = max(spread, -spread) / 2;

	return (struct finding){
		.gain = max_t(s64, gain, min(even_gain(kib), odd_gain(kib))),
		.noise = (3 * (knee->noise ?: noise) + noise) / 4,
		.rate = before / 2,
		.pace_ns = srp_scale(depth, 2 * NSEC_PER_SEC, before),
	};
}

/* A long descent is quickly undone, and need not be sure. */
static bool is_doubtful(const struct srp_knee *knee, struct finding found)
{
	s64 over = found.gain - TOLERATED_GAIN;

	return over < 2 * found.noise &&
	       over > (knee->stride < SRP_LONG_STRIDE || knee->calm_ns ?
			       -found.noise :
			       0);
}

/* Whether the gain is real, and worth the queue. One who is alone harms nobody by that. */
static bool pays(struct srp_knee *knee, const struct srp_array *array,
		 struct finding found)
{
	u16 pace_ms = min_t(u64, found.pace_ns / NSEC_PER_MSEC + 1, U16_MAX);

	if (found.gain <=
	    (array->held ? TOLERATED_GAIN : TRIAL_GAIN + found.noise))
		return false;
	if (!knee->base_ms || pace_ms < knee->base_ms ||
	    found.gain - found.noise > QUEUELESS_GAIN)
		knee->base_ms = pace_ms;
	return pace_ms <= knee->base_ms + MOST_QUEUE_MS ||
	       array->bound == SRP_BOUND_NONE;
}

/* Returns the next round's depth, or 0 if this one must go on. */
static u64 judge(struct srp_knee *knee, const struct srp_array *array,
		 const struct srp_gain *sum)
{
	u32 enough = max(BIT(ROUND_SHIFT) >> knee->shift, 2UL);
	u64 depth = array->depth;
	bool trial = knee->resume;
	struct finding found;

	if (sum->nr_probes < enough)
		return 0;
	if (!sum->rates[SRP_IN_IOS][SRP_BEFORE_EVEN] ||
	    !sum->rates[SRP_IN_IOS][SRP_BEFORE_ODD])
		return depth;
	found = find(knee, depth, sum);
	if (sum->nr_probes < DOUBT_FACTOR * enough && is_doubtful(knee, found))
		return 0;

	/* Far below the knee, the halves of a round differ for other reasons too. */
	if (found.gain < SRP_LONG_STRIDE || found.noise < knee->noise)
		knee->noise = found.noise;
	/* Between probes, a trial may be too mild for anyone to count as held. */
	if (trial && !array->held && found.gain <= TRIAL_GAIN &&
	    knee->falls++ < TRIAL_ROUNDS)
		return depth - depth / 4;
	if (pays(knee, array, found))
		depth = rise(knee, depth, found);
	else if (array->bound == SRP_BOUND_NONE)
		knee->stride /= 2;
	else if (array->held)
		depth = fall(knee, depth, found);
	else if (trial)
		depth = call_off(knee, found);
	else
		depth = try_lower(knee, array, found);
	if (trial)
		knee->resume = 0;
	return depth;
}

/* Ends the round, if the hosts have probed enough. Q must rest on the knee. */
void srp_knee_advance(struct srp_knee *knee, const struct srp_array *array,
		      struct srp_hosts hosts)
{
	struct srp_gain sum = sum_gains(knee, hosts);
	u8 shift = shift_for(latency_at(array, array->depth), knee->shift);
	u64 depth = start_depth(knee, array);

	if (depth)
		srp_knee_forget(knee);
	else if (shift > knee->shift || shift + 1 < knee->shift)
		depth = knee->depth;
	else if (array->nr_loads)
		depth = judge(knee, array, &sum);
	if (depth)
		begin_round(knee, array, depth);
}
