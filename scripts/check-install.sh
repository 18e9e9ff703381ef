#!/bin/sh
# Install sanova outside the checkout, from a built wheel and from a git URL. Both must hold the same
# files, and the demo must run.
#
#     scripts/check-install.sh BIN [PYTHON]
#
# BIN is the folder that holds uv. PYTHON is the interpreter to install for; by default, that in BIN.
set -eu

bin=$(cd "${1:?"usage: $0 BIN [PYTHON]"}" && pwd)
python=${2:-$bin/python}
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
"$bin/uv" build --quiet --python "$python" --out-dir dist "$checkout"
"$bin/uv" venv --quiet --python "$python" environment

for source in dist/*.whl "git+file://$checkout"; do
    "$bin/uv" pip install --quiet --python environment/bin/python --reinstall-package sanova "$source"
    (cd environment/lib/*/site-packages && find sanova -type f | sort) >"files.${source%%[/+]*}"
done
diff files.dist files.git
for name in py.typed from_r.R r_reference/coda.R; do
    grep -qx "sanova/$name" files.dist
done
environment/bin/sanova demo
test -s sanova-demo/report.html
