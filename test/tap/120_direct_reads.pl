# Has the engines read a table's file themselves, while its pages are changed, damaged or unreadable.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;
use POSIX 'SIGINT';
use PostgreSQL::Test::Utils;
use Test::More;
use Workload;

my $server = start_faulty_server('rdbe.cache_size = 0');
my $page_size = $server->safe_psql('postgres', 'SHOW block_size');
my $report = 'SELECT count(*), sum(balance), sum(length(note) * id) FROM ledger';

sub run { return $server->safe_psql('postgres', $_[0]); }
sub stock { return run("SET rdbe.enabled = off; $_[0]"); }

# Changes rows without a ring of buffers, which would read other pages and write these out.
sub change { return stock("SET enable_seqscan = off; SET enable_mergejoin = off; SET enable_hashjoin = off; $_[0]"); }

# Restarts the server, which empties its buffers, with or without checksums.
sub restart
{
	my ($checksums) = @_;
	my $changes = defined $checksums && run('SHOW data_checksums') ne $checksums;

	$server->stop;
	system_or_bail('pg_checksums', '--no-sync', $checksums eq 'on' ? '--enable' : '--disable',
		$server->data_dir) if $changes;
	$server->start;
	return;
}

sub direct_reads
{
	my ($query, $before) = (@_, '');
	my $plan = run("$before EXPLAIN (ANALYZE, TIMING OFF) $query");

	die "no RdbeScan in $plan" unless $plan =~ /RdbeScan/;
	return $plan =~ /Pages Read Directly: (\d+)/ ? $1 : 0;
}

run(q{
	CREATE TABLE ledger (id int PRIMARY KEY, balance numeric, note text);
	INSERT INTO ledger SELECT g, g % 1000, CASE WHEN g % 7 > 0 THEN repeat('n', g % 90) END
	FROM generate_series(1, 150000) g;
	DELETE FROM ledger WHERE id % 11 = 0 OR id BETWEEN 90000 AND 95000;
	CREATE UNLOGGED TABLE unlogged AS TABLE ledger;
	CREATE TABLE unvacuumed AS TABLE ledger;
	VACUUM (FREEZE, ANALYZE) ledger, unlogged;});

my $file = $server->data_dir . '/' . run("SELECT pg_relation_filepath('ledger')");
my $pages = run("SELECT pg_relation_size('ledger') / $page_size");
my $answer = stock($report);
my ($rows) = split /\|/, $answer;

# Overwrites bytes at one offset in each of some pages of the file, and returns those of the last.
sub overwrite
{
	my ($offset, $bytes, @blocks) = @_;
	my $old;

	open my $handle, '+<:raw', $file or die "$file: $!";
	for my $position (map { $_ * $page_size + $offset } @blocks)
	{
		sysseek($handle, $position, 0) && sysread($handle, $old, length $bytes) or die $!;
		sysseek($handle, $position, 0) && syswrite($handle, $bytes) or die $!;
	}
	close $handle;
	return $old;
}

restart('off');
is(direct_reads($report), $pages, 'the engines read all pages of a large table');
is(run($report), $answer, "and give stock's answer");
like(run("EXPLAIN (ANALYZE, BUFFERS) $report"), qr/RdbeScan.*Buffers: shared (hit=1 )?read=$pages\b/s,
	'the pages count as read');
is(run(qq{BEGIN; $report; SELECT pg_stat_get_xact_tuples_returned('ledger'::regclass); COMMIT}),
	"$answer\n$rows", 'and their tuples as returned');
is(direct_reads($report, 'BEGIN; DECLARE c NO SCROLL CURSOR FOR SELECT id FROM unvacuumed; MOVE c;'),
	$pages, 'a paused scan leaves enough pins for another to read directly');

is(direct_reads($report, 'SET rdbe.direct_reads = off;'), 0, 'not with the setting off');
is(direct_reads($report, 'BEGIN ISOLATION LEVEL SERIALIZABLE;'), 0, 'nor if serializable');
is(direct_reads("SELECT sum(id) FROM $_"), 0, "nor for table $_") for qw(unlogged unvacuumed);
is(direct_reads('SELECT max(ctid) FROM ledger'), 0, 'nor for ctid');

# Some pages are all-visible but newer than the file, and others are not all-visible.
restart();
change(q{UPDATE ledger SET balance = balance + 1 WHERE id IN (SELECT generate_series(1, 150000, 300));
	VACUUM ledger;
	DELETE FROM ledger WHERE id IN (SELECT generate_series(2, 150000, 1700))});

my $mixed = direct_reads($report);

ok($mixed > 0 && $mixed < $pages - 400, "$mixed of $pages pages are read directly after changes");
is(run($report), $answer = stock($report), "with stock's answer");
run('VACUUM ledger');

# A paused cursor has pages that the host has handed out and no lane has read.  We change them in
# the buffers, and make the file look as it might half way through their being written.
my $cursor = q{SELECT l.id FROM ledger l JOIN (VALUES (0), (1)) v(n) ON l.id % 2 = n};
my @early_blocks = 0 .. 299;
my $early = "ctid < '(@{[ scalar @early_blocks ]},0)'";
my %changes = (
	'deleted' => "BEGIN; DELETE FROM ledger WHERE $early; ROLLBACK",
	'deleted and all-visible again' =>
	  "BEGIN; DELETE FROM ledger WHERE $early; ROLLBACK; VACUUM ledger");

