# Injects every kind of fault into every phase of every node; see test/faults/injector.c.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;
use List::Util qw(shuffle uniq);
use POSIX qw(SIGINT SIGKILL SIGTERM);
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(usleep);
use Workload;

# The cache has a test of its own.  A read that fails there is no error.
my $server = start_faulty_server('rdbe.cache_size = 0');
my @queries = load_workload($server);

# By kind of event: the signal that is sent instead of failing the call, and the SQLSTATE.
my %faults = (
	step => [ SIGINT, '57014' ],
	allocate => [ 0, '53200' ],
	malloc => [ 0, '53200' ],
	palloc => [ 0, '53200' ],
	write => [ 0, '53100' ],
	read => [ 0, '58030' ],
	open => [ 0, '53000' ]);

# What surrounds a query that fails: nothing, a transaction, or a subtransaction.
my @frames = (
	[ '', '' ],
	[ 'BEGIN;', 'ROLLBACK;' ],
	[ 'BEGIN; SAVEPOINT s;', 'ROLLBACK TO s;', 'COMMIT;' ]);

my $clean = 'clean|0 memories, 0 descriptors';
my (%struck, %phases);

sub kind_of { return (split m{/}, $_[0])[0]; }

# The events of a site that get a fault.  Their number varies with the threads' timing, so only the
# first is sure to come.
sub choose_events
{
	my ($site, $count) = @_;
	my @random = map { 1 + int rand $count } 1 .. ($thorough ? 12 : 1);

	return uniq(kind_of($site) eq 'step' || $thorough ? 1 : (), @random, $thorough ? $count : ());
}

# Makes the query fail again and again in one session, which must then still give stock's answer.
sub test_errors
{
	my ($query, %census) = @_;
	my $answer = stock_answer($server, $query);
	my $script = $query->{settings};
	my (@trials, @wrong);

	for my $site (grep { $faults{ kind_of($_) } } sort keys %census)
	{
		push @trials, map { [ $site, $_ ] } choose_events($site, $census{$site});
	}
	@trials = shuffle @trials;
	for (@trials)
	{
		my ($site, $event) = @$_;
		my ($begin, $abort, $end) = (@{ $frames[ rand @frames ] }, '');

		$script .= qq{
			$begin SELECT FROM inject('$site', $event, $faults{ kind_of($site) }[0]);
			\\set checksum none
			@{[ $query->{sql} =~ s/;$//r ]} \\gset
			\\set state :SQLSTATE
			$abort SET rdbe.enabled = off;
			SELECT struck(), :'state', leftovers(), holdings(), :'checksum';
			RESET rdbe.enabled; $end};
	}

	my ($output, $errors) = run_script($server, "$script $query->{sql}");
	my @lines = grep { length } split /\n/, $output;

	for (@trials)
	{
		my ($site, $event) = @$_;
		my $kind = kind_of($site);
		my $line = shift @lines // 'lost connection';
		my ($whom) = $line =~ /^(host|helper)\|/;

		push @wrong, "event $event of $site: $line"
		  if $line ne ($whom ? "$whom|$faults{$kind}[1]|$clean|none" : "nobody|00000|$clean|$answer");
		next unless $whom;
		$struck{$kind}{$whom}++;
		$phases{ (split m{/}, $site)[1] }++;
	}
	is(join("\n", @wrong), '', "$query->{name}: " . @trials . ' faults end cleanly') or diag $errors;
	is("@lines", $answer, "$query->{name}: the session then gives stock's answer");
	return;
}

# Runs the query in a new session with one fault.  Returns its answer or error, and whom it struck.
sub run_with_fault
{
	my ($query, $site, @arguments) = @_;
	my ($output, $errors) = run_script($server, qq{
		$query->{settings} SELECT FROM inject('$site', @{[ join ', ', @arguments ]});
		$query->{sql} SELECT struck();});

	return $errors =~ /FATAL: +(\w+)/ ? $1 : join ' ', split ' ', $output . $errors;
}

sub test_terminate
{
	my ($query, %census) = @_;
	my $missed = stock_answer($server, $query) . ' nobody';
	my @wrong;

	for my $site (grep { kind_of($_) eq 'step' } sort keys %census)
	{
		for my $event ($thorough ? choose_events($site, $census{$site}) : 1 + int rand $census{$site} / 2)
		{
			my $outcome = run_with_fault($query, $site, $event, SIGTERM);
			my $left = $server->safe_psql('postgres', 'SELECT leftovers()');

			$struck{terminate}{backend} += $outcome eq '57P01';
			push @wrong, "event $event of $site: $outcome, $left"
			  if ($outcome ne '57P01' && $outcome ne $missed) || $left ne 'clean';
		}
	}
	is(join("\n", @wrong), '', "$query->{name}: terminated sessions leave nothing");
	return;
}

# A command that cannot have a thread does without it.
sub test_threads
{
	my ($query, %census) = @_;
	my $answer = stock_answer($server, $query);

	for my $site (grep { kind_of($_) eq 'thread' } sort keys %census)
	{
		my $outcome = run_with_fault($query, $site, 1 + int rand $census{$site});

		$struck{thread}{host} += $outcome =~ /host/;
		like($outcome, qr/^$answer (host|nobody)$/, "$query->{name}: stock's answer without a thread");
	}
	return;
}

# The server can start again only when all of its old backends are gone.
sub test_postmaster_death
{
	my ($query, $site) = @_;
	my $offset = -s $server->logfile;
	my $outcome = do {
		local $ENV{PGOPTIONS} = '-c log_disconnections=on';
		run_with_fault($query, $site, 1, SIGKILL, 'true');
	};
	my $deadline = time + $PostgreSQL::Test::Utils::timeout_default;
	my $answer = stock_answer($server, $query);

	# PostgreSQL's own waits exit without a message.  Unlike a crash, that logs the disconnection.
	if ($outcome =~ /connection to server was lost/)
	{
		$server->wait_for_log(qr/disconnection: /, $offset);
		$outcome = 'silent exit';
	}
	like($outcome, qr/^(57P01|silent exit|$answer (host|helper))$/, "$query->{name}: postmaster dies at $site");
	$struck{'postmaster death'}{backend} += $outcome eq '57P01';
	$server->{_pid} = undef;
	unlink $server->data_dir . '/postmaster.pid', $server->host . '/.s.PGSQL.' . $server->port . '.lock';
	usleep(50_000) until $server->start(fail_ok => 1) || time > $deadline;
	is($server->safe_psql('postgres', 'SELECT leftovers()'), 'clean', 'and leaves nothing');
	return;
}

my @deaths;

for my $query (@queries)
{
	my %census = take_census($server, $query);

	test_errors($query, %census);
	test_terminate($query, %census);
	test_threads($query, %census);
	push @deaths, map { [ $query, $_ ] } grep { kind_of($_) eq 'step' } sort keys %census;
}
$server->safe_psql('postgres', 'CHECKPOINT');
test_postmaster_death(@$_) for $thorough ? @deaths : (shuffle @deaths)[ 0 .. 2 ];

for my $kind (sort(keys %faults), 'terminate', 'thread', 'postmaster death')
{
	my %counts = %{ $struck{$kind} // {} };

	ok((grep { $_ } values %counts), "faults of the kind \"$kind\" struck");
	note "measured: $kind faults: ", join ', ', map { "$_ $counts{$_}" } sort keys %counts;
}
note 'measured: errors by phase: ', join ', ', map { "$_ $phases{$_}" } sort keys %phases;
stop_server($server);
done_testing();
