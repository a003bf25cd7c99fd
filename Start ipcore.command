#!/bin/sh
# Double-click this on macOS to open ipcore.
cd "$(dirname "$0")" || exit 1
# Python 3.13 has every library that ipcore needs, so it is tried first.
for python in python3.13 python3.12 python3.11 python3; do
    if "$python" -c "" 2>/dev/null; then
        exec "$python" run.py "$@"
    fi
done
echo "ipcore needs Python. Install Python 3.13 from https://www.python.org/downloads/ and try again."
exit 1
