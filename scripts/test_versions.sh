#!/bin/sh
# Runs `make test-all` in chroots of newer Debians, which bring newer QGIS and NumPy. Needs root.
# Arguments are Debian suites. The chroots are kept in $CHROOTS for the next run.
set -eu

checkout=$(cd "$(dirname "$0")/.." && pwd)
chroots=${CHROOTS:-/var/tmp/potential-fields-chroots}
[ $# -gt 0 ] || set -- trixie sid
if [ "$(id -u)" != 0 ]; then
    echo "A chroot needs root: run 'sudo make test-versions'." >&2
    exit 1
fi
sh "$checkout/scripts/setup.sh" debootstrap git

failed=
for suite in "$@"; do
    root=$chroots/$suite
    if [ ! -x "$root/usr/bin/apt-get" ]; then
        echo "Making a chroot of Debian $suite in $root."
        mkdir -p "$root"
        debootstrap --variant=minbase "$suite" "$root"
    fi
    # The host's trusted certificates, for pip behind a proxy.
    cp /etc/ssl/certs/ca-certificates.crt "$root/host-certificates.crt"
    cp /etc/resolv.conf /etc/hosts "$root/etc/"
    mkdir -p "$root/src/plugin"
    find "$root/src/plugin" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
    git -C "$checkout" ls-files -z --cached --others --exclude-standard |
        tar -C "$checkout" --null --ignore-failed-read -T - -c | tar -C "$root/src/plugin" -x
    [ ! -d "$checkout/../shared" ] || cp -r "$checkout/../shared" "$root/src/"
    # The mounts live in a namespace of their own, and vanish with it.
    # shellcheck disable=SC2016
    unshare --mount sh -ec '
        mount -t proc proc "$1/proc"
        mount --rbind /dev "$1/dev"
        exec chroot "$1" env -i HOME=/root PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 \
            PIP_CERT=/host-certificates.crt bash /src/plugin/.ci/run' sh "$root" ||
        failed="$failed $suite"
done
if [ -n "$failed" ]; then
    echo "Failed on:$failed" >&2
    exit 1
fi
