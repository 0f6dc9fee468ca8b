#!/bin/sh
# The Windows wheel, on a Windows Python under Wine: the demo, and the tests that are named or else
# those of what differs by system. It needs Debian's packages, and micromamba.
set -eu
root=$(pwd)
pip="$root/.venv/bin/pip"
home="$root/build/windows"
export WINEPREFIX="$home/wine" WINEDEBUG=-all WINEDLLOVERRIDES='ucrtbase=n,b;mscoree=;mshtml='
export WINEPATH="Z:$home/python;Z:$home/python/Library/bin" LANG=C.UTF-8

command -v wine >/dev/null ||
    { apt-get update -qq && apt-get install -y -qq --no-install-recommends wine wine64; } ||
    { echo "Wine cannot be installed, so nothing was checked" >&2; exit 1; }
if ! cmp -s pyproject.toml "$home/pyproject.toml"; then
    command -v micromamba >/dev/null || { echo "install micromamba first" >&2; exit 1; }
    rm -rf "$home" && mkdir -p "$home"
    micromamba create --quiet --yes --platform win-64 --override-channels --channel conda-forge \
        --prefix "$home/python" python=3.11
    # Markers follow this machine, so what only Windows needs is named too. A newer rpds-py
    # needs a DLL that Wine 8 lacks.
    "$pip" install --quiet --no-compile --platform win_amd64 --python-version 3.11 \
        --only-binary=:all: --target "$home/python/Lib/site-packages" \
        "$(ls dist/*win_amd64.whl | tail -1)[test-slow]" pip colorama tzdata 'rpds-py<0.18'
    wine wineboot --init
    wine winecfg -v win10
    cp pyproject.toml "$home"
fi

python="$home/python/python.exe"
wine "$python" -m pip install --quiet --no-index --no-deps --no-compile --force-reinstall \
    --no-warn-script-location "$(ls dist/*win_amd64.whl | tail -1)" </dev/null 2>&1 | cat
# Wine's Python needs pipes, and not files or a terminal, as its standard streams.
run() {
    { true | wine "$python" "$@" 2>&1 && touch "$home/passed"; } | cat
    rm "$home/passed"
}
[ $# -gt 0 ] || {
    run -m emca demo -o "$home/démo folder"
    # Wine turns a signal from outside into Ctrl-C.
    rm -f "$home/stopped.json"
    true | timeout -s INT 15 wine "$python" -m emca solve "$home/démo folder/demo.dat" --quiet \
        --method greedy3+milp --time-limit 600 -o "$home/stopped.json" 2>&1 | grep 'interrupted: '
    test -s "$home/stopped.json"
    set -- tests/test_system.py tests/test_released_files.py tests/ampl_runner/test_amplpy.py
}
run -m pytest -q -rs -p no:cacheprovider "$@"
