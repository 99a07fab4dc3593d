# Reads tables that are being updated, pruned and vacuumed, on the primary and on a hot standby,
# each with 1MB of shared buffers.  Every answer is compared with stock's on the same snapshot.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Workload;

my $primary = start_server('rdbe', 'shared_buffers = 1MB', 'synchronous_commit = off');

$primary->safe_psql('postgres', q{
	CREATE TABLE accounts (id int PRIMARY KEY, branch int, balance numeric, note text)
		WITH (fillfactor = 80);
	INSERT INTO accounts SELECT g, g % 97, 0, md5(g::text) FROM generate_series(1, 15000) g;
	VACUUM (FREEZE, ANALYZE) accounts;

	CREATE VIEW reports AS
		SELECT 1 AS report, sum(balance) + count(*) + sum(hashtext(note)) AS result FROM accounts
	  UNION ALL
		SELECT 2, sum(hashtext(a.note || b.note) + a.balance)
		FROM accounts a JOIN accounts b ON b.id = a.branch
	  UNION ALL
		SELECT 3, sum(hashtext(note))
		FROM (SELECT note FROM accounts ORDER BY balance, id LIMIT 500) s;

	CREATE PROCEDURE compare(which int) LANGUAGE plpgsql AS $$
	DECLARE
		query text := 'SELECT result FROM reports WHERE report = ' || which;
		ours numeric;
		stock numeric;
	BEGIN
		EXECUTE query INTO STRICT ours;
		SET LOCAL rdbe.enabled = off;
		EXECUTE query INTO STRICT stock;
		ASSERT ours = stock, format('report %s gives %s, but stock gives %s', which, ours, stock);
	END $$;});
$primary->backup('base');

my $standby = PostgreSQL::Test::Cluster->new('standby');

$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->append_conf('postgresql.conf', 'max_standby_streaming_delay = -1');
$standby->start;

# Each writer has rows of its own, so that none waits for another.
my $rows = "\\set first random(0, 14000)\n";
my $own = 'id BETWEEN :first AND :first + 200 AND id % 2 = :client_id';
my %writes = (
	'hot@8' => "$rows UPDATE accounts SET balance = balance + 0.25, note = md5(note) WHERE $own",
	'move@3' => "$rows WITH gone AS (DELETE FROM accounts WHERE $own RETURNING *)
		INSERT INTO accounts SELECT id, branch + 1, balance, note FROM gone",
	'abort@2' => "$rows BEGIN;\nUPDATE accounts SET balance = 1e30 WHERE $own;\nROLLBACK",
	'vacuum@1' => 'VACUUM accounts');
my %reads = (read => "\\set which random(1, 3)
	BEGIN ISOLATION LEVEL REPEATABLE READ;\nCALL compare(:which);\nCOMMIT");
my $scripts = PostgreSQL::Test::Utils::tempdir;

sub pgbench
{
	my ($server, $limit, %files) = @_;
	my @options = ('-n', '-c2', '--random-seed=' . int rand 1e9, $limit);

	for (sort keys %files)
	{
		my $file = "$scripts/" . $server->name . s/@.*//r;

		append_to_file($file, "$files{$_};\n");
		push @options, '-f', $file . s/^\w+//r;
	}
	return [ 'pgbench', @options, $server->connstr('postgres') ];
}

my $reads = $thorough ? 500 : 15;
my $writer_errors = '';
my $writers = IPC::Run::start(pgbench($primary, '-T3600', %writes), '>', \my $ignored, '2>', \$writer_errors);

$primary->poll_query_until('postgres', 'SELECT sum(balance) > 0 FROM accounts')
  or die "the writers did not start";
for my $server ($primary, $standby)
{
	$server->safe_psql('postgres', 'SELECT rdbe.stat_reset()');
	command_ok(pgbench($server, "-t$reads", %reads),
		2 * $reads . " answers equal stock's on " . $server->name);
	is($server->safe_psql('postgres', q{SELECT count(*) FROM rdbe.stat_nodes WHERE runs > 0
			AND node IN ('RdbeScan', 'RdbeAggregate', 'RdbeBitArrayJoin', 'RdbeMergeSort')}),
		4, 'the nodes ran');
}
ok($writers->pump_nb && $writers->pumpable, 'the writers worked throughout');
$writers->kill_kill;
unlike($writer_errors, qr/error/i, 'without an error');

# A cursor that has stopped half way must give way to recovery.
$standby->append_conf('postgresql.conf', 'max_standby_streaming_delay = 0');
$primary->safe_psql('postgres', q{
	CREATE TABLE pinned AS SELECT g AS id, md5(g::text) AS note FROM generate_series(1, 10000) g;});
$primary->wait_for_catchup($standby);
$standby->restart;

my $reader = $standby->background_psql('postgres', on_error_stop => 0);
my $declare = 'DECLARE c NO SCROLL CURSOR FOR SELECT a.* FROM pinned a JOIN accounts USING (id)';

like($reader->query_safe("BEGIN; SET enable_nestloop = off; EXPLAIN $declare"),
	qr/RdbeScan\) on pinned/, 'a cursor on the standby uses RdbeScan');
$reader->query_safe("$declare; FETCH c");
$primary->safe_psql('postgres', 'DELETE FROM pinned; VACUUM (TRUNCATE false) pinned');
$primary->wait_for_catchup($standby);
ok($standby->wait_for_log(qr/FATAL: .* conflict with recovery/), 'recovery ends its session');
$reader->{run}->kill_kill;

for my $server ($standby, $primary)
{
	is($server->safe_psql('postgres', 'SELECT leftovers()'), 'clean', 'nothing is left on ' . $server->name);
	stop_server($server);
}
done_testing();
