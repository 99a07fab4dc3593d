# A server with the queries of workload.sql, for the tests that make them go wrong.
package Workload;

use strict;
use warnings;

use Exporter 'import';
use File::Basename;
use List::Util 'max';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw($thorough load_workload run_script start_faulty_server start_server
  stock_answer stop_server take_census);

# "make test-faults" asks for the long forms.
our $thorough = $ENV{THOROUGH};
srand($ENV{SEED} // 1);

my $directory = dirname(__FILE__);
my $spilling_rows = 30000;

# Starts a server whose sessions load the given library, rdbe or rdbe_faulty.
sub start_server
{
	my ($library, @settings) = @_;
	my $server = PostgreSQL::Test::Cluster->new('main');

	$server->init(allows_streaming => 1, extra => ['--no-locale', '--encoding=UTF8']);

	# Nothing but the test's own sessions may pin a buffer.
	$server->append_conf(
		'postgresql.conf', join "\n",
		'autovacuum = off', 'bgwriter_lru_maxpages = 0', 'checkpoint_timeout = 1d',
		'max_wal_size = 10GB', 'shared_buffers = 32MB', 'max_connections = 10',
		'log_statement = none', 'jit = off',
		'max_parallel_workers_per_gather = 0', 'rdbe.engines = 4',
		'rdbe.epcs_strategy = maximal_division', 'rdbe.force = on', @settings);
	$server->start;
	$server->safe_psql('postgres', qq{
		CREATE EXTENSION rdbe;
		UPDATE pg_proc SET probin = '$library' WHERE probin ~ 'rdbe';
		ALTER DATABASE postgres SET session_preload_libraries = $library;});
	$server->safe_psql('postgres', slurp_file("$directory/leftovers.sql"));
	return $server;
}

# Starts a server with the functions of test/faults/injector.c.
sub start_faulty_server
{
	plan skip_all => 'needs the library that "make test-tap" builds' unless $ENV{RDBE_CLUSTER};

	my $server = start_server('rdbe_faulty', @_);

	$server->safe_psql('postgres', join '', map { "CREATE FUNCTION $_ LANGUAGE c AS 'rdbe_faulty';" }
		'inject(site text, event int, signal int = 0, to_postmaster bool = false) RETURNS void',
		'struck() RETURNS text', 'census() RETURNS text', 'holdings() RETURNS text',
		'heap_bytes() RETURNS bigint');
	return $server;
}

# Returns psql's output and its errors.  It goes on after an error, of which it shows the SQLSTATE.
sub run_script
{
	my ($server, $script) = @_;
	my (undef, $output, $errors) = $server->psql(
		'postgres', "\\set VERBOSITY sqlstate\n$script",
		on_error_stop => 0,
		timeout => $PostgreSQL::Test::Utils::timeout_default * ($thorough ? 10 : 1));

	return ($output, $errors);
}

# Returns the queries, each with its name, its settings and a statement that sums up its rows.
# Tests that each runs its node, and spills if it should.  QUERIES=regex selects some.
sub load_workload
{
	my ($server, $rows) = @_;
	my @queries;

	$rows //= $spilling_rows;
	$server->safe_psql('postgres', "\\set rows $rows\n" . slurp_file("$directory/workload.sql"));
	for (split /\n/, $server->safe_psql('postgres',
		qq{SELECT name, node, spills, replace(query, E'\\n', '') FROM workload
			WHERE name ~ '@{[ $ENV{QUERIES} // '' ]}'}))
	{
		my ($name, $node, $spills, $query) = split /\|/, $_, 4;
		my $work_mem = $spills eq 't' ? max(64, int(64 * $rows / $spilling_rows)) . 'kB' : '1GB';
		my $sorts = $node eq 'RdbeMergeSort' ? 'on' : 'off';
		my $settings = "SET work_mem = '$work_mem'; SET rdbe.enable_sort = $sorts;";
		my $sql = "WITH q AS MATERIALIZED ($query) SELECT checksum(hash_record(q)) FROM q;";
		my $details = $spills eq 't' && $rows >= $spilling_rows ? qr/(\n(?!.*->).*)*Disk: / : '';

		like($server->safe_psql('postgres', "$settings EXPLAIN (ANALYZE, TIMING OFF) $sql"),
			qr/\($node\) .*loops=1\)$details/, "$name runs $node");
		push @queries, {
			name => $name, node => $node, spills => $spills eq 't',
			query => $query, settings => $settings, sql => $sql };
	}
	return @queries;
}

sub stock_answer
{
	my ($server, $query) = @_;

	return $query->{answer} //=
	  $server->safe_psql('postgres', "SET rdbe.enabled = off; SET work_mem = '1GB'; $query->{sql}");
}

# Returns the number of the query's events by site.
sub take_census
{
	my ($server, $query) = @_;
	my $output = $server->safe_psql('postgres',
		"$query->{settings} SELECT FROM inject('', 0); $query->{sql} SELECT census()");

	return $output =~ /([^\n;]+)=(\d+);/g;
}

# Tests that no process crashed and that PostgreSQL noticed no leak, but for the warnings expected.
sub stop_server
{
	my ($server, $expected) = (@_, qr/(?!)/);

	$server->stop;
	is(join('', grep { /WARNING|PANIC|TRAP|terminated by|reinitializing/ && !/$expected/ }
			split /^/, slurp_file($server->logfile)),
		'', 'the log of ' . $server->name . ' shows no crash and no leak');
	return;
}

1;
