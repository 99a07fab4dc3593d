#!/bin/bash
# Runs a workload, of test/bench or in another directory, on a throwaway cluster that can cache all of it.
#
# usage: [BENCH=load] test/bench/run.sh WORKLOAD [OPTION OF bench.py, OR OF BENCH'S PROGRAM]...
#
# doc/testing.md lists the environment variables that it takes.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

workload=$1
scale=${SCALE:-1}
name=bench-$(basename "$workload" | tr -c '[:alnum:]\n' _)-$scale

die() {
	echo "bench: $*" >&2
	exit 2
}

meminfo() {
	awk -v field="$1:" '$1 == field { print $2 }' /proc/meminfo
}

# Adds huge pages until this script ends; those that a kept cluster still uses go when it stops.
reserve_huge_pages() {
	((EUID == 0)) || die "RESERVE_HUGE_PAGES needs root"
	huge_pages=$(</proc/sys/vm/nr_hugepages)
	trap 'echo "$huge_pages" >/proc/sys/vm/nr_hugepages' EXIT
	echo $((huge_pages + (buffers_mb * 105 / 100 + 64) * 1024 / $(meminfo Hugepagesize) + 1)) \
		>/proc/sys/vm/nr_hugepages
}

[[ $scale =~ ^[0-9]*\.?[0-9]+$ && $scale =~ [1-9] ]] || die "SCALE must be a positive number"

[[ $workload != */* && -d test/bench/$workload ]] && directory=test/bench/$workload ||
	directory=$workload
[[ -f $directory/load.sql && -f $directory/queries.sql ]] ||
	die "$workload is not a directory with a load.sql and a queries.sql"

[[ -z ${DEFAULTS:-} ]] || BUFFERS_MB=128

# A scan goes through a ring buffer once its table exceeds a quarter of shared_buffers.
[[ $workload == wide ]] && unit=4096 || unit=2048
buffers_mb=${BUFFERS_MB:-$(awk -v scale="$scale" -v unit="$unit" -v limit=$(($(meminfo MemTotal) / 2048)) \
	'BEGIN { mb = scale * unit; print int(mb < 128 ? 128 : mb > limit ? limit : mb) }')}

# At wal_level=minimal, a load would leave pages without an LSN, which the column cache refuses.
cluster=(test/cluster.sh -n "$name" -c "shared_buffers=${buffers_mb}MB" -c huge_pages=try
	-c "max_worker_processes=$(($(nproc) + 8))" -c "max_parallel_workers=$(($(nproc) + 8))"
	-c wal_level=replica -c max_wal_size=4GB -c maintenance_work_mem=512MB)
bench=(python3 -B "test/bench/${BENCH:-bench}.py" "$@" --scale="$scale" ${QUERIES:+"--queries=$QUERIES"}
	${REPEAT:+"--repeat=$REPEAT"} ${JSON:+"--json=$JSON"} ${REUSE_STOCK:+--reuse-stock}
	${DUCKDB:+--duckdb} ${DEFAULTS:+--default-memory} ${UNTUNED:+--untuned}
	${SETTINGS:+"--settings=$SETTINGS"} ${CAP:+"--cap=$CAP"} ${NO_STOCK:+--no-stock})

[[ -z ${RESERVE_HUGE_PAGES:-} ]] || reserve_huge_pages
if [[ -z ${KEEP:-} ]]; then
	"${cluster[@]}" run "${bench[@]}"
else
	[[ -e build/cluster-$name/env ]] && action=restart || action=start
	"${cluster[@]}" "$action"
	echo "The cluster stays until: test/cluster.sh -n $name stop"
	"${cluster[@]}" exec "${bench[@]}"
fi
