// SPDX-License-Identifier: GPL-2.0-or-later
/* A disk is a setting such as "scsi0: san:vm-101-disk-0,iops=400,size=32G". */
#include <fnmatch.h>

#include "import/lines.h"
#include "import/proxmox.h"
#include "util/alloc.h"

#define DIGITS "0123456789"
#define MIB (1 << 20)

/* An option's name is a unit, one of ways[], and an end. */
static const struct {
	const char *unit, *end;
	enum srp_key total;
	u32 factor;
} forms[] = {
	{ "bps", "", SRP_KEY_CAPS + SRP_CAP_BYTES, 1 },
	{ "mbps", "", SRP_KEY_CAPS + SRP_CAP_BYTES, MIB },
	{ "mbps", "_max", SRP_KEY_PEAKS + SRP_CAP_BYTES, MIB },
	{ "bps", "_max_length", SRP_KEY_LENGTHS + SRP_CAP_BYTES, 1 },
	{ "bps", "_length", SRP_KEY_LENGTHS + SRP_CAP_BYTES, 1 },
	{ "iops", "", SRP_KEY_CAPS + SRP_CAP_IOPS, 1 },
	{ "iops", "_max", SRP_KEY_PEAKS + SRP_CAP_IOPS, 1 },
	{ "iops", "_max_length", SRP_KEY_LENGTHS + SRP_CAP_IOPS, 1 },
	{ "iops", "_length", SRP_KEY_LENGTHS + SRP_CAP_IOPS, 1 },
};

/* In the order of enum srp_cap. */
static const char *const ways[] = { "", "_rd", "_wr" };

struct drive {
	struct origin origin;
	const char *target, *source;
	bool cdrom;
	struct throttle throttle;
};

static bool matches(const char *pattern, const char *text)
{
	return !fnmatch(pattern, text, FNM_EXTMATCH | FNM_CASEFOLD);
}

static bool is_drive(const struct pve_setting *setting)
{
	return matches("@(ide|sata|scsi|virtio)[0-9]?([0-9])", setting->key);
}

/* Returns the policy's key for an option, or -1. */
static int find_limit(const char *name, u32 *factor)
{
	for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
		for (size_t way = 0; way < ARRAY_SIZE(ways); way++) {
			char known[sizeof("iops_rd_max_length")];

			snprintf(known, sizeof(known), "%s%s%s", forms[i].unit,
				 ways[way], forms[i].end);
			*factor = forms[i].factor;
			if (!strcasecmp(name, known))
				return (int)(forms[i].total + way);
		}
	}
	return -1;
}

static bool is_number(const char *text, bool fraction)
{
	const char *end = text + strspn(text, DIGITS);

	if (fraction && *end == '.')
		end += 1 + strspn(end + 1, DIGITS);
	return !*end && strpbrk(text, DIGITS);
}

/* Only megabytes may have a fraction. */
static int read_limit(struct drive *drive, const char *name, const char *text)
{
	u32 factor;
	int key = find_limit(name, &factor);
	double value;

	if (key < 0) {
		leave_out(drive->origin, "%s of %s: Proxmox has no such limit",
			  name, drive->target);
		return 0;
	}
	if (!is_number(text, factor > 1))
		return fail_from(drive->origin,
				 "%s of %s must be a %s, not '%.40s'", name,
				 drive->target,
				 factor == 1 ? "whole number" :
					       "number such as 12.5",
				 text);
	if (drive->throttle.value[key])
		return fail_from(drive->origin,
				 "%s of %s is a limit that it already has",
				 name, drive->target);
	value = strtod(text, NULL) * factor;
	throttle_set(&drive->throttle, key, (u64)min(value, 0x1p63));
	return 0;
}

static int read_option(struct drive *drive, char *option)
{
	char *value = option, *name = strsep(&value, "=");

	if (!value && *name && drive->source)
		return fail_from(drive->origin,
				 "'%.40s' of %s is not OPTION=VALUE", name,
				 drive->target);
	if (!value) {
		drive->source = *name ? name : drive->source;
		return 0;
	}
	if (matches("@(file|volume)", name))
		drive->source = value;
	else if (matches("media", name))
		drive->cdrom = matches("cdrom", value);
	else if (matches("@(?(m)bps|iops)*", name))
		return read_limit(drive, name, value);
	return 0;
}

static void add_drive(struct vm *vm, const struct drive *drive,
		      const struct storages *storages)
{
	const char *why = storage_why_unseen(storages, drive->source);
	bool capped = throttle_caps_any(&drive->throttle);
	struct vm_group *group;
	struct vm_disk *disk;

	if (why && capped)
		leave_out(drive->origin,
			  "the limits of %s: %s, so keep them in Proxmox",
			  drive->target, why);
	if (why || (drive->cdrom && !capped))
		return;
	disk = vm_add_disk(vm, drive->target, drive->origin);
	storage_locate(storages, drive->source, disk);
	group = vm_add_group(vm, NULL, drive->origin);
	group->throttle = drive->throttle;
	vm_group_add(group, disk);
}

