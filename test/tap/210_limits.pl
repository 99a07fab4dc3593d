# Runs queries against real limits: temp_file_limit, and the kernel's on files, memory and threads.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;
use PostgreSQL::Test::Utils;
use Test::More;
use Workload;

my $server = start_server('rdbe');
my @queries = load_workload($server);

# A psql command that sets a soft limit of the session's own backend.
sub limit
{
	return "\nSELECT pg_backend_pid() AS pid \\gset\n\\setenv PID :pid\n\\! prlimit --pid \$PID $_[0]:\n";
}

# Returns the SQLSTATE of the query under a limit.  Tests that it leaves nothing, and that the same
# session gives stock's answer once the limit is lifted.
sub state_under
{
	my ($query, $name, $impose, $lift) = @_;
	my $answer = stock_answer($server, $query);
	my ($output, $errors) = run_script($server, qq{
		$query->{settings} $impose $query->{sql}
		\\echo :SQLSTATE
		$lift SELECT leftovers(); $query->{sql}});

	like($output, qr/^($answer\n00000|(?!00000)\w{5})\nclean\n$answer$/,
		"$query->{name}: the session recovers from $name") or diag $errors;
	return $output =~ /(\w{5})\nclean/ ? $1 : 'none';
}

my ($external_sort) = grep { $_->{name} eq 'external sort' } @queries;
my %disk_limits = (
	'a temp_file_limit of 0' => [ 'SET temp_file_limit = 0;', 'RESET temp_file_limit;' ],
	'a temp_file_limit of 200kB' => [ 'SET temp_file_limit = 200;', 'RESET temp_file_limit;' ],
	'a limit on the size of files' => [ limit('--fsize=20000'), limit('--fsize=unlimited') ]);

for my $name (sort keys %disk_limits)
{
	my ($impose, $lift) = @{ $disk_limits{$name} };
	my $stock = state_under($external_sort, "$name, with stock's plan",
		"SET rdbe.enabled = off; $impose", $lift);

	isnt($stock, '00000', 'stock fails');
	is(state_under($_, $name, $impose, $lift), $stock, "with stock's error")
	  for grep { $_->{spills} } @queries;
}

# The limit is what the backend has mapped, and a few megabytes.
my %states;

for my $query (@queries)
{
	for my $spare ($thorough ? (1 .. 16) : 1 + int rand 12)
	{
		$states{ state_under($query, "$spare MB of spare address space",
				limit("--as=\$((\$(cut -d' ' -f1 /proc/\$PID/statm) * \$(getconf PAGESIZE) + ($spare << 20)))"),
				limit('--as=unlimited')) }++;
	}
}
is(join(' ', grep { $_ ne '00000' } keys %states), '53200', "$states{53200} queries ran out of memory");

my ($sort) = grep { $_->{name} eq 'sort' } @queries;

is($server->safe_psql('postgres', limit('--nproc=1') . qq{$sort->{settings} $sort->{sql}
		SELECT count(*) FROM pg_ls_dir('/proc/self/task')}),
	stock_answer($server, $sort) . "\n1", 'a backend that may start no thread works alone');

stop_server($server);
done_testing();
