#!/bin/bash
# Runs sqlsmith for some seconds against a throwaway cluster, with rdbe.force on, and fails if a
# backend crashes or a node raises an internal error.
#
# usage: [SEED=n] test/cluster.sh run test/differential/sqlsmith.sh SECONDS
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"

log=${RDBE_CLUSTER:?this runs only under test/cluster.sh}/private/log

# The random queries call any function, so they get a role without privileges.
psql -Xq -v ON_ERROR_STOP=1 <<'END'
CREATE EXTENSION rdbe;
CREATE ROLE smith LOGIN;
GRANT ALL ON DATABASE postgres TO smith;
ALTER ROLE smith SET session_preload_libraries = rdbe;
ALTER ROLE smith SET search_path = differential;
ALTER ROLE smith SET rdbe.force = on;
ALTER ROLE smith SET jit = off;
ALTER ROLE smith SET work_mem = '256kB';
ALTER ROLE smith SET log_error_verbosity = verbose;
ALTER ROLE smith SET log_min_error_statement = fatal;
END
/usr/bin/python3 -B -c "import random, schema
print(*schema.random_schema(random.Random(${SEED:-1}), most_rows=3000).commands, sep=';\n')" |
	psql -Xq -U smith -v ON_ERROR_STOP=1 2>/dev/null

timeout "$1" sqlsmith --target="user=smith" --seed="${SEED:-1}" --exclude-catalog --dump-all-queries \
	2>/dev/null | grep -c ';$' | sed 's/.*/# & statements/' || true

runs=$(psql -XAtc 'SELECT sum(runs) FROM rdbe.stat_nodes')
echo "# $runs runs of a node"
if grep -E 'terminated by signal|^TRAP|XX000: .*(rdbe|Rdbe|engines|sorter|target list)' "$log" || ((runs == 0)); then
	echo "not ok sqlsmith"
	exit 1
fi
echo "ok sqlsmith"
