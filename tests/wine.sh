#!/bin/sh
# Run octagon on a Windows Python under Wine, in build/wine. `make wine` calls this. Arguments go to pytest.
set -eu
cd "$(dirname "$0")/.."
host=$PWD/.venv/bin/python
home=${WINE_HOME:-$PWD/build/wine}
python=$home/python
# Wine's own C runtime lacks functions that numpy needs. Mono and Gecko are not needed, and would be downloaded.
export WINEPREFIX="$home/prefix" WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n;mscoree=;mshtml="
export WINEPATH="Z:$python;Z:$python/Library/bin"

if [ ! -e "$home/ready" ]; then
    mkdir -p "$home"
    micromamba create --yes --quiet --prefix "$python" --platform win-64 --channel conda-forge python=3.12
    needed=$("$host" -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"])')
    # shellcheck disable=SC2086
    "$host" -m pip install -qq --target "$python/Lib/site-packages" --platform win_amd64 --python-version 3.12 \
        --only-binary :all: --constraint constraints.txt $needed colorama mpmath pytest
    echo "import sys; sys.modules['_wmi'] = None" > "$python/Lib/site-packages/no_wmi.pth"  # it hangs under Wine
    WINEDLLOVERRIDES="mscoree=;mshtml=" wine winecfg -v win10
    touch "$home/ready"
fi

mkdir -p "$home/source"
git ls-files | tar -cf - -T - | tar -xf - -C "$home/source"
cd "$home/source"
OCTAGON_WINDOWS_PYTHON=$python SETUPTOOLS_EXT_SUFFIX=.pyd "$host" setup.py --quiet build_ext --inplace

# Python under Wine takes only pipes for its standard streams.
windows() {
    { status=0; true | wine "$python/python.exe" "$@" 2>&1 || status=$?; echo $status > ../status; } | cat
    return "$(cat ../status)"
}
if [ $# -gt 0 ]; then
    windows -m pytest "$@"
    exit
fi
for method in auto paper; do
    windows -c 'from octagon_cli.commands.entry import main; main()' batch minlplib_cases --method $method \
        --time-limit 30 --jobs 2 --overwrite --out "../$method.csv"
done
