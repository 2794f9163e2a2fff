#!/bin/sh
# Installs the Debian packages that are missing, and says so first. Arguments are extra packages.
set -eu

missing=
for package in qgis python3-qgis qgis-providers python3-numpy python3-scipy python3-gdal \
    python3-matplotlib libopenblas0-pthread fonts-dejavu-core "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "This set-up is for Debian. Elsewhere, install QGIS with SciPy and Matplotlib yourself." >&2
    exit 1
fi
echo "Installing with apt:$missing"
as_root=
[ "$(id -u)" = 0 ] || as_root=sudo
$as_root apt-get update -q || echo "Some package lists could not be updated; trying with the rest."
# shellcheck disable=SC2086
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -q --no-install-recommends $missing
