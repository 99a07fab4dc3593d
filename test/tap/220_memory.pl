# One connection's memory stays flat over 10,000 queries, of which every fifth meets a fault.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;
use POSIX 'SIGINT';
use Test::More;
use Workload;

my $server = start_faulty_server();
my @queries = load_workload($server, $thorough ? 30000 : 300);
my $measure = q{
	SELECT 'memory', heap_bytes() / 1024,
		substring(pg_read_file('/proc/self/status') FROM 'VmData:\s*(\d+)');};

$_->{census} = { take_census($server, $_) } for @queries;

sub script_of
{
	my ($count) = @_;
	my $script = '';

	for my $i (1 .. $count)
	{
		my $query = $queries[ $i % @queries ];
		my @sites = grep { !/^thread/ } sort keys %{ $query->{census} };
		my $site = $sites[ rand @sites ];
		my $event = 1 + int rand $query->{census}{$site};
		my $signal = $site =~ /^step/ ? SIGINT : 0;

		$script .= $query->{settings};
		$script .= $i % 5 ? "$query->{sql}\n"
		  : "SELECT FROM inject('$site', $event, $signal); $query->{sql} SELECT struck();\n";
	}
	return $script;
}

# The first queries fill the caches of PostgreSQL and of the engines.
my ($output, $errors) = run_script($server,
	script_of(1000) . $measure x 2 . script_of(10000) . "$measure SELECT leftovers(), holdings();");
my (undef, undef, $heap, $mapped, $last_heap, $last_mapped) = $output =~ /^memory\|(\d+)\|(\d+)$/mg;
my $failures = () = $errors =~ /ERROR/g;

note "measured: over 10,000 queries the heap went from $heap to $last_heap kB, "
  . "and all private memory from $mapped to $last_mapped kB";
cmp_ok($failures, '>', 1000, 'many queries failed');
cmp_ok($last_heap - $heap, '<', 150, 'the heap grew by less than the smallest block for each query');
cmp_ok($last_mapped - $mapped, '<', 64 * 1024, "private memory grew by no more than caches can hold");
like($output, qr/\nclean\|0 memories, 0 descriptors$/, 'nothing is left');
stop_server($server);
done_testing();
