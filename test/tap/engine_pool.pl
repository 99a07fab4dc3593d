# The engine pool across connections: its queue, its strategies, and that no slot is ever lost.
# The server preloads nothing.  The databases "one" and "two" force the nodes; "postgres" watches.
use strict;
use warnings;
use IPC::Run;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('pool');
$node->init(allows_streaming => 1);
$node->append_conf('postgresql.conf', <<'END');
max_connections = 80
shared_buffers = 64MB
log_statement = none
jit = off
rdbe.engines = 2
END
$node->start;
$node->safe_psql('postgres', 'CREATE EXTENSION rdbe; CREATE ROLE visitor LOGIN; CREATE DATABASE one');
$node->safe_psql('one', <<'END');
CREATE TABLE t AS SELECT id, 0 AS zero, id * 7919 % 50021 AS mixed FROM generate_series(1, 50000) id;
CREATE TABLE gate ();
CREATE FUNCTION through_gate(id int) RETURNS int LANGUAGE plpgsql STABLE AS
  'BEGIN IF id = 40000 THEN PERFORM FROM gate; END IF; RETURN id; END';
VACUUM ANALYZE;
END
$node->safe_psql('postgres', 'CREATE DATABASE two TEMPLATE one');
$node->safe_psql('postgres', "ALTER DATABASE $_ SET session_preload_libraries = rdbe;
	ALTER DATABASE $_ SET rdbe.force = on;
	ALTER DATABASE $_ SET max_parallel_workers_per_gather = 0") for qw(one two);

my $endless = 'SELECT count(*) FROM t a JOIN t b USING (zero) JOIN t c ON c.zero = b.zero
	WHERE a.id + b.id + c.id > 0';
my $short = 'SELECT sum(a.id - b.mixed) FROM (SELECT * FROM t ORDER BY mixed OFFSET 100) a
	JOIN t b ON b.id = a.mixed';
my $answer = $node->safe_psql('one', "SET rdbe.enabled = off; $short");
my $idle = "SELECT bool_and(state = 'idle') FROM rdbe.stat_engines";

my %clients;

# Starts a client that runs some statements and then stays connected.
sub start_client
{
	my ($name, $database, $sql) = @_;
	my $client = $clients{$name} = { in => "$sql;\n", out => '' };

	local $ENV{PGAPPNAME} = $name;
	$client->{psql} = IPC::Run::start(
		[ 'psql', '-XAtq', '-d', $node->connstr($database) ],
		'<', \$client->{in}, '>&', \$client->{out},
		IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
	$client->{psql}->pump while length $client->{in};
	return;
}

# Ends a client's input and returns all that it printed.
sub finish_client
{
	my $client = delete $clients{ $_[0] };

	$client->{psql}->finish;
	return $client->{out};
}

sub signal_client
{
	my ($name, $how) = @_;

	$node->safe_psql('postgres',
		"SELECT pg_${how}_backend(pid) FROM pg_stat_activity WHERE application_name = '$name'");
	return finish_client($name);
}

sub eventually
{
	my ($query, $title) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	ok($node->poll_query_until('postgres', $query), $title) or die "gave up on: $query";
	return;
}

# Waits until a condition holds for a client's rows of pg_stat_activity (a) and stat_commands (c).
sub client_reaches
{
	my ($name, $condition, $title) = @_;

	eventually("SELECT $condition FROM pg_stat_activity a LEFT JOIN rdbe.stat_commands c USING (pid)
		WHERE application_name = '$name'", $title);
	return;
}

my $queued = "c.state = 'queued' AND wait_event_type = 'Extension'";

sub holding
{
	return "c.state = 'running' AND engines = $_[0] AND segments = $_[1]";
}

# Starts a command that never ends, and waits for it to reach a condition.
sub start_endless
{
	my ($name, $database, $strategy, $condition, $title) = @_;

	start_client($name, $database, "SET rdbe.epcs_strategy = $strategy; $endless");
	client_reaches($name, $condition, $title);
	return;
}

sub set_engines
{
	$node->safe_psql('postgres', "ALTER SYSTEM SET rdbe.engines = $_[0]; SELECT pg_reload_conf()");
	eventually("SELECT count(*) = $_[0] FROM rdbe.stat_engines WHERE engine <= $_[0] OR state = 'idle'",
		"a reload sets $_[0] engines");
	return;
}

# The paper's strategies

start_endless('a', 'one', 'no_division', holding(1, 1), 'no_division leaves an engine idle');
start_endless('b', 'two', 'division', holding(1, 1), 'division takes what is idle');
start_endless('c', 'one', 'maximal_division', $queued, 'a third command waits');
start_endless($_, 'two', 'no_division', $queued, "so does $_") for qw(d e f);

is($node->safe_psql('postgres', "SELECT count(DISTINCT datid) FROM rdbe.stat_engines e
	JOIN rdbe.stat_commands USING (pid) WHERE busy_time > 0"), 2, 'two databases share the engines');
my $details = 'SELECT count(pid), count(state), count(node) FROM rdbe.stat_commands';
is($node->safe_psql('postgres', "SET ROLE visitor; $details"), '6|0|0', "others' details are hidden");
is($node->safe_psql('postgres', "SET ROLE pg_read_all_stats; $details"), '6|6|6', 'but not from monitors');

like(signal_client('e', 'cancel'), qr/canceling statement/, 'a wait can be cancelled');
like(signal_client('f', 'terminate'), qr/terminating connection/, 'or terminated');
like(signal_client('a', 'cancel'), qr/canceling statement/, 'so can a running command');
client_reaches('c', holding(1, 2), 'the first in the queue starts, divided for all engines');
client_reaches('d', "$queued AND segments IS NULL", 'the second has not started');
like(signal_client('b', 'terminate'), qr/terminating connection/, 'a running command is terminated');
client_reaches('c', holding(2, 2), 'a started command takes up the engine before a new one');
client_reaches('c', 'tasks_done < tasks_total AND phase IS NOT NULL', 'it shows its progress');
signal_client('c', 'terminate');
client_reaches('d', holding(1, 1), 'the last one starts');
signal_client('d', 'cancel');
eventually($idle, 'all slots are back');

# Adaptive

start_endless('a', 'one', 'adaptive', holding(2, 2), 'alone, adaptive takes all engines');
start_endless('b', 'two', 'adaptive', holding(1, 2), 'it gives one to a second command');
is($node->safe_psql('one', $short), $answer, 'a short query passes two long ones');
is($node->safe_psql('one', 'SELECT sum((SELECT max(i) FROM generate_series(1, 3) i WHERE i <= n))
	FROM generate_series(1, 20000) n'), 59997, 'so does one that enters its command very often');
start_endless('c', 'one', 'adaptive', "c.state = 'running'", 'a third long command gets a turn');
client_reaches($_, "c.state = 'running'", "$_ is not starved") for qw(a b);
signal_client($_, 'cancel') for qw(b c);
client_reaches('a', holding(2, 2), 'the one that is left takes the engine back');

set_engines(1);
client_reaches('a', holding(1, 2), 'a running command shrinks with the pool');
set_engines(2);
client_reaches('a', holding(2, 2), 'and grows with it');
signal_client('a', 'cancel');

# Connections that stop or stall

start_client('failed', 'one', "BEGIN; SELECT sum(1 / (id - 40000)) FROM t");
client_reaches('failed', "a.state LIKE '%aborted%' AND c.pid IS NULL", 'an error ends a command');
start_client('cursor', 'one', 'BEGIN; DECLARE c CURSOR FOR SELECT * FROM t a JOIN t b USING (zero); FETCH c');
client_reaches('cursor', "wait_event = 'ClientRead' AND c.state = 'paused'", 'a cursor pauses one');
start_client('keeper', 'one', 'BEGIN; LOCK gate');
client_reaches('keeper', "a.state = 'idle in transaction' AND query LIKE 'LOCK%'", 'a lock is taken');
for my $name (qw(blocked doomed))
{
	# The temporary table adds an exit callback that runs before the pool's.
	start_client($name, 'one', "SELECT count(*) FROM t; CREATE TEMP TABLE scratch ();
		SELECT sum(through_gate(id)) FROM t");
	client_reaches($name, "wait_event_type = 'Lock' AND c.state = 'paused'", "$name waits for the lock");
}
eventually($idle, 'none of them holds a slot');
is($node->safe_psql('two', "SET rdbe.epcs_strategy = no_division; $short"), $answer, 'others go on');
like(signal_client('doomed', 'terminate'), qr/terminating connection/, 'a blocked command is terminated');
like(finish_client('failed'), qr/division by zero/, 'the error was reported');
finish_client($_) for qw(keeper cursor);
is(finish_client('blocked'), "50000\n1250025000\n", 'the other goes on when the lock is free');

# A connection's own idea of the setting stays its own.

set_engines(3);
my $loaded = $node->safe_psql('postgres', 'SELECT pg_conf_load_time(), pg_reload_conf()') =~ s/\|t//r;
$node->poll_query_until('postgres', "SELECT pg_conf_load_time() > '$loaded'");
{
	local $ENV{PGOPTIONS} = '-c rdbe.engines=100';
	is($node->safe_psql('postgres', 'SELECT count(*) FROM rdbe.stat_engines'),
		3, 'connection options do not resize the pool');
}

# Load: every answer is checked, under all strategies at once.

my $script = $node->basedir . '/load.sql';
append_to_file($script, <<"END");
\\set strategy random(1, 4)
SELECT set_config('rdbe.epcs_strategy', enumvals[:strategy], false) FROM pg_settings WHERE name = 'rdbe.epcs_strategy';
$short \\gset
\\set checked 1 / (case when :sum = $answer then 1 else 0 end)
END

# Runs pgbench, and a function again and again until it has ended.
sub under_load
{
	my ($clients, $each, $meanwhile, $title) = @_;
	my $output = '';
	my $pgbench = IPC::Run::start(
		[ 'pgbench', '-n', "-c$clients", "-t$each", '-f', $script, $node->connstr('one') ],
		'>&', \$output, IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));

	do { $meanwhile->(); $pgbench->pump_nb } while $pgbench->pumpable;
	ok($pgbench->finish, $title) or diag $output;
	eventually($idle, 'all slots are back');
	return;
}

set_engines(2);
my ($most_busy, $most_queued) = (0, 0);
under_load(64, 3, sub {
	my ($busy, $waiting) = split /\|/, $node->safe_psql('postgres',
		"SELECT sum(engines), count(*) FILTER (WHERE state = 'queued') FROM rdbe.stat_commands");

	$most_busy = $busy if $busy && $busy > $most_busy;
	$most_queued = $waiting if $waiting > $most_queued;
}, '64 clients on 2 engines');
is($most_busy, 2, 'two engines worked at once, and never more');
cmp_ok($most_queued, '>', 2, 'the others queued');

my $reloads = 0;
under_load(8, 12, sub {
	$node->safe_psql('postgres', sprintf('ALTER SYSTEM SET rdbe.engines = %d; SELECT pg_reload_conf()',
		(1, 16, 2, 5)[ $reloads++ % 4 ]));
}, 'reloads under load');

set_engines(16);
start_endless('a', 'one', 'maximal_division', holding(16, 16), 'one command takes 16 engines');
like(signal_client('a', 'cancel'), qr/canceling statement/, 'and is cancelled');
under_load(4, 10, sub { $node->safe_psql('postgres', 'TABLE rdbe.stat_engines') }, 'load on 16 engines');
set_engines(2);

unlike(slurp_file($node->logfile), qr/terminated by signal|leak/, 'nothing crashed or leaked');

# A standby, with the library preloaded, has a pool of its own.

$node->backup('backup');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'backup', has_streaming => 1);
$standby->append_conf('postgresql.conf', 'shared_preload_libraries = rdbe');
$standby->start;
is($standby->safe_psql('one', $short), $answer, 'a standby answers');
is($standby->safe_psql('postgres', 'SELECT sum(busy_time) > 0 FROM rdbe.stat_engines'), 't', 'on its engines');
$standby->stop;

# Running and waiting commands notice the death of the postmaster.

start_endless('a', 'one', 'maximal_division', holding(2, 2), 'one command runs');
start_endless('b', 'one', 'no_division', $queued, 'and one waits');
$node->kill9;
like(finish_client($_), qr/unexpected postmaster exit/, "$_ ends with the postmaster") for qw(a b);

done_testing();
