/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_CATALOG_FILES_H
#define SRP_CATALOG_FILES_H

int srp_catalog_files_init(void);
void srp_catalog_files_exit(void);

#endif
