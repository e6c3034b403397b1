#!/bin/sh
# Run make targets in a Debian 13 root (QGIS 3.40, numpy 2), which is built on first use. Needs root.
# usage: tools/debian13.sh test lint
set -eu
cd "$(dirname "$0")/.."
root="${DEBIAN13_ROOT:-/var/cache/cloudsieve-debian13}"

if [ ! -e "$root/built" ]; then
    command -v debootstrap >/dev/null || apt-get install -y -qq debootstrap
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' "Origin: Debian" "Label: Debian" | head -n 1)
    debootstrap --variant=minbase --include=make,git,ca-certificates trixie "$root" "$mirror"
    touch "$root/built"
fi

# The root reaches the package indexes as this machine does.
for file in /etc/resolv.conf /etc/hosts /etc/pip.conf /etc/ssl/certs/ca-certificates.crt; do
    [ ! -e "$file" ] || cp "$file" "$root$file"
done

copy="$root/checkout/plugin"
mkdir -p "$copy" "$root/checkout/shared"
find "$copy" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -r {} +
git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$copy"

# The mounts live in a namespace of their own, and so end with the run.
# shellcheck disable=SC2016
exec unshare --mount sh -euc '
    root=$1; shift
    mount -t proc proc "$root/proc"
    mount --rbind /dev "$root/dev"
    [ ! -d ../shared ] || mount --bind -o ro ../shared "$root/checkout/shared"
    exec chroot "$root" env PATH=/usr/sbin:/usr/bin:/sbin:/bin make -C /checkout/plugin "$@"
' sh "$root" "$@"
