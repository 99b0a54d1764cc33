// SPDX-License-Identifier: GPL-2.0-or-later
/* Storing nothing that a live host cannot read. */
#include "policy/text.h"
#include "region/members.h"
#include "revise/old_hosts.h"
#include "util/message.h"
#include "util/units.h"

static bool is_in_force(const struct keeper *keeper,
			const struct srp_policy *policy)
{
	char *text = policy_stored_text(policy);
	bool same = keeper_has(keeper, text);

	free(text);
	return same;
}

/* Refuses what @hosts cannot read, and gives them the latency that they assume. */
static int suit_old_hosts(const char *hosts, u32 lacking,
			  const struct keeper *keeper,
			  struct srp_policy *policy)
{
	u32 unreadable = lacking & srp_policy_needs(policy);
	struct srp_entry *lun = &policy->lun;

	if (unreadable & ~SRP_KNOWS_AUTO)
		return fail(
			"srp on %s is too old for %s; upgrade it there, or leave them out",
			hosts, needs_name(unreadable));
	if (unreadable)
		return fail(
			"srp on %s is too old for latency= and percentile= on a pool, profile or rule; upgrade it there, or leave them out",
			hosts);
	if (lun->given & BIT_ULL(SRP_KEY_LATENCY)) {
		if (is_in_force(keeper, policy))
			return 0;
		return fail(
			"srp on %s is too old for latency=auto; upgrade it there, or name a time",
			hosts);
	}
	lun->value[SRP_KEY_LATENCY] = SRP_DEFAULT_LATENCY_NS;
	say("srp on %s is too old for latency=auto, so the policy gets latency=%gms; apply it again after upgrading there",
	    hosts, to_ms(SRP_DEFAULT_LATENCY_NS));
	return 0;
}

int suit_hosts(const struct keeper *keeper, const struct srp_policy *old,
	       struct srp_policy *policy)
{
	u32 needs = srp_policy_needs(policy);
	char *hosts;
	int ret;

	if (policy->lun.value[SRP_KEY_LATENCY] == SRP_AUTO_LATENCY)
		needs |= SRP_KNOWS_AUTO;
	if (!needs)
		return 0;
	ret = members_name_old(&keeper->region, old->lun.value[SRP_KEY_PERIOD],
			       &needs, &hosts);
	if (hosts)
		ret = suit_old_hosts(hosts, needs, keeper, policy);
	free(hosts);
	return ret;
}
