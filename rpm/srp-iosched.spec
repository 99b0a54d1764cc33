# SPDX-License-Identifier: GPL-2.0-or-later

# So that the packages also build where systemd's macros are missing.
%{!?_unitdir:%global _unitdir /usr/lib/systemd/system}
%{!?_udevrulesdir:%global _udevrulesdir /usr/lib/udev/rules.d}

Name:           srp-iosched
Version:        0.1.0
Release:        1%{?dist}
Summary:        IO scheduler with resource pools across hosts
License:        GPL-2.0-or-later
Source0:        %{name}-%{version}.tar.gz
ExclusiveArch:  x86_64 aarch64

BuildRequires:  gcc make libaio-devel pkgconfig(devmapper)
BuildRequires:  pkgconfig(blkid) pkgconfig(json-c) pkgconfig(libsystemd) pkgconfig(libxml-2.0)
BuildRequires:  pkgconfig(ncursesw) pkgconfig(smartcols) pkgconfig(sqlite3) pkgconfig(uuid)

%global about %{expand:
srp gives cgroups, such as virtual machines and containers, reservations,
limits and shares of the IOPS of a LUN. Hosts that share the LUN coordinate
through a small region on it, and need no network between them.}

%description %{about}

%package dkms
Summary:        IO scheduler with resource pools across hosts (DKMS module)
BuildArch:      noarch
Requires:       dkms dwarves gawk gcc gzip make xz zstd
Requires(post): dkms
Requires(preun): dkms
Recommends:     srpctl

%description dkms %{about}

This package has the source of the srp-iosched module. DKMS builds it for
each kernel whose kernel-devel package is installed.

%package -n srpctl
Summary:        IO scheduler with resource pools across hosts (control tool)
Requires:       kmod
Recommends:     %{name}-dkms

%description -n srpctl %{about}

This package has srpctl, which sets up the region, stores the policy and
shows what each workload gets, and the systemd units that keep a host joined.

%prep
%setup -q

%build
%{?set_build_flags}
%make_build srpctl

%install
make install-tools install-dkms DESTDIR=%{buildroot} PREFIX=%{_prefix} SRP_VERSION=%{version} \
	LIBEXECDIR=%{_libexecdir} UNITDIR=%{_unitdir} UDEVDIR=%{_udevrulesdir}

# After the old package's removal, which takes the same version out of DKMS.
# Status 77 is a kernel that srp cannot serve, and the reason has been printed.
%posttrans dkms
dkms add %{name}/%{version} || :
for headers in /lib/modules/*/build/include; do
	[ -d "$headers" ] || continue
	release=${headers#/lib/modules/}
	dkms install %{name}/%{version} -k "${release%%%%/*}" || :
done

%preun dkms
dkms remove %{name}/%{version} --all || :

%post -n srpctl
if [ -d /run/systemd/system ]; then
	systemctl daemon-reload || :
fi

# Leave while srpctl is still there to do it. An upgrade stays joined.
%preun -n srpctl
if [ "$1" = 0 ] && [ -d /run/systemd/system ]; then
	systemctl stop 'srp@*.service' srp-names.service srp-metrics.timer srp-record.service || :
fi

%postun -n srpctl
if [ -d /run/systemd/system ]; then
	systemctl daemon-reload || :
fi

%files dkms
%license COPYING
%{_usrsrc}/%{name}-%{version}/

%files -n srpctl
%license COPYING
%{_bindir}/srpctl
%{_libexecdir}/srpctl/
%{_unitdir}/srp*
%{_udevrulesdir}/*srp*.rules
%{_datadir}/bash-completion/
%{_mandir}/man?/srp*
%doc %{_datadir}/doc/srpctl/
