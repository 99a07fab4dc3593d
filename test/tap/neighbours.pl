# rdbe beside other extensions, as doc/neighbours.md has it.  Each part runs if its extension is
# installed.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my ($shared) = run_command([$ENV{RDBE_CLUSTER} ? 'pg_config' : $ENV{PG_CONFIG} // 'pg_config', '--sharedir']);
my %has = map { $_ => 1 } grep { -e "$shared/extension/$_.control" } qw(citus timescaledb pg_qualstats plpgsql_check);

plan skip_all => 'none of the extensions is installed' unless %has;

my $table = q{
	CREATE TABLE plain AS SELECT timestamptz '2020-01-01' + g * interval '20 s' AS at, g id, g % 100 device,
		g % 997 * 0.01 reading FROM generate_series(1, 100000) g; ANALYZE plain};

sub run { return $_[0]->safe_psql('postgres', $_[1]) }

sub start_server
{
	my ($name, @extensions) = @_;
	my $server = PostgreSQL::Test::Cluster->new($name);

	$server->init(extra => ['--no-locale', '--encoding=UTF8']);
	$server->append_conf('postgresql.conf', "shared_preload_libraries = '" . join(',', @extensions) . "'");
	$server->append_conf('postgresql.conf', "jit = off\ntimescaledb.max_background_workers = 0");
	$server->start;
	run($server, "CREATE EXTENSION $_") for @extensions;
	return $server;
}

sub agrees
{
	my ($server, $query, $plan, $name) = @_;

	like(run($server, "EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF) $query"), $plan, "$name: the plan");
	is(run($server, "SELECT rows_agree, rows > 0 FROM rdbe.compare(\$\$$query\$\$)"), 't|t', "$name: stock's answer");
	return;
}

