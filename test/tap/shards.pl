# Follows the recipe of doc/shards.md: two shards behind a coordinator, each a cluster of its own.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my ($coordinator, @shards) = map { PostgreSQL::Test::Cluster->new($_) } qw(coordinator shard0 shard1);
my $orders = '(id bigint NOT NULL, customer int NOT NULL, day date)';
my $lines = '(order_id bigint NOT NULL, product int, price numeric(10, 2))';

sub run { return $_[0]->safe_psql('postgres', $_[1]) }

for my $server ($coordinator, @shards)
{
	$server->init(extra => ['--no-locale', '--encoding=UTF8']);
	$server->append_conf('postgresql.conf', 'log_statement = none');
	$server->start;
	run($server, 'CREATE EXTENSION rdbe; CALL rdbe.activate()');
}
run($coordinator, qq{
	CREATE EXTENSION postgres_fdw;
	ALTER DATABASE postgres SET enable_partitionwise_join = on;
	ALTER DATABASE postgres SET enable_partitionwise_aggregate = on;
	CREATE TABLE orders $orders PARTITION BY HASH (id);
	CREATE TABLE line $lines PARTITION BY HASH (order_id);
	CREATE TABLE product AS SELECT p AS id, 'kind ' || p % 9 AS kind FROM generate_series(0, 999) p});
run($coordinator, 'ALTER DATABASE postgres SET enable_presorted_aggregate = off')
  if $coordinator->pg_version >= 16;
for my $n (0 .. $#shards)
{
	my ($host, $port) = ($shards[$n]->host, $shards[$n]->port);

	run($shards[$n], qq{
		ALTER DATABASE postgres SET cursor_tuple_fraction = 1;
		CREATE TABLE orders $orders; CREATE TABLE line $lines});
	run($coordinator, qq{
		CREATE SERVER shard$n FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
			host '$host', port '$port', dbname 'postgres', async_capable 'true',
			use_remote_estimate 'true', fetch_size '10000', batch_size '1000', fdw_tuple_cost '0.2');
		CREATE USER MAPPING FOR CURRENT_USER SERVER shard$n;
		CREATE FOREIGN TABLE orders$n PARTITION OF orders FOR VALUES WITH (MODULUS 2, REMAINDER $n)
			SERVER shard$n OPTIONS (table_name 'orders');
		CREATE FOREIGN TABLE line$n PARTITION OF line FOR VALUES WITH (MODULUS 2, REMAINDER $n)
			SERVER shard$n OPTIONS (table_name 'line')});
}
run($coordinator, q{
	INSERT INTO orders SELECT o, o * 7 % 5000, date '2020-01-01' + o % 900 FROM generate_series(1, 30000) o;
	INSERT INTO line SELECT 1 + l % 30000, l * 13 % 1000, l % 9973 / 100.0 FROM generate_series(1, 120000) l});
run($_, 'ANALYZE') for @shards;
run($coordinator, 'ANALYZE orders, line, product');

# The nodes that have run on a server since the last call.
sub nodes_run
{
	return run($_[0], q{
		SELECT string_agg(node, ' ' ORDER BY node) FROM rdbe.stat_nodes WHERE runs > 0;
		SELECT FROM rdbe.stat_reset()});
}

# By name: the query, what the coordinator's plan shows, and the nodes there and on each shard.
my %queries = (
	'a join and its groups on the shards' => [
		'SELECT o.id, sum(price) FROM orders o JOIN line ON order_id = o.id GROUP BY 1 ORDER BY 2 DESC, 1',
		qr/Async Foreign Scan.*\n.*Relations: Aggregate on .*INNER JOIN/,
		qr/RdbeMergeSort/, qr/RdbeAggregate Rdbe\w+Join/],
	'a join on the shards and an aggregate above' => [
		'SELECT count(DISTINCT customer), sum(price) FROM orders o JOIN line ON order_id = o.id WHERE product < 500',
		qr/Async Foreign Scan.*\n.*Relations: \(.*INNER JOIN/, qr/RdbeAggregate/, qr/Rdbe\w+Join/],
	'a join with a local table' => [
		'SELECT kind, count(*), sum(price) FROM line JOIN product p ON p.id = product GROUP BY 1 ORDER BY 1',
		qr/Async Foreign Scan on line/, qr/RdbeAggregate Rdbe\w+Join/, qr/^/]);
my %answers;

run($_, 'CALL rdbe.deactivate()') for $coordinator, @shards;
$answers{$_} = run($coordinator, $queries{$_}[0]) for keys %queries;
is(nodes_run($_), '', 'the answers are those of stock on ' . $_->name) for $coordinator, @shards;
run($_, 'CALL rdbe.activate()') for $coordinator, @shards;

for my $name (sort keys %queries)
{
	my ($query, $plan, $above, $below) = @{ $queries{$name} };

	like(run($coordinator, "EXPLAIN (COSTS OFF) $query"), $plan, "$name: the plan");
	ok(run($coordinator, $query) eq $answers{$name}, "$name: stock's answer");
	like(nodes_run($coordinator), $above, "$name: the coordinator's nodes");
	like(nodes_run($_), $below, "$name: the nodes of " . $_->name) for @shards;
}

my (undef, $compared, $notice) = $coordinator->psql('postgres',
	q{SELECT speedup IS NULL, rows_agree FROM rdbe.compare('SELECT * FROM orders WHERE customer = 1')});

is($compared, 't|t', 'compare() gives no speed-up for work that only the shards do');
like($notice, qr/other servers did a part of the work/, 'and tells why');

# A shard that stops under a session: first with rows on their way, then before a query begins.
my $name = 'a join with a local table';
my $query = $queries{$name}[0];
my $stop = 'pg_ctl -s -m immediate stop -D ' . $shards[1]->data_dir;
my (undef, $output, $errors) = $coordinator->psql('postgres', qq{
	\\set VERBOSITY sqlstate
	BEGIN;
	SET LOCAL rdbe.force = on;
	DECLARE rest CURSOR FOR SELECT kind FROM line JOIN product p ON p.id = product;
	MOVE 1 FROM rest;
	SELECT count(*) FROM rdbe.stat_commands;
	\\! $stop
	MOVE ALL FROM rest;
	ROLLBACK;
	$query;
	SELECT count(*) FROM rdbe.stat_commands;
	SELECT count(*) FROM rdbe.stat_engines WHERE state <> 'idle';
	SELECT count(*) > 0 FROM line0;
	}, on_error_stop => 0);

like($errors, qr/ERROR: +(08006|57P0\d).*ERROR: +08001/s, 'a stopped shard is an error, never a short answer');
is($output, "1\n0\n0\nt", 'which leaves no command or engine behind, and the other shard in use');
$shards[1]->_update_pid(0);
$shards[1]->start;
ok(run($coordinator, $query) eq $answers{$name}, "stock's answer when the shard is back");
done_testing();
