// SPDX-License-Identifier: GPL-2.0-or-later
#include "core/base/probe.h"

#define FIRST_EIGHTH 3

struct srp_phase srp_probe_phase(const struct srp_probe *probe, u64 now)
{
	struct srp_phase phase = { U64_MAX, SRP_NO_BIN, false };
	u64 clock = now + probe->offset_ns, eighth_ns, beat, left;
	u32 eighth;

	if (!probe->shift)
		return phase;
	eighth_ns = 1ULL << (probe->shift - 3);
	eighth = clock / eighth_ns % 8;
	beat = clock >> probe->shift;
	left = ~beat % BIT(probe->spacing);

	phase.until_ns = now + eighth_ns - clock % eighth_ns;
	phase.probing = !left;
	if (left < 2 && eighth >= FIRST_EIGHTH && eighth < FIRST_EIGHTH + 4)
		phase.bin = (beat >> probe->spacing) % 2 * 2 + phase.probing;
	return phase;
}

/* How much of the time between two moments lies in a window that recurs. */
static u64 overlap_ns(u64 from, u64 to, u64 opens_ns, u64 open_ns, u64 every_ns)
{
	u64 start = (from - opens_ns) % every_ns, end = start + (to - from);

	return end / every_ns * open_ns + min(end % every_ns, open_ns) -
	       min(start, open_ns);
}

/* For how long the hosts probed between two times. */
u64 srp_probe_probing_ns(const struct srp_probe *probe, u64 from, u64 to)
{
	u64 beat_ns = 1ULL << probe->shift;
	u64 cycle_ns = beat_ns << probe->spacing;

	return overlap_ns(from + probe->offset_ns, to + probe->offset_ns,
			  cycle_ns - beat_ns, beat_ns, cycle_ns);
}

/* For how long IO was counted in @bin between two times. */
u64 srp_probe_bin_ns(const struct srp_probe *probe, enum srp_bin bin, u64 from,
		     u64 to)
{
	u64 beat_ns = 1ULL << probe->shift;
	u64 cycle_ns = beat_ns << probe->spacing;
	u64 opens_ns = (bin / 2 + 1) * cycle_ns - (2 - bin % 2) * beat_ns +
		       FIRST_EIGHTH * beat_ns / 8;

	return overlap_ns(from + probe->offset_ns, to + probe->offset_ns,
			  opens_ns, beat_ns / 2, 2 * cycle_ns);
}
