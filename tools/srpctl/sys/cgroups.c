// SPDX-License-Identifier: GPL-2.0-or-later
#include <dirent.h>
#include <mntent.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sys/cgroups.h"
#include "sys/sysfs.h"
#include "util/alloc.h"
#include "util/textfile.h"

/* NULL if the file, or by now the cgroup, is not there. */
char *cgroup_read(const struct cgroups *cgroups, const char *path,
		  const char *file)
{
	char *directory = xasprintf("%s%s", cgroups->mount, path);
	char *text = read_system_file(directory, file);

	free(directory);
	return text;
}

/* @file is cgroup.controllers or cgroup.subtree_control. */
bool cgroup_lists_io(const struct cgroups *cgroups, const char *path,
		     const char *file)
{
	char *text = cgroup_read(cgroups, path, file), *rest = text;
	bool found = false;

	while (rest && !found)
		found = !strcmp(strsep(&rest, " "), "io");
	free(text);
	return found;
}

bool cgroup_is_populated(const struct cgroups *cgroups, const char *path)
{
	char *events = cgroup_read(cgroups, path, "cgroup.events");
	bool populated = events && strstr(events, "populated 1");

	free(events);
	return populated;
}

static char *locate(const struct cgroups *cgroups, const char *path,
		    const char *file, char full[PATH_MAX])
{
	snprintf(full, PATH_MAX, "%s%s/%s", cgroups->mount, path, file);
	return full;
}

int cgroup_write(const struct cgroups *cgroups, const char *path,
		 const char *file, const char *text)
{
	char full[PATH_MAX];

	return write_attribute(locate(cgroups, path, file, full), text);
}

int cgroup_make(const struct cgroups *cgroups, const char *path)
{
	char full[PATH_MAX];

	return mkdir(locate(cgroups, path, "", full), 0755);
}

int cgroup_remove(const struct cgroups *cgroups, const char *path)
{
	char full[PATH_MAX];

	return rmdir(locate(cgroups, path, "", full));
}

/* Takes over @path. */
static void add_tree(struct cgroups *cgroups, char *path)
{
	char *directory = xasprintf("%s%s", cgroups->mount, path);
	struct dirent **entries = NULL;
	int count = scandir(directory, &entries, NULL, versionsort);

	cgroups->paths = xgrow(cgroups->paths, cgroups->nr, sizeof(char *));
	cgroups->paths[cgroups->nr++] = path;
	for (int i = 0; i < count; i++) {
		const char *name = entries[i]->d_name;

		if (entries[i]->d_type == DT_DIR && strcmp(name, ".") != 0 &&
		    strcmp(name, "..") != 0)
			add_tree(cgroups,
				 xasprintf("%s/%s", path[1] ? path : "", name));
		free(entries[i]);
	}
	free(entries);
	free(directory);
}

static void find_mounts(struct cgroups *cgroups)
{
	FILE *mounts = setmntent("/proc/mounts", "re");
	const struct mntent *mount;

	while (mounts && (mount = getmntent(mounts))) {
		if (!strcmp(mount->mnt_type, "cgroup") &&
		    hasmntopt(mount, "blkio"))
			cgroups->support = CGROUPS_V1;
		if (!strcmp(mount->mnt_type, "cgroup2") && !cgroups->mount)
			cgroups->mount = must(strdup(mount->mnt_dir));
	}
	if (mounts)
		endmntent(mounts);
}

/* Where cgroup v2 is mounted, to be freed; or NULL. */
char *cgroups_mount(void)
{
	struct cgroups cgroups = {};

	find_mounts(&cgroups);
	return cgroups.mount;
}

void cgroups_list(struct cgroups *cgroups)
{
	*cgroups = (struct cgroups){};
	find_mounts(cgroups);
	if (cgroups->support == CGROUPS_V1)
		return;
	if (!cgroups->mount)
		cgroups->support = CGROUPS_UNMOUNTED;
	else if (!cgroup_lists_io(cgroups, "/", "cgroup.controllers"))
		cgroups->support = CGROUPS_NO_IO;
	else
		add_tree(cgroups, must(strdup("/")));
}

void cgroups_release(struct cgroups *cgroups)
{
	for (u32 i = 0; i < cgroups->nr; i++)
		free(cgroups->paths[i]);
	free(cgroups->paths);
	free(cgroups->mount);
}

/* Why no rule can match on this machine, or NULL. */
const char *cgroups_fault(const struct cgroups *cgroups, const char **cure)
{
	switch (cgroups->support) {
	case CGROUPS_V1:
		*cure = "Boot with systemd.unified_cgroup_hierarchy=1.";
		return "The io controller belongs to cgroup v1, and srp needs cgroup v2.";
	case CGROUPS_UNMOUNTED:
		*cure = "Run 'mount -t cgroup2 none /sys/fs/cgroup'.";
		return "cgroup v2 is not mounted.";
	case CGROUPS_NO_IO:
		*cure = "Take cgroup_disable= off the kernel's command line; in a container, run this on the host.";
		return "cgroup v2 offers no io controller.";
	default:
		return NULL;
	}
}