if (my @advisers = grep { $has{$_} } qw(pg_qualstats plpgsql_check))
{
	my $server = start_server('advisers', @advisers);
	my $query = 'SELECT count(*) FROM plain WHERE device = 5';

	run($server, "$table; CREATE EXTENSION rdbe; CALL rdbe.activate()");
	if ($has{pg_qualstats})
	{
		run($server, 'ALTER DATABASE postgres SET pg_qualstats.sample_rate = 1');
		agrees($server, $query, qr/RdbeScan/, 'sampled by pg_qualstats');
		like(run($server, "SELECT FROM pg_qualstats_reset(); SET rdbe.enabled = off; $query;
			SELECT pg_qualstats_index_advisor()"), qr/CREATE INDEX ON public.plain USING btree \(device\)/,
			'it advises an index with rdbe off');

		my $counts = 'SELECT lattnum, opno::regoper, occurences, execution_count, nbfiltered, constvalue
			FROM pg_qualstats() WHERE lrelid = $$plain$$::regclass ORDER BY 1';
		my $stock = run($server, $counts);

		isnt($stock, '', 'having counted the condition');
		for my $first ('SET rdbe.enable_cache = off', q{DO $$BEGIN PERFORM rdbe.cache_load('plain'); END$$})
		{
			run($server, "VACUUM plain; $first; SELECT FROM pg_qualstats_reset(); $query");
			is(run($server, $counts), $stock, "it counts the same for RdbeScan after $first");
		}
		like(run($server, 'SELECT pg_qualstats_index_advisor()'), qr/CREATE INDEX ON public.plain USING btree \(device\)/,
			'and advises the same index');

		local $ENV{PGOPTIONS} = '-c session_preload_libraries=auto_explain,rdbe';
		like(($server->psql('postgres', "SET auto_explain.log_min_duration = 0; SET auto_explain.log_level = notice; $query"))[2],
			qr/^(?!.*Seq Scan).*RdbeScan/s, 'auto_explain shows no further node');
	}
	if ($has{plpgsql_check})
	{
		run($server, q{
			CREATE FUNCTION f(wanted numeric, OUT n bigint) LANGUAGE plpgsql
				AS 'BEGIN SELECT count(*) INTO n FROM plain WHERE device = wanted; END'});
		like(run($server, q{SET rdbe.enabled = off;
			SELECT plpgsql_check_function('f(numeric)', performance_warnings => true)}), qr/implicit cast of attribute/,
			'plpgsql_check warns of a cast with rdbe off');
		like(run($server, q{SET rdbe.force = on;
			SELECT plpgsql_check_function('f(numeric)', performance_warnings => true)}), qr/implicit cast of attribute/,
			'and of one in an RdbeScan');
		agrees($server, "$query AND id > 7", qr/^(?!.*Seq Scan).*RdbeScan/s, 'beside plpgsql_check');
	}
	$server->stop;
}

if ($has{timescaledb})
{
	my $server = start_server('timescale', 'timescaledb');
	my $groups = 'SELECT device, sum(reading) FROM %s GROUP BY 1';

	run($server, "$table; CREATE EXTENSION rdbe; CALL rdbe.activate()");
	run($server, "CREATE TABLE $_ (LIKE plain); SELECT create_hypertable('$_', 'at'); INSERT INTO $_ TABLE plain")
		for qw(hyper packed);
	run($server, q{ALTER TABLE packed SET (timescaledb.compress); SELECT compress_chunk(show_chunks('packed')); ANALYZE});
	agrees($server, sprintf($groups, 'hyper'), qr/RdbeAggregate.*RdbeScan\) on _hyper/s, 'a hypertable');
	is(run($server, sprintf("EXPLAIN $groups; SHOW timescaledb.enable_chunkwise_aggregation", 'hyper')) =~ s/.*\n//sr,
		'on', "TimescaleDB's setting is put back");
	agrees($server, 'SELECT h.device, sum(p.reading) FROM hyper h JOIN plain p USING (id) GROUP BY 1',
		qr/Rdbe\w+Join/, 'a join with one');

	my $spreads = 'SELECT device, stddev(reading), count(DISTINCT id) FROM %s GROUP BY 1';
	my $skips = qr/RdbeAggregate.*One-Time Filter[^\n]*\n[^\n]*on _hyper[^\n]*never executed.*RdbeScan\) on _hyper\w+ \(actual/s;

	agrees($server, sprintf($groups, q{hyper WHERE at > date '2020-01-10'}), $skips, 'exclusion by a stable comparison');
	agrees($server, sprintf($spreads, q{hyper WHERE at > (SELECT timestamptz '2020-01-10')}), $skips,
		'exclusion by a subquery');
	like(run($server, sprintf(qq{SET plan_cache_mode = force_generic_plan; PREPARE since(timestamptz) AS $spreads;
		EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF) EXECUTE since('2020-01-10')}, 'hyper WHERE at > $1')), $skips,
		'exclusion by a parameter');
	agrees($server, sprintf($groups, q{hyper WHERE time_bucket('1 day', at) > date '2020-01-17'::timestamptz}),
		qr/ChunkAppend.*Chunks excluded during startup: [1-9]/s, 'exclusion at the start that only TimescaleDB has');
	agrees($server, sprintf($groups, q{packed WHERE at > date '2020-01-17'}),
		qr/Chunks excluded during startup: [1-9]/, 'exclusion of compressed chunks');
	agrees($server, q{SELECT * FROM hyper WHERE at > (SELECT timestamptz '2020-01-23')},
		qr/Chunks excluded during runtime: [1-9]/, 'exclusion at run time');
	agrees($server, 'SELECT * FROM hyper ORDER BY at DESC LIMIT 5000', qr/^(?!.*Rdbe).*ChunkAppend/s, 'the latest rows');
	agrees($server, q{SELECT time_bucket('1 hour', at), sum(reading) FROM hyper WHERE at < now() GROUP BY 1 ORDER BY 1},
		qr/^(?!.*Host Fallbacks).*RdbeAggregate.*RdbeScan/s, 'time_bucket()');
	run($server, q{
		CREATE TABLE moment AS SELECT width, at, at::timestamp AS local, origin
		FROM unnest('{1 us, 7 s, 1 hour, 1 day, 2 days, 1 week, 3 days -5 hours, 99999 days}'::interval[]) width,
			(SELECT timestamptz '2000-01-03' + sign(g) * abs(g) ^ 8.5 * interval '1 us' FROM generate_series(-80, 80) g
			 UNION ALL SELECT timestamptz '1999-12-20' + g * interval '1 day' FROM generate_series(0, 30) g) m(at),
			unnest('{1970-01-01, 2000-01-03, 2031-05-06 07:08:09.1}'::timestamptz[]) origin;
		CREATE FUNCTION namesake(interval, timestamptz) RETURNS timestamptz IMMUTABLE STRICT LANGUAGE C
			AS '$libdir/timescaledb-} . run($server, q{SELECT extversion FROM pg_extension WHERE extname = 'timescaledb'})
		  . q{', 'ts_timestamptz_bucket'});

	my $buckets = q{SELECT time_bucket(width, at), time_bucket(width, local), time_bucket(width, at, origin),
		time_bucket(width, local, origin::timestamp) FROM moment ORDER BY 1, 2, 3, 4};
	my $on_host = qr/RdbeScan.*Host Fallbacks/s;

	{
		local $ENV{PGOPTIONS} = '-c rdbe.force=on -c timezone=Asia/Kolkata';
		agrees($server, $buckets, qr/^(?!.*Host Fallbacks).*RdbeScan/s, 'buckets on both sides of the origin');
		agrees($server, 'SELECT namesake(width, at) FROM moment ORDER BY 1', $on_host, "a function that is not TimescaleDB's");
		run($server, q{INSERT INTO moment SELECT width, at, at, '2020-02-01'
			FROM unnest('{1 day, 1 mon, NULL}'::interval[]) width,
				unnest('{infinity, -infinity, 4000-01-01 BC, 294000-01-01, 2020-03-31, NULL}'::timestamptz[]) at});
		agrees($server, $buckets, $on_host, 'months and far times');
		run($server, q{INSERT INTO moment VALUES ('0', now(), now(), now())});
		like(($server->psql('postgres', $buckets))[2], qr/period must be greater than 0/, "TimescaleDB's error");
	}
	agrees($server, 'SELECT device, count(DISTINCT id) FROM packed GROUP BY 1',
		qr/RdbeAggregate.*(ColumnarScan|DecompressChunk)/s, 'compressed chunks');

	my $recent = sprintf($spreads, q{hyper WHERE at > date '2020-01-10'}) . ' ORDER BY 1';
	my $answer = run($server, "SET rdbe.enabled = off; $recent");

	is(run($server, qq{PREPARE recent AS $recent; EXECUTE recent;
		DO \$\$BEGIN ALTER TABLE hyper SET (timescaledb.compress); END\$\$; EXECUTE recent;
		DO \$\$BEGIN PERFORM compress_chunk(show_chunks('hyper', older_than => timestamptz '2020-01-17')); END\$\$;
		EXECUTE recent}), join("\n", ($answer) x 3), 'a prepared statement outlives compression');
	agrees($server, $recent, qr/ChunkAppend.*(ColumnarScan|DecompressChunk)/s, 'chunks of both kinds');
	agrees($server, sprintf($spreads, q{hyper WHERE at > '2020-01-17' AND at < now()}),
		qr/RdbeAggregate.*One-Time Filter.*RdbeScan/s, 'only the uncompressed ones');
	$server->stop;
}

if ($has{citus})
{
	my ($coordinator, @workers) = map { start_server($_, 'citus') } qw(coordinator worker0 worker1);
	my %queries = (
		RdbeAggregate => 'SELECT device, sum(reading) FROM plain GROUP BY 1 ORDER BY 1',
		'Rdbe\w+Join' => 'SELECT count(*), sum(b.reading) FROM plain a JOIN twin b USING (id) WHERE a.device < 50');

	run($coordinator, sprintf(q{SELECT citus_set_coordinator_host('%s', %d)}, $coordinator->host, $coordinator->port));
	run($coordinator, sprintf(q{SELECT citus_add_node('%s', %d)}, $_->host, $_->port)) for @workers;
	run($coordinator, qq{$table; CREATE TABLE twin AS TABLE plain; SET citus.shard_count = 2;
		SELECT create_distributed_table('plain', 'id'), create_distributed_table('twin', 'id');
		ANALYZE plain, twin; CREATE EXTENSION rdbe});

	my %answers = map { $_ => run($coordinator, $queries{$_}) } keys %queries;
	my (undef, undef, $notice) = $coordinator->psql('postgres', 'CALL rdbe.activate()');

	like($notice, qr/HINT: .*SELECT run_command_on_workers/, 'activate() tells how to reach the workers');
	run($coordinator, $notice =~ /(SELECT run_command_on_workers.*)\.$/m);
	for my $node (sort keys %queries)
	{
		is(run($coordinator, $queries{$node}), $answers{$node}, "$node: stock's answer");
		like(run($_, 'SELECT node FROM rdbe.stat_nodes WHERE runs > 0'), qr/$node/, "$node runs on " . $_->name)
			for @workers;
	}

	my (undef, $compared, $remark) = $coordinator->psql('postgres',
		"SELECT speedup IS NULL, rows_agree FROM rdbe.compare('$queries{RdbeAggregate}')");

	is($compared, 't|t', 'compare() gives no ratio');
	like($remark, qr/other servers did a part of the work/, 'and tells why');
	run($coordinator, q{CALL rdbe.deactivate(); SELECT run_command_on_workers('CALL rdbe.deactivate()'); DROP EXTENSION rdbe});
	is(run($_, 'SELECT count(*) FROM pg_db_role_setting'), 0, 'nothing is left on ' . $_->name) for @workers;
}
done_testing();
