#!/usr/bin/env bash
# From a fresh Debian 12+ or Ubuntu 24.04+ machine to finished results in results/.
#
#   benchmarks/vm.sh [GRAPH...]     names from datasets.toml; the default is `standard`
#
# TIMEOUT is the most seconds that one tool gets on one graph.
set -euo pipefail
cd "$(dirname "$0")/.."

as_root=()
[ "$(id -u)" -eq 0 ] || as_root=(sudo)
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq g++ libgomp1 liblemon-dev metis make python3-venv

make bench GRAPHS="${*:-standard}" TIMEOUT="${TIMEOUT:-600}"
echo "The tables, JSON and plots are in $PWD/results"
