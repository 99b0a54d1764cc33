# SPDX-License-Identifier: GPL-2.0-or-later

PKG_CONFIG ?= pkg-config

SRPCTL_LIBS := blkid devmapper smartcols json-c ncursesw sqlite3 libxml-2.0 libsystemd uuid
SRPCTL_OBJS := $(patsubst %.c,build/%.o,$(wildcard tools/srpctl/*.c tools/srpctl/*/*.c))

$(SRPCTL_OBJS): SRP_CFLAGS += -iquote tools/srpctl $(shell $(PKG_CONFIG) --cflags $(SRPCTL_LIBS))

srpctl: $(SRPCTL_OBJS) $(CORE_OBJS)
	$(CC) $(LDFLAGS) -o $@ $^ $(shell $(PKG_CONFIG) --libs $(SRPCTL_LIBS)) -laio -lm -pthread
