# Compares answers from the column cache with stock's under the same snapshot, on a primary and a
# standby, beside writers, VACUUM, DDL and eviction.  STRESS_SECONDS says for how long.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;
use Cache;
use List::Util 'min';
use PostgreSQL::Test::Utils;
use Test::More;
use Workload;

my $seconds = $ENV{STRESS_SECONDS} // ($thorough ? 1200 : 4);
my $primary = start_server('rdbe', 'shared_buffers = 16MB', 'synchronous_commit = off',
	'max_wal_size = 256MB', 'wal_keep_size = 256MB', 'wal_log_hints = off', 'deadlock_timeout = 100ms',
	'wal_receiver_status_interval = 1');

install_cache_checks($primary);

# The ledger has two ranges.
$primary->safe_psql('postgres', q{
	CREATE FUNCTION entries(first int, last int, salt int)
	RETURNS TABLE (id int, branch int, amount numeric(12, 2), note text, doc jsonb) LANGUAGE sql AS $$
		SELECT g, nullif((g + salt) % 13, 0), (g * 7 + salt) % 5000 * 0.25, 'a note of ' || (g + salt) % 20,
		       jsonb_build_object('kind', (g + salt) % 5)
		FROM generate_series(first, last) g $$;
	CREATE TABLE ledger WITH (fillfactor = 10) AS SELECT * FROM entries(1, 9000, 0);
	ALTER TABLE ledger ADD PRIMARY KEY (id);
	CREATE TABLE batch AS SELECT *, 0 AS extra FROM entries(1, 2500, 0);
	VACUUM (FREEZE, ANALYZE) ledger, batch;

	-- PostgreSQL does not notice if replay waits for the snapshot of a reader that waits for its lock.
	CREATE FUNCTION got_locks() RETURNS bool LANGUAGE plpgsql AS $$
	BEGIN
		LOCK ledger, batch IN ACCESS SHARE MODE NOWAIT;
		RETURN true;
	EXCEPTION WHEN lock_not_available THEN
		RETURN false;
	END $$;

	CREATE PROCEDURE compare(which int, bound int) LANGUAGE plpgsql SET client_min_messages = notice AS $$
	BEGIN
		IF NOT got_locks() THEN
			RETURN;
		END IF;
		RAISE NOTICE 'served %', served(format((ARRAY[
			'SELECT branch, count(*), sum(amount), max(upper(note)) FROM ledger GROUP BY 1',
			'SELECT count(*), sum(amount) FROM ledger WHERE id > %s AND branch < 9',
			'SELECT doc ->> ''kind'', sum(id) FROM ledger GROUP BY 1',
			'SELECT * FROM ledger WHERE amount = %s * 0.25 ORDER BY id',
			'SELECT id, note FROM ledger ORDER BY amount, id LIMIT 20',
			'SELECT sum(l.amount), sum(b.extra) FROM batch b JOIN ledger l USING (id) WHERE b.id < %s',
			'SELECT extra, note, count(*), sum(amount) FROM batch GROUP BY 1, 2'])[which], bound));
	END $$;});

my $standby = start_standby($primary);
my $numbers = "\\set first random(1, 9000)\n\\set salt random(1, 4000)\n";
my $some = 'id BETWEEN :first AND :first + 40';
my $load = "SELECT rdbe.cache_load('batch')";
my $again = 'ALTER TABLE batch DROP extra, ADD extra int DEFAULT :salt';
my %writes = (
	'update@20' => "UPDATE ledger SET amount = :salt * 0.25, doc = jsonb_build_object('kind', :salt) WHERE $some",
	'delete@5' => "DELETE FROM ledger WHERE $some",
	'insert@8' => 'INSERT INTO ledger SELECT * FROM entries(:first, :first + 60, :salt) ON CONFLICT DO NOTHING',
	'abort@5' => "BEGIN;\nUPDATE ledger SET amount = -1 WHERE $some;\nROLLBACK",
	'lock@3' => "SELECT FROM ledger WHERE $some FOR UPDATE",
	'batch@6' => 'UPDATE batch SET extra = :salt WHERE id % 1000 = :salt % 1000',
	'shorten@1' => 'DELETE FROM batch WHERE id > :salt + 1500',
	'vacuum@12' => 'VACUUM (INDEX_CLEANUP on) ledger, batch',
	'freeze@1' => 'VACUUM (FREEZE) batch',
	'truncate@1' => "BEGIN;\nTRUNCATE batch;\nINSERT INTO batch SELECT * FROM entries(1, 2500, :salt);\nCOMMIT",
	'rewrite@1' => 'ALTER TABLE batch ALTER amount TYPE numeric(12, 2) USING amount + 1',
	'column@1' => "BEGIN;\nALTER TABLE batch DROP extra, ADD extra int DEFAULT :first;\n$load;\nROLLBACK;\n$again");

