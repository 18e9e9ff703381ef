#!/bin/sh
# Run a short part of the tests at both ends of what pyproject.toml allows: the lowest bounds on Python 3.11,
# and the newest releases on 3.13.
#
#     scripts/check-versions.sh BIN
#
# BIN is the folder that holds uv. An interpreter that the system lacks is unpacked beside it.
set -eu

bin=$(cd "${1:?"usage: $0 BIN"}" && pwd)
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH

check() {
    python=$(scripts/find-python.sh "$1" "$2" "$bin/../python$1")
    here=$scratch/$1
    "$bin/uv" venv --quiet --python "$python" "$here"
    "$bin/uv" pip install --quiet --python "$here/bin/python" --resolution "$3" --only-binary :all: \
        --requirement pyproject.toml "$scratch"/sanova-*.whl
    "$bin/uv" pip install --quiet --python "$here/bin/python" pytest pytest-timeout hypothesis
    "$here/bin/pytest" --quiet -p no:cacheprovider --basetemp "$here/tests" \
        tests/test_every_library.py tests/tables tests/geography/test_files.py tests/mcmc/test_cache.py
}

"$bin/uv" build --quiet --wheel --python "$bin/python" --out-dir "$scratch"
check 3.11 bookworm lowest-direct >"$scratch/lowest.log" 2>&1 &
lowest=$!
check 3.13 trixie highest >"$scratch/newest.log" 2>&1 &
newest=$!
status=0
wait $lowest || status=1
wait $newest || status=1
tail -n +1 "$scratch/lowest.log" "$scratch/newest.log"
exit $status
