// SPDX-License-Identifier: GPL-2.0-or-later
/* Which rule a VM, a pod or a volume falls under, and what such rules may say. */
#include "hosts.h"

#include "core/policy/labels.h"

#define SCOPE(id, name) \
	"/machine.slice/machine-qemu\\x2d" id "\\x2d" name ".scope"
#define TEN "abcdefghij"

static struct srp_labels labels;

static int use_labels(const char *text)
{
	struct srp_error err;

	srp_labels_release(&labels);
	labels = (struct srp_labels){};
	return srp_labels_parse(&labels, SRP_LABEL_KINDS, text, strlen(text),
				&err);
}

static void owner_is(const char *lines, const char *path, const char *due)
{
	const char *found;
	size_t len;

	use_policy(lines);
	found = srp_policy_owner(policy, &labels, path, &len)->name ?: "/";
	check_that(!strcmp(found, due), "%s falls under %s, not %s", path,
		   found, due);
}

static void a_scope_names_its_machine(void)
{
	owner_is("vm *db*", SCOPE("1", "backup"), "/");
	owner_is("vm db", SCOPE("1", "sales\\x2ddb"), "/");
	owner_is("vm sales-db", SCOPE("71", "sales\\x2ddb") "/libvirt/vcpu0",
		 "vm sales-db");
	owner_is("vm M*\nvm My_VM--2.eu.", SCOPE("7", "MyVM\\x2d2.eu"),
		 "vm My_VM--2.eu.");
	owner_is("vm \xe6\xb5\x8b*\nvm _?", SCOPE("1", "a"), "/");
	owner_is("vm tag:gold", SCOPE("1", "taggold"), "/");
	owner_is("vm a", "/a.slice/a-b.slice/machine-lxc\\x2d9\\x2da.scope",
		 "vm a");
	owner_is("vm *", "/user.slice/user@1.service" SCOPE("1", "a"), "/");
	owner_is("vm *", "/machine.slice/machine-nspawn\\x2d1\\x2da.scope",
		 "/");
	owner_is("vm *", SCOPE("", "a"), "/");
}

/* "qemu-12-" leaves 56 characters. */
static void a_long_name_is_cut_as_its_scope_is(void)
{
	owner_is("vm " TEN TEN TEN TEN TEN TEN,
		 SCOPE("12", TEN TEN TEN TEN TEN "abcdef"),
		 "vm " TEN TEN TEN TEN TEN TEN);
	owner_is("vm " TEN TEN TEN TEN TEN TEN,
		 SCOPE("1", TEN TEN TEN TEN TEN "abcdef"), "/");
}

static void the_order_of_rules(void)
{
	check(!use_labels("vm db 101 tag:gold pool:a/b pool:a cgroup=/q/101\n"
			  "pod billing/api cgroup=/k/p\nend\n"));
	owner_is("vm d*\nvm tag:gold", "/q/101", "vm d*");
	owner_is("vm tag:gold\nvm d*", "/q/101", "vm tag:gold");
	owner_is("vm tag:gold\nvm 101\nvm db", "/q/101/x", "vm 101");
	owner_is("vm *gold\nvm pool:b\nvm pool:*/b", "/q/101", "vm pool:*/b");
	owner_is("cgroup /q\nvm db", "/q/101", "/q");
	owner_is("vm d?\ncgroup /q/101\ncgroup /q/101/x", "/q/101/x", "vm d?");
	owner_is("cgroup /q/101/x\nvm db", "/q/101/x", "/q/101/x");
	owner_is("cgroup /\nvm db", "/q/101", "vm db");
	owner_is("vm *\nvolume billing/api\npod */a*", "/k/p/c", "pod */a*");
	owner_is("vm *", "/q/1011", "/");
}

static void bad_tables_are_refused(void)
{
	static const char *const tables[] = {
		"",
		"vm a cgroup=/a\n",
		"vm a cgroup=/aend\n",
		"\nend\n",
		"vm cgroup=/a\nend\n",
		"vm  a cgroup=/a\nend\n",
		"vm a cgroup=a\nend\n",
		"volume a extent=1:5+5\nend\n",
		"pool a cgroup=/a\nend\n",
		"volume a sectors=1 extent=1:5+0\nend\n",
		"volume a sectors=1 extent=1:5+9999999999999999999\nend\n",
		"volume a sectors=1\nvolume a b sectors=1\nend\n",
		"volume a sectors=1 extent=1:5+5\nvolume b sectors=1 extent=1:9+1\nend\n",
	};
	u32 nr;

	for (size_t i = 0; i < ARRAY_SIZE(tables); i++)
		check_that(use_labels(tables[i]) == -EINVAL, "%s", tables[i]);
	check(!use_labels("volume a sectors=1 extent=2:9+1 extent=1:10+1\n"
			  "volume b sectors=1 extent=1:5+5\nend\n"));
	check(srp_labels_extents(&labels, 1, &nr)->start == 5 && nr == 2);
}

static void each_disk_has_its_own_extents(void)
{
	struct text text = {};
	u32 due[20] = {};

	for (u32 i = between(0, 40); i--;) {
		u32 disk = between(1, ARRAY_SIZE(due) - 2);

		append(&text, "volume v%u sectors=1 extent=%u:%u+1\n", i, disk,
		       i);
		due[disk]++;
	}
	append(&text, SRP_LABELS_END);
	check(!use_labels(text.bytes));
	for (u32 disk = 0, nr; disk < ARRAY_SIZE(due); disk++) {
		const struct srp_extent *extents =
			srp_labels_extents(&labels, disk, &nr);

		check(nr == due[disk]);
		while (nr--)
			check(extents[nr].diskseq == disk);
	}
	free(text.bytes);
}

static void refused(const char *text, const char *cause)
{
	struct srp_policy *loaded;
	struct srp_error err;

	check_that(srp_policy_load(text, strlen(text), &loaded, &err), "%s",
		   text);
	check_that(strstr(err.text, cause), "%s: %s", text, err.text);
}

static void bad_rules_are_refused(void)
{
	refused("vm limit=5", "needs a name");
	refused("vm tags:gold", "tag:TAG");
	refused("pod web", "NAMESPACE/NAME");
	refused("volume /dev/san/db", "VG/LV");
	refused("vm a limit_per_gib=1", "no key");
	refused("profile p limit_per_gib=1\nvm a profile=p", "only a volume");
	refused("vm a limit_max=5", "no limit to return to");
	refused("pool /a limit=6 limit_max=5", "below its limit=6");
	refused("vm a read_iops_sec=1 read_iops_sec_max_length=5",
		"no read_iops_sec_max");
}

static void rates_go_by_size(void)
{
	static const struct {
		u64 mib, reservation, limit;
	} cases[] = { { 0, 20, 900 },
		      { 1, 20, 20 },
		      { 20480, 20, 50 },
		      { 102400, 100, 250 },
		      { 1 << 20, 900, 900 } };

	use_policy(
		"volume a limit_per_gib=2.5 reservation_per_gib=1 reservation=20 limit=900");
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct srp_load load = { .sectors = cases[i].mib << 11 };

		srp_load_configure(&load, policy, policy->rules.entries);
		check(load.reservation == srp_rate(cases[i].reservation));
		check(load.limit == srp_rate(cases[i].limit));
	}
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	a_scope_names_its_machine();
	a_long_name_is_cut_as_its_scope_is();
	the_order_of_rules();
	bad_tables_are_refused();
	for (int round = 0; round < 200; round++)
		each_disk_has_its_own_extents();
	bad_rules_are_refused();
	rates_go_by_size();
	srp_labels_release(&labels);
	return 0;
}