like(run("SET enable_nestloop = off; EXPLAIN DECLARE c NO SCROLL CURSOR FOR $cursor"),
	qr/RdbeScan\) on ledger/, 'the cursor uses RdbeScan');
for my $change (sort keys %changes)
{
	my $remaining = stock("SELECT count(*) - 9000 FROM ($cursor) c");

	restart();

	my $reader = $server->background_psql('postgres');

	$reader->query_safe(qq{
		SET enable_nestloop = off; SET rdbe.max_engines_per_command = 1;
		BEGIN; DECLARE c NO SCROLL CURSOR FOR $cursor; MOVE 9000 c});
	change($changes{$change});
	overwrite(12, pack('S', 32), @early_blocks);
	is($reader->query_safe("MOVE ALL c;\n\\echo :ROW_COUNT\n"), $remaining,
		"a cursor has all its rows from pages that were $change");
	$reader->quit;
	run('VACUUM ledger');
}

restart();

my %sites = take_census($server, { settings => '', sql => "$report;" });
my ($read) = grep { m{^read/aggregate} } keys %sites;
my ($open) = grep { m{^open/} } keys %sites;
my $descriptors = q{SELECT count(*) FROM pg_ls_dir('/proc/self/fd')};

for my $fault ([ $read, 1 ], [ $read, 20 ], [ $open, 1 ])
{
	restart();
	like(run("SELECT FROM inject('$fault->[0]', $fault->[1]); $report; SELECT struck()"),
		qr/^\Q$answer\E\n(host|helper)$/m, "the host steps in when call $fault->[1] of $fault->[0] fails");
}

restart();

my ($output, $errors) = run_script($server, qq{
	SELECT leftovers(); $report; SELECT count(*) FROM ledger WHERE id = 1; $descriptors;
	SELECT FROM inject('$read', 9, @{[ SIGINT ]}); $report;
	SELECT leftovers(); $descriptors});

like("$errors\n$output", qr/57014\n.*\n(\d+)\n+clean\n\1$/s, 'a cancelled scan leaves nothing');

# Damage is reported as stock reports it.
for my $damage ([ 'off', 16, 'a header' ], [ 'on', 5000, 'a checksum' ])
{
	my ($checksums, $offset, $what) = @$damage;

	restart($checksums);
	is(direct_reads($report), $pages, "all pages are read directly with checksums $checksums");

	my $old = overwrite($offset, "\xA5\xA5", 500);

	like((run_script($server, "SET log_min_messages = error; $_ $report"))[1], qr/ERROR: +XX001/,
		"$what that is wrong raises the error: $_") for 'SET rdbe.enabled = on;', 'SET rdbe.enabled = off;';
	overwrite($offset, $old, 500);
}

# Writers keep the sums as they are, and few buffers make them write their pages at once.
my $scripts = PostgreSQL::Test::Utils::tempdir;
my $pair = "\\set a random(0, 13000) * 11 + 1\n";
my %scripts = (
	'transfer@4' => "$pair UPDATE ledger SET balance = balance + CASE id WHEN :a THEN 1 ELSE -1 END
		WHERE id IN (:a, :a + 1) AND (SELECT count(*) FROM ledger WHERE id IN (:a, :a + 1)) = 2",
	'abort@4' => "$pair BEGIN;\nUPDATE ledger SET balance = 1e9 WHERE id = :a;\nROLLBACK",
	'vacuum@1' => 'VACUUM (SKIP_LOCKED, INDEX_CLEANUP on) ledger',
	'report@2' => "DO \$\$BEGIN ASSERT (SELECT concat_ws('|', a, b, c) FROM ($report) r(a, b, c)) = '$answer'; END\$\$");

$server->append_conf('postgresql.conf', "shared_buffers = 4MB\nsynchronous_commit = off");
restart();
append_to_file("$scripts/" . s/@.*//r, "SET client_min_messages = error; SET log_min_messages = error;\n$scripts{$_};\n")
  for keys %scripts;
command_ok(
	[
		'pgbench', '-n', '-c4', '-t' . ($thorough ? 1000 : 100), '--max-tries=9',
		(map { ('-f', "$scripts/$_") } keys %scripts), $server->connstr('postgres')
	],
	'every report is right beside writers and VACUUM');

# How much the writers have changed since their last VACUUM is a matter of chance.
$server->safe_psql('postgres', 'VACUUM (INDEX_CLEANUP on) ledger');
restart();
cmp_ok(direct_reads($report), '>', $pages / 2, 'most pages were to be read directly');

# A table of two files and several pages of the visibility map.
if ($thorough)
{
	my $large = 'SELECT count(*), sum(id::bigint * id) FROM large';

	$server->append_conf('postgresql.conf', "shared_buffers = 32MB\nsynchronous_commit = on");
	restart();
	run(q{CREATE TABLE large WITH (fillfactor = 10) AS
		SELECT g AS id, repeat('x', 900) FROM generate_series(1, 170000) g; VACUUM large});
	cmp_ok(direct_reads($large), '>', 160000, 'so are those of a table beyond a gigabyte');
	is(run($large), stock($large), "with stock's answer");
}

is(run('SELECT leftovers()'), 'clean', 'nothing is left');
stop_server($server);
done_testing();
