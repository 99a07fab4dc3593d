# Whatever happens to the column cache, the answers are stock's, and no file or byte is lost track of.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;
use Cache;
use File::Basename;
use List::Util qw(sum0 uniq);
use POSIX qw(SIGINT SIGTERM);
use PostgreSQL::Test::Utils;
use Test::More;
use Workload;

my $server = start_faulty_server('max_wal_size = 64MB');

install_cache_checks($server);

sub run { return ask($server, @_); }
sub on_disk { return sum0 map { -s } cache_files($server); }

# The first has three ranges.
run(q{
	CREATE TABLE long WITH (fillfactor = 10) AS
		SELECT g AS id, left(md5(g::text), 12) AS note FROM generate_series(1, 40000) g;
	CREATE TABLE a AS SELECT g AS id, md5(g::text) AS note FROM generate_series(1, 5000) g;
	CREATE TABLE b AS TABLE a;
	CREATE TABLE c AS TABLE a;
	VACUUM (FREEZE, ANALYZE) long, a, b, c;

	CREATE FUNCTION digest(rows refcursor, most int = NULL) RETURNS bigint LANGUAGE plpgsql AS $$
	DECLARE
		line text;
		total bigint := 0;
	BEGIN
		FOR n IN 1..coalesce(most, 1000000) LOOP
			FETCH rows INTO line;
			EXIT WHEN NOT FOUND;
			total := total + hashtext(line);
		END LOOP;
		RETURN total;
	END $$;});

# From PostgreSQL 16 on, a table may end in pages that were never used.
my ($long, $short) = split /\|/, run(q{SELECT count(DISTINCT (ctid::text::point)[0]), pages('a') FROM long});
my $empty = 'SELECT FROM rdbe.cache_drop()';

sub report { return "SELECT sum(id), max(note), sum(length(note) * id) FROM $_[0] WHERE id > 10"; }
sub served { return "SELECT served('" . report(@_) . "')"; }
sub added { return "SELECT added('" . report(@_) . "')"; }
sub load { return "SELECT rdbe.cache_load('$_[0]')"; }

# Do the files and the directory agree, and is nothing left of either after cache_drop()?
sub is_in_order
{
	my $bytes = on_disk();
	my $state = run(qq{SELECT coalesce(sum(bytes), 0) FROM rdbe.stat_cache; $empty;
		SELECT value FROM rdbe.status() WHERE item = 'column cache'; SELECT leftovers()});

	return 1 if $state =~ /^$bytes\n+0 (bytes|kB) of .*\nclean$/ && !cache_files($server);
	diag("$bytes bytes on disk, but $state");
	return 0;
}

# Files that cannot be read.
sub rewrite
{
	my ($file, $change) = @_;
	local $_ = slurp_file($file);

	$change->();
	truncate $file, 0 or die $!;
	append_to_file($file, $_);
	return;
}

my %damages = (
	damaged => sub { rewrite($_[0], sub { substr($_, 200, 1) ^= "\x01" }) },
	truncated => sub { truncate $_[0], 100 or die $! },
	missing => sub { unlink $_[0] or die $! });
my $cursor = q{DECLARE c NO SCROLL CURSOR FOR
	SELECT l.id || l.note FROM long l JOIN (VALUES (0), (1)) v(n) ON l.id % 4 = n};
my $digest = run("SET rdbe.enabled = off; BEGIN; $cursor; SELECT digest('c')");

sub under_cursor
{
	my ($what, $event) = @_;
	my $visits = q{pg_stat_get_xact_blocks_fetched('long'::regclass)};

	run("$empty; " . load('long'));

	my $reader = $server->background_psql('postgres');
	my ($first, $before) = split /\|/, $reader->query_safe(qq{
		SET enable_nestloop = off; SET rdbe.max_engines_per_command = 1;
		BEGIN; $cursor; SELECT digest('c', 10), $visits});

	$event->();

	my ($rest, $after) = split /\|/, $reader->query_safe("SELECT digest('c'), $visits");

	$reader->quit;
	is($first + $rest, $digest, "a cursor has stock's rows when $what");
	ok($before < 10 && $after > 100, "from the cache at first, and then from the heap ($before, $after)");
	return;
}

for my $damage (sort keys %damages)
{
	for my $file (0 .. 2)
	{
		run("$empty; " . load('a'));

		my @files = sort { basename($a) <=> basename($b) } cache_files($server);

		$damages{$damage}->($files[$file]);
		like(run(join ';', (served('a')) x 3), qr/^\d+\n\d+\n$short$/,
			"scans do without, and replace, the $damage file of " . qw(places numbers strings)[$file]);
	}
	under_cursor("all files are $damage", sub { $damages{$damage}->($_) for cache_files($server) });
}
under_cursor('its table is evicted', sub { run($empty) });
ok(is_in_order(), 'the directory is in order');

run(load('a'));

my %reads = take_census($server, { settings => '', sql => served('a') . ';' });
my ($read) = grep { m{^read/} } keys %reads;
my $folder = dirname((cache_files($server))[0]);

for my $event (1 .. 3)
{
	like(run(load('a') . "; SELECT FROM inject('$read', $event); " . served('a') . '; SELECT struck()'),
		qr/\n(host|helper)$/, "a scan survives an I/O error in read $event");
}