# A dropped column counts against the limit of 1,600.
my $renew = 'DROP TABLE batch; CREATE TABLE batch AS SELECT *, 0 AS extra FROM entries(1, 2500, 0); VACUUM batch';
my $snapshot = "\\set which random(1, 7)\nBEGIN ISOLATION LEVEL REPEATABLE READ;\nSELECT 1;\n";
my $compare = "CALL compare(:which, :salt);\n";
my %reads = (
	'read@40' => "$snapshot${compare}COMMIT",
	'old@3' => "$snapshot\\sleep 100 ms\n$compare\\sleep 50 ms\n${compare}COMMIT",
	'load@3' => "SELECT rdbe.cache_load('ledger', 'id', 'amount'), rdbe.cache_load('batch') WHERE got_locks()",
	'evict@1' => "SELECT rdbe.cache_drop((ARRAY['ledger', 'batch'])[:salt % 2 + 1])");
my $scripts = PostgreSQL::Test::Utils::tempdir;

append_to_file("$scripts/" . s/@.*//r, $numbers . ($writes{$_} // $reads{$_}) . ";\n")
  for keys %writes, keys %reads;

sub start_pgbench
{
	my ($server, $files, @options) = @_;
	my $run = { name => $server->name . ($files == \%reads ? ' readers' : ' writers') };
	local $ENV{PGOPTIONS} = '-c client_min_messages=error -c log_min_messages=error -c statement_timeout=60s';

	$run->{process} = IPC::Run::start(
		[
			'pgbench', '-n', '--max-tries=9', '--random-seed=' . int rand 1e9, @options,
			(map { ('-f', "$scripts/$_") } sort keys %$files), $server->connstr('postgres')
		],
		'>', "$scripts/$run->{name}.out", '2>', "$scripts/$run->{name}");
	return $run;
}

# The standby catches up between rounds.  In some the cache is too small, and in some the standby
# holds VACUUM back instead of replay.
my (%answers, %served, $failures);

for (my ($left, $round) = ($seconds, 0); $left > 0 && !$failures; $left -= 10, $round++)
{
	my $time = '-T' . min($left, 10);

	reconfigure($_, 'rdbe.cache_size', $round % 3 == 1 ? '150kB' : '1GB') for $primary, $standby;
	reconfigure($standby, 'hot_standby_feedback', $round % 4 == 3 ? 'on' : 'off');
	$primary->safe_psql('postgres', "$renew; SELECT pg_switch_wal()");
	$primary->wait_for_catchup($standby);
	for my $run (start_pgbench($primary, \%writes, $time, '-R50'),
		map { start_pgbench($_, \%reads, $time, '-c2') } $primary, $standby)
	{
		my $has_succeeded = $run->{process}->finish;
		my $messages = slurp_file("$scripts/$run->{name}");
		my @pages = $messages =~ /served (\d+)/g;

		$answers{ $run->{name} } += @pages;
		$served{ $run->{name} } += grep { $_ } @pages;
		$failures .= "$run->{name}: " . $messages =~ s/.*served \d+\n//gr unless $has_succeeded;
	}
}

is($failures, undef, "all answers are stock's, and no statement fails");
for my $server ($standby, $primary)
{
	my $readers = $server->name . ' readers';

	note "measured: $answers{$readers} answers on @{[ $server->name ]}, $served{$readers} from the cache";
	cmp_ok($served{$readers}, '>', $answers{$readers} / 10, 'the cache has served on ' . $server->name);
	is(ask($server, 'SELECT FROM rdbe.cache_drop(); SELECT leftovers()'), 'clean', 'nothing is left');
	is(scalar cache_files($server), 0, 'not even a file');
	stop_server($server);
}
done_testing();
