/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * When the hosts probe the array with twice the depth: see core/alloc/knee.c.
 *
 * The cluster's clock is cut into beats, and the last beat of each cycle is a
 * probe. IO is counted in that beat and in the one before it, but only for half
 * of each: the rest lets the queue settle, and the hosts' clocks differ.
 */
#ifndef SRP_PROBE_H
#define SRP_PROBE_H

#include "core/base/limits.h"

/* Even and odd cycles are counted apart, since their difference shows the noise. */
enum srp_bin {
	SRP_BEFORE_EVEN,
	SRP_DURING_EVEN,
	SRP_BEFORE_ODD,
	SRP_DURING_ODD,
	SRP_NR_BINS,
	SRP_NO_BIN = SRP_NR_BINS
};

/* An array may be bound by either. */
enum {
	SRP_IN_IOS, /* charged ones */
	SRP_IN_KIB,
	SRP_NR_MEASURES
};

#define srp_for_each_bin(unit, bin)                         \
	for (int unit = 0, bin = 0; unit < SRP_NR_MEASURES; \
	     bin = (bin + 1) % SRP_NR_BINS, unit += !bin)

/* What has completed in each bin. */
struct srp_bins {
	u32 of[SRP_NR_MEASURES][SRP_NR_BINS];
};

struct srp_probe {
	u64 offset_ns; /* from the host's clock to the cluster's */
	u8 shift; /* a beat lasts 2^shift ns; 0 if there are no probes */
	u8 spacing; /* a cycle has 2^spacing beats, at least two */
};

/* What holds from some moment on. */
struct srp_phase {
	u64 until_ns; /* by the host's clock */
	enum srp_bin bin;
	bool probing;
};

struct srp_phase srp_probe_phase(const struct srp_probe *probe, u64 now);
u64 srp_probe_probing_ns(const struct srp_probe *probe, u64 from, u64 to);
u64 srp_probe_bin_ns(const struct srp_probe *probe, enum srp_bin bin, u64 from,
		     u64 to);

#endif
