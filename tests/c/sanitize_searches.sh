#!/bin/sh
# Run the tree and the annealer under ASan and UBSan, in a copy of the package. See `make sanitize`.
set -eu
copy=build/sanitized
rm -rf $copy
mkdir -p $copy
cp -R data models python $copy
for part in tree beyond; do
    $CC $CFLAGS -fPIC -shared python/emca/$part/c/*.c -lm -lpthread -o $copy/python/emca/$part/_*.so
done
# Python itself does not free all that it holds at exit, so leaks cannot be told apart.
ASAN_OPTIONS=detect_leaks=0 LD_PRELOAD=$($CC -print-file-name=libasan.so) \
    PYTHONPATH=$copy/python EMCA_SEEDS=240 \
    .venv/bin/pytest -q -s tests/tree tests/beyond/test_beyond.py \
    -k "enumeration or blocks_never or threads_change or lns or memetic_repeats"
