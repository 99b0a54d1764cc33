// SPDX-License-Identifier: GPL-2.0-or-later
#include "import/lines.h"
#include "import/nest.h"
#include "import/rest.h"
#include "policy/text.h"
#include "util/alloc.h"

struct writer {
	FILE *out;
	char **pools; /* the paths that are taken */
	u32 nr_pools;
	bool caps_iops;
};

/* @name without what a rule's name cannot hold. It may come out empty. */
char *policy_word(const char *name)
{
	char *word = xcalloc(strlen(name) + 1, 1), *end = word;

	for (; *name; name++)
		if ((u8)*name > ' ' && !strchr("\x7f*?:/=", *name) &&
		    (*name != '#' || end > word))
			*end++ = *name;
	return word;
}

static bool is_taken(const struct writer *writer, const char *path)
{
	for (u32 i = 0; i < writer->nr_pools; i++)
		if (!strcmp(writer->pools[i], path))
			return true;
	return false;
}

static void begin_pool_at(struct writer *writer, const char *path)
{
	writer->pools = xgrow(writer->pools, writer->nr_pools, sizeof(char *));
	writer->pools[writer->nr_pools++] = must(strdup(path));
	fprintf(writer->out, "\npool %s", path);
}

/* Returns its path, which has a number at the end if @name is taken. */
static char *begin_pool(struct writer *writer, const char *parent,
			const char *name)
{
	char *word = policy_word(name);
	char *wanted = xasprintf("%s/%s", parent ?: "", *word ? word : "group");
	char *path = must(strdup(wanted));

	for (u32 number = 2; is_taken(writer, path); number++) {
		free(path);
		path = xasprintf("%s-%u", wanted, number);
	}
	begin_pool_at(writer, path);
	free(wanted);
	free(word);
	return path;
}

static void begin_rule(struct writer *writer, enum srp_kind kind,
		       const char *name, const char *pool)
{
	fprintf(writer->out, "\n%s %s", srp_kind_names[kind], name);
	if (pool)
		fprintf(writer->out, " pool=%s", pool);
}

static void put_shares(struct writer *writer, const struct vm *vm)
{
	if (vm->shares)
		fprintf(writer->out, " shares=%llu", vm->shares);
}

static void put_caps(struct writer *writer, const struct throttle *throttle,
		     struct origin origin)
{
	throttle_print(writer->out, throttle, origin);
	writer->caps_iops |= throttle_caps_iops(throttle);
}

/* A disk with no caps needs a rule only to escape those of the others. */
static bool needs_rule(const struct vm_disk *disk, const struct rest *rest)
{
	return disk->volume && (disk->inner->parent || rest->home->parent ||
				throttle_caps_any(&rest->sum));
}

/* What holds for the whole VM needs a pool, unless the VM is one plain workload. */
static bool needs_pool(const struct vm *vm, const struct rest *rest)
{
	for (u32 i = 0; i < vm->nr_disks; i++)
		if (needs_rule(vm->disks[i], rest))
			return true;
	return !vm->nr_cgroups && throttle_caps_any(&vm->whole.throttle) &&
	       throttle_caps_any(&rest->sum);
}

static void put_volume(struct writer *writer, const struct vm_disk *disk)
{
	const struct vm_group *inner = disk->inner;

	begin_rule(writer, SRP_VOLUME, disk->volume,
		   inner->pool ?: inner->parent->pool);
	if (!inner->pool)
		put_caps(writer, &inner->throttle, inner->origin);
}

/* The volumes come first, or the vm rule would take their IO. */
static void put_vm_as_pool(struct writer *writer, struct vm *vm,
			   const struct rest *rest, const char *parent)
{
	vm->whole.pool = begin_pool(writer, parent, vm->title);
	put_shares(writer, vm);
	put_caps(writer, &vm->whole.throttle, vm->whole.origin);
	for (u32 i = 0; i < vm->nr_groups; i++) {
		struct vm_group *group = vm->groups[i];

		if (!vm_group_is_pool(group))
			continue;
		group->pool = begin_pool(writer, group->parent->pool,
					 group->name);
		put_caps(writer, &group->throttle, group->origin);
	}
	for (u32 i = 0; i < vm->nr_disks; i++)
		if (needs_rule(vm->disks[i], rest))
			put_volume(writer, vm->disks[i]);
	begin_rule(writer, SRP_VM, vm->name, rest->home->pool);
	put_caps(writer, &rest->sum, vm->origin);
}

