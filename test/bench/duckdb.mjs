// Answers each line of JSON, a statement, with a line of JSON: milliseconds and rows, or an error.
// It runs in the directory that holds the npm package.
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';

const { DuckDBInstance } = createRequire(`${process.cwd()}/`)('@duckdb/node-api');
const connection = await (await DuckDBInstance.create()).connect();

for await (const line of createInterface({ input: process.stdin })) {
    try {
        const start = performance.now();
        const result = await connection.runAndReadAll(JSON.parse(line));
        console.log(JSON.stringify({ ms: performance.now() - start, rows: result.currentRowCount }));
    } catch (error) {
        console.log(JSON.stringify({ error: error.message }));
    }
}
