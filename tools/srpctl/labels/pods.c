// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A pod's logs are in a folder named NAMESPACE_NAME_UID, and its cgroup is named
 * after the UID. With the cgroupfs driver and with systemd's, that is:
 *
 *   /kubepods/burstable/pod12-34
 *   /kubepods.slice/kubepods-burstable.slice/kubepods-burstable-pod12_34.slice
 *
 * A guaranteed pod has no class in its path. kind puts all this below /kubelet.slice.
 */
#include <dirent.h>

#include "labels/pods.h"
#include "util/alloc.h"

#define KUBE "kube"
#define MAX_DEPTH 8

struct search {
	struct draft *draft;
	char **log_folders;
};

/* Where the UID begins in the name of a pod's cgroup, or NULL. */
static const char *uid_in(const char *cgroup_name)
{
	const char *pod = strstr(cgroup_name, "-pod");

	if (!strncmp(cgroup_name, "pod", strlen("pod")))
		return cgroup_name + strlen("pod");
	return pod ? pod + strlen("-pod") : NULL;
}

static bool is_same_uid(const char *uid, const char *spelt)
{
	for (; *uid; uid++, spelt++)
		if (*spelt != *uid && (*spelt != '_' || *uid != '-'))
			return false;
	return !*spelt || !strcmp(spelt, ".slice");
}

/* "pod NAMESPACE/NAME" if the two are of one pod, or else NULL. */
char *pod_label(const char *log_folder, const char *cgroup_name)
{
	const char *name = strchr(log_folder, '_');
	const char *uid = strrchr(log_folder, '_');
	const char *spelt = uid_in(cgroup_name);

	if (name == uid || !uid[1] || !spelt || !is_same_uid(uid + 1, spelt) ||
	    !label_name_is_sound(log_folder))
		return NULL;
	return xasprintf("%s %.*s/%.*s", srp_kind_names[SRP_POD],
			 (int)(name - log_folder), log_folder,
			 (int)(uid - name - 1), name + 1);
}

static void label_pod(const struct search *search, const char *cgroup)
{
	char *label = NULL;

	for (char **folder = search->log_folders; *folder && !label; folder++)
		label = pod_label(*folder, basename(cgroup));
	if (label)
		draft_add(search->draft, label, cgroup);
	free(label);
}

/*
 * Looks below the children of @cgroup whose names begin with @prefix, and returns
 * whether there are any. It never enters a pod, whose tenant may name its cgroups.
 */
static bool walk(const struct search *search, const char *cgroup,
		 const char *prefix)
{
	char *directory = xasprintf("%s%s", search->draft->cgroups, cgroup);
	DIR *children = opendir(directory);
	const struct dirent *entry;
	bool any = false;

	while (children && (entry = readdir(children))) {
		const char *name = entry->d_name;
		char *child;

		if (entry->d_type != DT_DIR || *name == '.' ||
		    strncmp(name, prefix, strlen(prefix)) != 0 ||
		    !label_name_is_sound(name))
			continue;
		any = true;
		child = xasprintf("%s/%s", cgroup, name);
		if (strstr(cgroup, "kubepods") && uid_in(name))
			label_pod(search, child);
		else if (srp_path_depth(child) < MAX_DEPTH)
			walk(search, child, "");
		free(child);
	}
	if (children)
		closedir(children);
	free(directory);
	return any;
}

/* @directory is /var/log/pods. */
void draft_pods(struct draft *draft, const char *directory)
{
	struct search search = { draft,
				 source_list(draft->sources, directory) };

	/* A kubelet that is in a container, or has a root of its own, lies deeper. */
	if (*search.log_folders && !walk(&search, "", KUBE))
		walk(&search, "", "");
	source_list_free(search.log_folders);
}
