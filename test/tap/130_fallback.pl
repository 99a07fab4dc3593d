# Stock's plan takes over where SQL alone cannot show it: in a named portal, and on a standby.
use strict;
use warnings;

use IO::Socket::UNIX;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $primary = PostgreSQL::Test::Cluster->new('primary');

$primary->init(allows_streaming => 1);
$primary->append_conf('postgresql.conf', qq{
	shared_preload_libraries = rdbe
	log_statement = none
	max_standby_streaming_delay = 0
	enable_hashjoin = off
	enable_mergejoin = off
	max_parallel_workers_per_gather = 0});
$primary->start;
$primary->safe_psql('postgres', q{
	CREATE EXTENSION rdbe;
	CREATE TABLE sale AS SELECT g AS id, g % 500 AS cost, least(g % 1000, 7) AS qty FROM generate_series(1, 60000) g;
	CREATE TABLE ticket AS SELECT g * 40 + 1 AS sale FROM generate_series(1, 1400) g;
	CREATE UNIQUE INDEX ON sale (id);
	VACUUM ANALYZE});

# libpq has no named portals, so we speak the protocol ourselves.
my $socket = IO::Socket::UNIX->new(Peer => $primary->host . '/.s.PGSQL.' . $primary->port)
  or die "could not connect: $!";

sub message { return $_[0] . pack('N', 4 + length $_[1]) . $_[1] }

# Sends messages, and returns the one-column rows and the errors up to the next ReadyForQuery.
sub exchange
{
	my @answers;

	print $socket @_;
	while (read($socket, my $header, 5))
	{
		my ($type, $length) = unpack('aN', $header);

		read($socket, my $body, $length - 4);
		last if $type eq 'Z';
		push @answers, substr($body, 6) if $type eq 'D';
		push @answers, "error $1" if $type eq 'E' && $body =~ /\0M([^\0]*)/;
	}
	return "@answers";
}

sub simple { return exchange(message('Q', "$_[0]\0")) }

# Opens a portal and fetches some of its rows.
sub portal
{
	my ($name, $query, $rows) = @_;

	return exchange(
		message('P', "\0$query\0\0\0"),
		message('B', "$name\0\0" . pack('nnn', 0, 0, 0)),
		message('E', "$name\0" . pack('N', $rows)),
		message('S', ''));
}

my $user = $primary->safe_psql('postgres', 'SELECT current_user');
my $scan = 'SELECT id FROM sale WHERE cost = 7 AND qty = 7';
my $join = 'FROM ticket t JOIN sale s ON s.id = t.sale WHERE cost / qty > 30';

exchange(message('', pack('N', 3 << 16) . "user\0$user\0database\0postgres\0\0"));
like(simple("BEGIN; EXPLAIN $scan"), qr/RdbeScan/, 'the scan is planned for the engines');
is(portal('positioned', $scan, 2), '7 507', 'a portal stops on its second row');
is(simple('DELETE FROM sale WHERE CURRENT OF positioned RETURNING id'), 507, 'WHERE CURRENT OF finds that');
like(simple("EXPLAIN SELECT id $join ORDER BY cost, id"), qr/RdbeScan\) on sale/, 'a join scans all sales');
is(portal('sorted', "SELECT id $join ORDER BY cost, id", 2), '721 1721', 'and a portal for it falls back');
is(simple('ROLLBACK'), '', 'without an error');
close $socket;

$primary->backup('backup');

my $standby = PostgreSQL::Test::Cluster->new('standby');

$standby->init_from_backup($primary, 'backup', has_streaming => 1);
$standby->start;

my $answer = $standby->safe_psql('postgres', "SET rdbe.enabled = off; SELECT count(*) $join");
my ($status, $output, $messages) =
  $standby->psql('postgres', "SET client_min_messages = debug1; BEGIN; SELECT count(*) $join; COMMIT");

is($output, $answer, "a standby gives stock's answer");
like($messages, qr/\A[^\n]*falls back to stock's plan after SQLSTATE 22012\z/, 'by falling back, with nothing left');

# A conflict with recovery during a trial cancels only the statement.
my $reader = $standby->background_psql('postgres', on_error_stop => 0);

$reader->query_until(qr/started/, q{
	SET rdbe.force = on; SET enable_material = off;
	\echo started
	SELECT count(*) FROM sale a, sale b, sale c WHERE a.cost / (b.qty + 1) < c.id % 2 - 1;
});
$standby->poll_query_until('postgres', 'SELECT count(*) > 0 FROM rdbe.stat_commands');
$primary->safe_psql('postgres', 'BEGIN; LOCK sale; CREATE TABLE flushed (); COMMIT');
$standby->wait_for_log(qr/conflict with recovery/);
like(slurp_file($standby->logfile), qr/\A(?:(?!FATAL: +terminating).)*ERROR: +canceling statement due to conflict/s,
	'a conflict during a trial is an error');
$reader->{run}->kill_kill;

$standby->stop;
$primary->stop;
done_testing();
