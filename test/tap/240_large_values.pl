# Memory follows work_mem whatever the size of values: each query would take hundreds of megabytes
# if a batch were bounded only by its rows.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;
use Test::More;
use Workload;

my $server = start_server('rdbe', 'rdbe.engines = 2', 'synchronize_seqscans = off');
my $most_megabytes = 80;

# In "sizes", values are small at first and suddenly large.  A join with "visit" repeats each row of
# "large" for a whole batch.
$server->safe_psql('postgres', q{
	SET rdbe.enabled = off;
	CREATE TABLE sizes AS SELECT g AS id, CASE WHEN g BETWEEN 50001 AND 51100 THEN 25000 ELSE 1 END AS n,
		repeat('a', 60) || g AS seed FROM generate_series(1, 200000) g;
	CREATE TABLE visit AS SELECT g AS id, CASE WHEN g <= 1100 THEN g % 2 ELSE -g END AS k
		FROM generate_series(1, 200000) g;
	CREATE TABLE large AS SELECT g AS k, repeat(g || 'bcdefgh', 25000) AS packed,
		repeat(g || 'bcdefgh', 131072) AS megabyte FROM generate_series(0, 1) g;
	CREATE TABLE digits AS SELECT g AS id, repeat('1234', 32000)::numeric + g AS number
		FROM generate_series(1, 2) g;
	CREATE VIEW repeated AS SELECT v.id, l.flat
		FROM visit v JOIN (SELECT k, packed || '' AS flat FROM large OFFSET 0) l USING (k);
	CREATE TABLE series AS SELECT g AS id, g % 2 + 1 AS k FROM generate_series(1, 1100) g;
	VACUUM ANALYZE;
	CREATE AGGREGATE checksum(int) (SFUNC = int84pl, STYPE = bigint, INITCOND = 0);

	-- Depends on the order of its rows.
	CREATE FUNCTION chain(state bigint, id int, size int) RETURNS bigint LANGUAGE sql IMMUTABLE
		RETURN (state * 31 + id + size) % 1000000007;
	CREATE AGGREGATE in_order(int, int) (SFUNC = chain, STYPE = bigint, INITCOND = 0);});

my $computed = "repeat('abcdefgh', n)";

