// SPDX-License-Identifier: GPL-2.0-or-later
/* Finding a rule whose guests a rule of another kind has already taken. */
#include "policy/eclipse.h"

#define LIBVIRT_SCOPE "/machine.slice/machine-qemu\\x2d*\\x2d"

/* A rule that matches the text of the pattern matches all that the pattern does. */
static const struct platform {
	const char *guests, *cgroups, *catch_all;
	enum srp_kind kind;
	bool has_tags;
} platforms[NR_PLATFORMS] = {
	{ "libvirt's VMs", LIBVIRT_SCOPE "*.scope", ALL_VMS, SRP_VM, false },
	{ "Proxmox's VMs", "/qemu.slice/*.scope", ALL_VMS, SRP_VM, true },
	{ "pods", "/kubepods.slice/kubepods-*.slice/kubepods-*-pod*.slice",
	  "pod */*", SRP_POD, false },
};

static bool takes_cgroups(const struct srp_entry *rule, const char *cgroups)
{
	if (rule->kind != SRP_CGROUP || strchr(rule->name, '?'))
		return false;
	for (size_t len = strlen(cgroups); len > 1;
	     len = srp_path_parent(cgroups, len)) {
		if (srp_pattern_match(rule->name, cgroups, len))
			return true;
	}
	return false;
}

static const struct srp_entry *on_platform(const struct eclipses *eclipses,
					   int index,
					   const struct srp_entry *rule)
{
	const struct platform *platform = &platforms[index];

	if (rule->kind == SRP_VOLUME)
		return eclipses->by_cgroup[index] ?: eclipses->by_label[index];
	if (rule->kind == platform->kind &&
	    (platform->has_tags || !strchr(rule->name, ':')))
		return eclipses->by_cgroup[index];
	if (srp_pattern_match(platform->cgroups, rule->name,
			      strlen(rule->name)))
		return eclipses->by_label[index];
	return NULL;
}

/* An earlier rule for this one domain's scope, as older imports have left. */
static const struct srp_entry *by_own_scope(const struct srp_policy *policy,
					    const struct srp_entry *rule)
{
	char path[sizeof(LIBVIRT_SCOPE ".scope") + 4UL * SRP_MAX_NAME];
	char *end = stpcpy(path, LIBVIRT_SCOPE);
	const struct srp_entry *scope;

	if (rule->kind != SRP_VM || rule->wild)
		return NULL;
	for (const char *at = srp_entry_word(rule); *at; at++) {
		if (*at == '-')
			end = stpcpy(end, "\\x2d");
		else if (*at != '_')
			*end++ = *at;
	}
	end = stpcpy(end, ".scope");
	scope = srp_policy_match(policy, path, end - path);
	return scope && scope < rule ? scope : NULL;
}

/* Takes the rules in their order. Returns the earlier one, and whose IO it takes; or NULL. */
const struct srp_entry *eclipsed_by(struct eclipses *eclipses,
				    const struct srp_policy *policy,
				    const struct srp_entry *rule,
				    const char **whose)
{
	const struct srp_entry *earlier = NULL;

	for (int i = 0; i < NR_PLATFORMS; i++) {
		if (!earlier) {
			earlier = on_platform(eclipses, i, rule);
			*whose = platforms[i].guests;
		}
		if (!eclipses->by_cgroup[i] &&
		    takes_cgroups(rule, platforms[i].cgroups))
			eclipses->by_cgroup[i] = rule;
		if (!strcmp(rule->name, platforms[i].catch_all))
			eclipses->by_label[i] = rule;
	}
	if (earlier)
		return earlier;
	*whose = platforms->guests;
	return by_own_scope(policy, rule);
}
