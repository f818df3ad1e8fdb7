#!/bin/sh
exec python3 "$(dirname "$0")/scheduler.py" submit "$@"