# Name, node, query.  Those with a fourth field get their node only when it is forced.
my @queries = (
	[ 'a condition on the host', 'RdbeScan',
		"SELECT count(*) FROM sizes WHERE octet_length($computed) > 8" ],
	[ 'a condition in kernels', 'RdbeScan',
		"SELECT count(*) FROM sizes WHERE id BETWEEN 1 AND 1100 AND octet_length(
			replace(seed, 'a', repeat('b', 1000)) || seed || seed || seed || seed) > 8" ],
	[ 'a long OR', 'RdbeScan',
		'SELECT count(*) FROM sizes WHERE ' . join(' OR ', (map { "id = -$_" } 1 .. 9), "octet_length($computed) > 8") ],
	[ 'a projection', 'RdbeAggregate',
		"SELECT sum(octet_length(v)) FROM (SELECT $computed AS v FROM sizes OFFSET 0) s" ],
	[ "an aggregate's argument", 'RdbeAggregate', "SELECT count(*), md5(max($computed)) FROM sizes", 'forced' ],
	[ 'a DISTINCT argument', 'RdbeAggregate', "SELECT count(DISTINCT $computed) FROM sizes" ],
	[ 'a computed group key', 'RdbeAggregate',
		"SELECT checksum(octet_length(v) + c::int) FROM (SELECT $computed AS v, count(*) AS c FROM sizes GROUP BY 1) s" ],
	[ 'a computed join key', 'RdbeGraceJoin',
		"SELECT count(*) FROM sizes JOIN large ON $computed = packed", 'forced' ],
	[ 'a residual condition', 'Rdbe\w+Join',
		"SELECT count(*) FROM visit v JOIN large l ON v.k = l.k AND octet_length(packed || v.id) % 2 = 0" ],
	[ 'strings of just the size that a lane expands', 'Rdbe\w+Join',
		"SELECT count(*) FROM visit v JOIN large l ON v.k = l.k AND v.id < 250
			AND octet_length(megabyte || v.id) % 2 = 0" ],
	[ 'computed numerics', 'Rdbe\w+Join',
		"SELECT count(*) FROM series s JOIN digits d ON s.k = d.id AND number + s.id + s.id + s.id > 0", 'forced' ],
	[ 'compressed numerics', 'Rdbe\w+Join',
		'SELECT count(*) FROM visit v JOIN digits d ON v.k + 1 = d.id AND number > v.id', 'forced' ],
	[ 'repeats that go to the host', 'Rdbe\w+Join', 'SELECT checksum(octet_length(flat) + id) FROM repeated' ],
	[ 'repeats in a sort', 'RdbeMergeSort',
		'SELECT in_order(id, octet_length(flat)) FROM (SELECT * FROM repeated ORDER BY -id) s', 'forced' ],
	[ 'repeats in a top-N sort', 'RdbeMergeSort',
		'SELECT in_order(id, octet_length(flat)) FROM (SELECT * FROM repeated ORDER BY flat, -id LIMIT 5) s', 'forced' ],
	[ 'repeats in group keys', 'RdbeAggregate',
		'SELECT count(*), sum(octet_length(flat)) FROM (SELECT DISTINCT id, flat FROM repeated) s', 'forced' ],
	[ 'repeats in states', 'RdbeAggregate',
		'SELECT sum(octet_length(m)) FROM (SELECT max(flat) AS m FROM repeated GROUP BY id) s', 'forced' ],
	[ 'repeats on both sides of a join', 'Rdbe\w+Join',
		'SELECT count(*), sum(octet_length(a.flat) + octet_length(b.flat))
			FROM (TABLE repeated OFFSET 0) a FULL JOIN (TABLE repeated OFFSET 0) b ON a.id = b.id + 1', 'forced' ]);

my $peak = q{SELECT substring(status FROM 'VmHWM:\s*(\d+)')::int / 1024
	- substring(status FROM 'RssShmem:\s*(\d+)')::int / 1024 FROM pg_read_file('/proc/self/status') status};

for (@queries)
{
	my ($name, $node, $sql, $only_forced) = @$_;
	my $answer = $server->safe_psql('postgres', "SET rdbe.enabled = off; $sql");

	for my $force ('on', $only_forced ? () : 'off')
	{
		my ($plan, $ours, $megabytes) = split /\n-\n/, $server->safe_psql('postgres',
			"SET rdbe.force = $force; EXPLAIN $sql; SELECT '-'; $sql; SELECT '-'; $peak");

		like($plan, qr/\($node\)/, "$name, force $force: the node is used");
		is($ours, $answer, "$name, force $force: stock's answer");
		cmp_ok($megabytes, '<', $most_megabytes, "$name, force $force: $megabytes MB");
	}
}

# Batches that are cut into parts keep their order and their counts, also if the reader stops.
my $wide = "SELECT id, repeat('x', id % 7 * 1000) AS v FROM sizes WHERE id <= 12000 AND id % 3 > 0";

for my $sql (
	"SELECT in_order(id, octet_length(v)) FROM ($wide ORDER BY v, id DESC) s",
	"SELECT in_order(id, octet_length(v)) FROM ($wide OFFSET 0) s",
	"SELECT in_order(k, (SELECT in_order(id, octet_length(v))::int FROM ($wide AND id > k LIMIT 700) s))
		FROM generate_series(1, 5) k")
{
	my $answer = $server->safe_psql('postgres', "SET rdbe.enabled = off; $sql");

	like($server->safe_psql('postgres', "EXPLAIN $sql"), qr/\(RdbeScan\)/, 'the scan is on the engines');
	is($server->safe_psql('postgres', "SET work_mem = '$_'; $sql"), $answer, "stock's order with $_")
	  for '64kB', '256MB';
}
like($server->safe_psql('postgres', "EXPLAIN (ANALYZE, TIMING OFF)
		SELECT max(v) FROM (SELECT $computed AS v FROM sizes WHERE octet_length($computed) > 8 OFFSET 0) s"),
	qr/RdbeScan.*actual rows=1100\b.*Rows Removed by Filter: 198900\n/s, 'each row is counted once');

stop_server($server);
done_testing();
