#!/bin/sh
# Install the libraries that gmsh and VTK load even with no screen, or print the command that does.
set -eu
[ "$(uname)" = Linux ] || exit 0

present=$(PATH="$PATH:/sbin:/usr/sbin" ldconfig -p)
packages=
libraries=
for pair in GLU:libglu1-mesa GL:libgl1 X11:libx11-6 Xext:libxext6 Xrender:libxrender1 Xcursor:libxcursor1 \
    Xfixes:libxfixes3 Xft:libxft2 Xinerama:libxinerama1 fontconfig:libfontconfig1 gomp:libgomp1; do
    case "$present" in
        *"lib${pair%:*}.so"*) ;;
        *) packages="$packages ${pair#*:}" libraries="$libraries lib${pair%:*}" ;;
    esac
done
[ -n "$packages" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "Install these libraries with your package manager:$libraries" >&2
elif [ "$(id -u)" = 0 ]; then
    apt-get update -qq
    # shellcheck disable=SC2086
    DEBIAN_FRONTEND=noninteractive exec apt-get install -y -qq --no-install-recommends $packages
else
    echo "System libraries are missing. Run this, then try again:" >&2
    echo "  sudo apt-get update && sudo apt-get install$packages" >&2
fi
exit 1