static void put_vm_as_rule(struct writer *writer, const struct vm *vm,
			   struct throttle *caps, const char *pool)
{
	struct text_stream stream;
	struct writer apart = { .out = text_open(&stream) };
	char *keys;

	throttle_tighten(caps, &vm->whole.throttle, vm->whole.origin);
	put_shares(&apart, vm);
	put_caps(&apart, caps, vm->origin);
	keys = text_close(&stream);
	writer->caps_iops |= apart.caps_iops;
	if (!*keys)
		say_from(
			vm->origin,
			"no setting is carried over; the rule only makes the VM a workload");
	for (u32 i = 0; i < vm->nr_cgroups; i++) {
		begin_rule(writer, SRP_CGROUP, vm->cgroups[i], pool);
		fputs(keys, writer->out);
	}
	if (!vm->nr_cgroups) {
		begin_rule(writer, SRP_VM, vm->name, pool);
		fputs(keys, writer->out);
	}
	free(keys);
}

static void put_vm(struct writer *writer, struct vm *vm)
{
	char *parent = vm->resource_pool ? xasprintf("/%s", vm->resource_pool) :
					   NULL;
	struct rest rest;

	vm_nest(vm);
	vm_rest(vm, &rest);
	if (needs_pool(vm, &rest))
		put_vm_as_pool(writer, vm, &rest, parent);
	else if (!vm->only_if_capped || throttle_caps_any(&rest.sum))
		put_vm_as_rule(writer, vm, &rest.sum, parent);
	free(parent);
}

/* With those that it lies in. */
static void put_resource_pool(struct writer *writer, const char *name)
{
	for (size_t len = 0; name[len];) {
		char *path;

		len += 1 + strcspn(name + len + 1, "/");
		path = xasprintf("/%.*s", (int)len, name);
		if (!is_taken(writer, path))
			begin_pool_at(writer, path);
		free(path);
	}
}

static void put_all(struct writer *writer, const struct vms *vms,
		    const struct pve_pools *pools)
{
	u32 resource_pools;

	for (u32 i = 0; i < pools->nr; i++)
		put_resource_pool(writer, pools->members[i].pool);
	resource_pools = writer->nr_pools;
	for (u32 i = 0; i < vms->nr; i++)
		put_vm(writer, vms->all[i]);
	/* Backwards, so that a nested pool's rule comes before its parent's. */
	while (resource_pools--) {
		const char *path = writer->pools[resource_pools];

		fprintf(writer->out, "\nvm pool:%s pool=%s", path + 1, path);
	}
}

/* By way of the parser, so that what is printed is sure to be taken. */
static char *as_parsed(const char *draft, size_t len)
{
	struct srp_policy *policy;
	struct srp_error err;
	char *text, *lines;

	if (srp_policy_load(draft, len, &policy, &err)) {
		say("the input makes no valid rule: %s", err.text);
		return NULL;
	}
	text = policy_text(policy);
	lines = must(strdup(strchr(text, '\n') + 1)); /* less the lun line */
	free(text);
	srp_policy_free(policy);
	return lines;
}

/* Returns them to be freed, or NULL. */
char *import_lines(const struct vms *vms, const struct pve_pools *pools)
{
	struct text_stream stream;
	struct writer writer = { .out = text_open(&stream) };
	char *draft, *lines;

	put_all(&writer, vms, pools);
	draft = text_close(&stream);
	lines = as_parsed(draft, stream.len);
	if (lines && !*lines)
		say("there is no IO limit or resource pool to carry over");
	if (lines && writer.caps_iops)
		say("IOPS caps count the host's requests, so a guest's request above the LUN's max_sectors_kb counts as several");
	for (u32 i = 0; i < writer.nr_pools; i++)
		free(writer.pools[i]);
	free(writer.pools);
	free(draft);
	return lines;
}