static char *without_blanks(const char *text)
{
	char *copy = xcalloc(strlen(text) + 1, 1);

	for (char *end = copy; *text; text++)
		if (!isblank((u8)*text))
			*end++ = *text;
	return copy;
}

static int read_drive(struct vm *vm, const struct pve_setting *setting,
		      const struct storages *storages)
{
	struct drive drive = { .origin = { vm->origin.file, setting->line },
			       .target = setting->key };
	char *copy = without_blanks(setting->value), *rest = copy;
	int ret = 0;

	while (rest && !ret)
		ret = read_option(&drive, strsep(&rest, ","));
	if (!ret && !drive.source)
		ret = fail_from(drive.origin, "%s names no volume",
				drive.target);
	ret = ret ?: throttle_check(&drive.throttle, drive.origin);
	if (!ret)
		add_drive(vm, &drive, storages);
	free(copy);
	return ret;
}

/* Only the file's name has the ID, so what 'qm config' prints goes by its name. */
static int name_vm(struct vm *vm, const struct pve_config *config,
		   const struct pve_pools *pools)
{
	u32 id = pve_id(basename(vm->origin.file), ".conf");

	vm->name = id ? xasprintf("%u", id) :
			policy_word(pve_config_name(config) ?: "");
	vm->key = must(strdup(vm->name));
	vm->title = xasprintf("%s%s", id ? "vm-" : "", vm->name);
	vm->resource_pool = pve_pool_of(pools, id);
	vm->only_if_capped = true;
	if (!*vm->name)
		return fail_from(
			vm->origin,
			"the guest has no name, and the file is not named ID.conf");
	return 0;
}

static int read_guest(struct vms *vms, const char *path,
		      const struct pve_config *config,
		      const struct proxmox *cluster)
{
	struct vm *vm = vm_new(vms, (struct origin){ path, 0 });
	int ret = name_vm(vm, config, &cluster->pools);

	for (u32 i = 0; i < config->nr && !ret; i++) {
		const struct pve_setting *setting = &config->settings[i];
		struct origin origin = { path, setting->line };

		if (matches("lxc.cgroup?(2).?(blk)io.*", setting->key))
			leave_out(origin, "%s: write a vm rule for it by hand",
				  setting->key);
		/* Of a key that is given twice, one counts. */
		if (is_drive(setting) &&
		    pve_config_get(config, setting->key) == setting->value)
			ret = read_drive(vm, setting, &cluster->storages);
	}
	return ret;
}

/* A template never runs, and so adds no VM. @path must outlive the VM. */
int proxmox_read_guest(struct vms *vms, const char *path, const char *text,
		       const struct proxmox *cluster)
{
	struct pve_config config;
	int ret = 0;

	pve_config_parse(&config, text);
	if (!config.nr)
		say_at(path, 0, "holds no settings");
	if (config.stray_line)
		say_at(path, config.stray_line,
		       "not KEY: VALUE, so it is passed over, as Proxmox does");
	if (!matches("1", pve_config_get(&config, "template") ?: ""))
		ret = read_guest(vms, path, &config, cluster);
	pve_config_release(&config);
	return ret;
}

/* For a file whose name does not tell. */
bool proxmox_is_guest(const char *text)
{
	struct pve_config config;
	bool is_guest = false;

	pve_config_parse(&config, text);
	for (u32 i = 0; i < config.nr; i++)
		is_guest |= is_drive(&config.settings[i]) ||
			    matches("@(memory|rootfs)", config.settings[i].key);
	pve_config_release(&config);
	return is_guest;
}

/* It becomes a pool's path as it is, so it must be one that Proxmox allows. */
static bool is_pool_name(const char *name)
{
	for (const char *at = name; *at; at++)
		if (*at == '/' ? at == name || !at[1] || at[1] == '/' :
				 !isalnum((u8)*at) && !strchr("._-", *at))
			return false;
	return strlen(name) < SRP_MAX_NAME;
}

int proxmox_read_pools(struct proxmox *cluster, const char *path,
		       const char *text)
{
	const struct pve_pools *pools = &cluster->pools;

	if (pools->words)
		return fail_at(
			path, 0,
			"a second user.cfg; import one cluster at a time");
	pve_pools_parse(&cluster->pools, text);
	for (u32 i = 0; i < pools->nr; i++) {
		const char *name = pools->members[i].pool;

		if (!is_pool_name(name))
			return fail_at(
				path, 0,
				"pool '%.40s': a name is short, with letters, digits, '.', '_' and '-', and '/' between levels",
				name);
	}
	return 0;
}

void proxmox_release(struct proxmox *cluster)
{
	storages_release(&cluster->storages);
	pve_pools_release(&cluster->pools);
}
