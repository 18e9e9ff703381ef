#!/bin/sh
# Print the path of a Python of this version. Where there is none, unpack Debian's into FOLDER.
#
#     scripts/find-python.sh VERSION SUITE FOLDER
#
# SUITE is the Debian release that has it. Its packages are unpacked, never installed: the interpreter is
# pointed at the C library that comes with it, and the system's stays as it is.
set -eu
. "$(dirname "$0")/apt.sh"

name=python${1:?"usage: $0 VERSION SUITE FOLDER"}
if have "$name" && "$name" -c pass 2>/dev/null; then
    command -v "$name"
    exit
fi
mkdir -p "$3"
folder=$(cd "$3" && pwd)
python=$folder/root/usr/bin/$name

unpack() {
    have apt-get || stop "Install $name, and run this again."
    have patchelf || apt_install patchelf
    mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE)' |
        awk '$1 ~ /debian\/$/ && $2 !~ /-/ { print $1; exit }')
    [ -n "$mirror" ] || stop "This is not Debian. Install $name, and run this again."
    mkdir -p "$folder/lists/partial" "$folder/archives/partial" "$folder/root"
    : >"$folder/status"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $1 main" >"$folder/sources.list"
    set -- -qq -o Dir::Etc::SourceList="$folder/sources.list" -o Dir::Etc::SourceParts=- \
        -o Dir::State::Lists="$folder/lists" -o Dir::State::status="$folder/status" \
        -o Dir::Cache="$folder" -o Acquire::Languages=none -o Debug::NoLocking=true
    apt-get "$@" update
    apt-get "$@" install -y --download-only --no-install-recommends "$name" libstdc++6
    for package in "$folder"/archives/*.deb; do
        dpkg-deb --extract "$package" "$folder/root"
    done
    libraries=$(dirname "$(find "$folder/root" -name libc.so.6)")
    loader=$libraries/$(basename "$(patchelf --print-interpreter "$python")")
    patchelf --set-interpreter "$loader" --force-rpath --set-rpath "$libraries" "$python"
    rm -rf "$folder/lists" "$folder/archives"
}

"$python" -c pass 2>/dev/null || unpack "$2" >&2
echo "$python"
