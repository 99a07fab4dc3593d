#!/bin/bash
# Puts flights.csv and airports.csv into build/flights.  They come from the npm package
# vega-datasets, which names their sources; DuckDB converts the flights from Parquet.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../../.."

[[ ! -e build/flights/flights.csv ]] || exit 0
mkdir -p build/flights
cd build/flights

echo "Fetching the flights"
npm install --prefix . --no-save --no-audit --no-fund --ignore-scripts --loglevel=error \
	vega-datasets@3.3.1 @duckdb/node-api@1.5.6-r.1
cp node_modules/vega-datasets/data/airports.csv .
node --input-type=module <<'END'
import { DuckDBInstance } from '@duckdb/node-api';

const connection = await (await DuckDBInstance.create()).connect();
await connection.run(`
    COPY (SELECT date, delay, distance, origin, destination
          FROM 'node_modules/vega-datasets/data/flights-3m.parquet')
    TO 'flights.part' (FORMAT csv, HEADER)`);
END
mv flights.part flights.csv
