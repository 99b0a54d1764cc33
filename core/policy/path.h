/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_PATH_H
#define SRP_PATH_H

#include "core/base/limits.h"

u32 srp_path_depth(const char *path);
size_t srp_path_parent(const char *path, size_t len);
bool srp_path_within(const char *path, const char *top);
bool srp_pattern_match(const char *pattern, const char *path, size_t len);

#endif
