// SPDX-License-Identifier: GPL-2.0-or-later
#include "import/libvirt.h"
#include "import/libvirt_tuning.h"
#include "import/lines.h"
#include "import/scope.h"
#include "util/alloc.h"

static int check_cgroup_known(const struct vm *vm, xmlNode *domain,
			      const char *name)
{
	if (!xml_has(domain, "type", "kvm") && !xml_has(domain, "type", "qemu"))
		return fail_of(
			domain,
			"the domain's type is neither kvm nor qemu; give its cgroup with --cgroup");
	if (!name)
		return fail_of(domain, "the domain has no <name>");
	if (!*vm->key)
		return fail_of(
			domain,
			"libvirt keeps nothing of the name '%s' in the cgroup's; give that with --cgroup",
			name);
	return 0;
}

static void find_cgroups(struct vm *vm, xmlNode *domain,
			 const struct libvirt_options *options)
{
	char *partition =
		xml_text(xml_child(xml_child(domain, "resource"), "partition"));

	if (options->exact) {
		vm->cgroups = scope_patterns(partition ?: "/machine", vm->key,
					     &vm->nr_cgroups);
	} else if (options->cgroup) {
		vm->cgroups = xcalloc(1, sizeof(*vm->cgroups));
		vm->cgroups[vm->nr_cgroups++] = must(strdup(options->cgroup));
	}
	free(partition);
}

static int read_domain(struct vms *vms, xmlNode *domain,
		       const struct libvirt_options *options)
{
	struct vm *vm;
	char *name;
	int ret;

	if (!xml_is(domain, "domain"))
		return fail_of(
			domain,
			"this is a <%s>, not the <domain> that 'virsh dumpxml' prints",
			xml_name(domain));
	vm = vm_new(vms, xml_origin(domain));
	name = xml_text(xml_child(domain, "name"));
	vm->name = policy_word(name ?: "");
	vm->title = must(strdup(vm->name));
	vm->key = scope_name(vm->name);
	ret = options->cgroup ? 0 : check_cgroup_known(vm, domain, name);
	free(name);
	if (ret)
		return ret;
	find_cgroups(vm, domain, options);
	return read_disks(vm, domain, options->disks) ?:
		       read_blkiotune(vm, domain, options->device);
}

/* Adds each domain in @text. @path must outlive them. */
int libvirt_read(struct vms *vms, const char *path, const char *text,
		 const struct libvirt_options *options)
{
	xmlDoc *document = xml_parse(path, text);
	xmlNode *domain = document ? xml_first_root(document) : NULL;
	int ret = domain ? 0 : -1;

	for (; domain && !ret; domain = xmlNextElementSibling(domain)) {
		if (vms->nr &&
		    (options->cgroup || options->disks || options->device))
			ret = fail(
				"--cgroup, --disks and --device are for one domain");
		else
			ret = read_domain(vms, domain, options);
	}
	xmlFreeDoc(document);
	return ret;
}
