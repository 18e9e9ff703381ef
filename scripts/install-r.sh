#!/bin/sh
# Install what the checks against R need, where it is missing: R, JAGS, some R packages and rpy2.
#
#     scripts/install-r.sh PYTHON
#
# PYTHON is the interpreter that gets rpy2. System packages come from apt; elsewhere the script lists them.
set -eu
case $0 in */*) . "${0%/*}/apt.sh" ;; *) . ./apt.sh ;; esac

python=${1:?"usage: $0 PYTHON (the interpreter that gets rpy2)"}
r_packages="coda MASS nlme car spdep spData quadprog rjags epitools emmeans afex mgcv TMB reticulate sf"

missing_r_packages() {
    if have Rscript; then
        # shellcheck disable=SC2086
        Rscript -e 'for (name in commandArgs(TRUE)) if (!nzchar(system.file(package = name))) cat(name, "")' \
            $r_packages
    else
        echo "$r_packages"
    fi
}

install_r() {
    missing=$(missing_r_packages)
    programs=""
    have Rscript || programs="r-base-core"
    case " $missing " in *" rjags "*) programs="$programs jags" ;; esac
    [ -n "$programs$missing" ] || return 0
    have apt-get || stop \
        "The checks against R need R, JAGS and some R packages, and this system has no apt." \
        "Install R (r-project.org) and JAGS 4 (macOS: brew install r jags). Then, in R:" \
        "    install.packages(c($(for name in $missing; do printf '"%s", ' "$name"; done | sed 's/, $//')))"
    # shellcheck disable=SC2046,SC2086
    apt_install $programs $(for name in $missing; do echo "r-cran-$name"; done | tr '[:upper:]' '[:lower:]')
    missing=$(missing_r_packages)
    [ -z "$missing" ] || stop "$(command -v Rscript) cannot see apt's packages. Install these in that R: $missing"
}

rpy2_works() {
    "$python" -c 'import rpy2.rinterface as r; r.initr_simple(); r.evalr("1")' >/dev/null 2>&1
}

# rpy2 compiles against the headers of R and of Python.
install_compilers() {
    have apt-get || return 0
    wanted=""
    for name in r-base-dev libffi-dev libtirpc-dev libdeflate-dev libzstd-dev; do
        dpkg-query -W -f '${Status}' "$name" 2>/dev/null | grep -q "ok installed" || wanted="$wanted $name"
    done
    headers=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
    [ -f "$headers/Python.h" ] || wanted="$wanted python$("$python" -c 'import sys; print(*sys.version_info[:2], sep=".")')-dev"
    # shellcheck disable=SC2086
    [ -z "$wanted" ] || apt_install $wanted
}

pip() {
    verb=$1
    shift
    if "$python" -m pip --version >/dev/null 2>&1; then
        case $verb in
            install) "$python" -m pip install --quiet --no-cache-dir "$@" ;;
            uninstall) "$python" -m pip uninstall --quiet --yes "$@" ;;
        esac
    else
        PATH="$(dirname "$python"):$PATH" uv pip "$verb" --quiet --no-cache --python "$python" "$@"
    fi
}

install_rpy2() {
    rpy2_works && return 0
    # rpy2 3.6 calls functions that R has had only since 4.5.
    requirement=$(Rscript -e 'cat(if (getRversion() < "4.5") "rpy2==3.5.17" else "rpy2>=3.6")')
    install_compilers
    # From 3.6 rpy2 is three distributions that share one folder, and none may be left over.
    pip uninstall rpy2 rpy2-rinterface rpy2-robjects 2>/dev/null || true
    pip install "$requirement"
    rpy2_works || stop "$requirement is installed but cannot start R. To see why: $python -m rpy2.situation"
}

have "$python" || stop "There is no Python at $python."
install_r
install_rpy2