# Files that cannot be written.  Scans pause after such trouble.
my $attempts = join ';', $empty, served('a'), served('a'), load('a'), served('a');

run($empty);
chmod 0500, $folder or die $!;
is(run($attempts), "0\n0\n0\n0", 'nothing is cached in a folder that cannot be written');
chmod 0700, $folder;

my $limited = $server->background_psql('postgres');

$limited->query_safe('SET client_min_messages = warning');
system_or_bail('prlimit', '--fsize=50000', '--pid', $limited->query_safe('SELECT pg_backend_pid()'));
is($limited->query_safe($attempts), "0\n0\n0\n0", 'nor if one of the files fits only in part');
$limited->quit;
ok(!cache_files($server) && is_in_order(), 'the others are removed');
rmdir $folder or die $!;
ok($server->poll_query_until('postgres', served('a') . '> 0'), 'scans fill again, in a new folder');

reconfigure($server, 'max_wal_size', '1000TB');
is(run(load('b') . '; SELECT count(*) FROM rdbe.stat_cache'), "0\n0", 'the cache gives way to the WAL');
reconfigure($server, 'max_wal_size', '64MB');

# A fill that is cancelled, terminated or out of memory, in each of its phases.
for my $fill ([ 'a scan', "$empty; " . served('a'), report('a') ], [ 'cache_load()', $empty, load('a') ])
{
	my ($filler, $before, $sql) = @$fill;

	run($before);

	my %sites = take_census($server, { settings => '', sql => "$sql;" });

	for my $fault ([ 'cancelled', 'step/cache', SIGINT, '57014' ],
		[ 'terminated', 'step/cache', SIGTERM, '57P01' ], [ 'out of memory', 'allocate/cache', 0, '53200' ],
		$thorough ? [ 'out of any memory', '(palloc|malloc|allocate)/', 0, '53200' ] : ())
	{
		my ($what, $places, $signal, $sqlstate) = @$fault;
		my ($struck, @failed) = (0);

		for my $site (sort grep { m{^$places} } keys %sites)
		{
			for my $event (uniq 1, map { 1 + int rand $sites{$site} } 1 .. ($thorough ? 12 : 0))
			{
				my ($output, $errors) = run_script($server,
					"$before; SELECT FROM inject('$site', $event, $signal); $sql;
					SET rdbe.enabled = off; SELECT struck(); SELECT holdings()");

				$struck += $errors =~ /$sqlstate/;
				push @failed, "$site $event: $errors $output"
				  unless ($errors eq '' || $errors =~ /$sqlstate/)
				  && ($signal == SIGTERM || $output =~ /^0 memories, 0 descriptors$/m)
				  && run(join ';', 'SELECT leftovers()', (served('a')) x 3) =~ /^clean\n.*\n$short$/s
				  && is_in_order();
			}
		}
		is(join("\n", @failed), '', "the next scans fill the cache after $filler was $what");
		cmp_ok($struck, '>=', 2, 'in several phases');
	}
}

# A cache with room for two of three tables.
run(load('a'));

my $size = int(on_disk() * 2.5 / 1024) | 1;
my $cached = q{SELECT string_agg(relname, '' ORDER BY relname) FROM rdbe.stat_cache WHERE attname = 'note'};
my $round = join ';', map { added($_) } qw(a b c);

run($empty);
reconfigure($server, 'rdbe.cache_size', "${size}kB");
run("$round; $round");
is(run(join ';', ($round) x 8), join("\n", (0) x 24), 'reports that do not fit do not evict each other');
is(run($cached), 'ab', 'those that came first stay');
run(join ';', (served('b'), served('c')) x 15);
is(run($cached), 'bc', 'until one is used much less than another');
is(run(load('a')), $short, 'cache_load() evicts what it must');
is(run(load('long')) < $long, 1, 'but keeps to the limit');
cmp_ok(on_disk(), '<=', $size * 1024, 'as do the files');

reconfigure($server, 'rdbe.cache_size', '1GB');
under_cursor('rdbe.cache_size becomes 0', sub { reconfigure($server, 'rdbe.cache_size', '0'); run(served('a')) });
is(run($attempts), "0\n0\n0\n0", 'which turns the cache off');
ok(!cache_files($server), 'and removes its files');
reconfigure($server, 'rdbe.cache_size', '1GB');
is(run(load('long')), $long, 'a reload turns it on again');

# The database template1 has no rdbe.
run('DROP TABLE long');
ok(!cache_files($server), "DROP TABLE removes the table's files");
run(load('c') . '; TRUNCATE c');
ok(!cache_files($server), 'so does TRUNCATE');
run(load('b') . '; VACUUM FULL b; SELECT FROM rdbe.stat_cache');
ok(!cache_files($server), 'those of a rewritten table go when the view is read');
for my $dropper (qw(postgres template1))
{
	run('CREATE DATABASE twin TEMPLATE postgres', 'template1');
	is(run("LOAD 'rdbe_faulty'; " . load('a'), 'twin'), $short, 'a table of another database is cached');
	run('DROP DATABASE twin', $dropper);
	run('SELECT FROM rdbe.stat_cache') if $dropper eq 'template1';
	ok(!cache_files($server), "its files go when a session in $dropper drops the database");
}

ok(is_in_order(), 'nothing is left');
stop_server($server);
done_testing();
