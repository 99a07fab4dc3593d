# What the tests of the column cache share.
package Cache;

use strict;
use warnings;

use Exporter 'import';
use File::Basename;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;

our @EXPORT = qw(ask cache_files install_cache_checks reconfigure start_standby);

sub install_cache_checks
{
	my ($server) = @_;

	$server->safe_psql('postgres', slurp_file(dirname(__FILE__) . '/cache.sql'));
	return;
}

# Returns a script's output, or else its error, so that a wrong answer fails only its own test.
sub ask
{
	my ($server, $script, $database) = @_;
	my ($status, $output, $errors) = $server->psql($database // 'postgres', $script);

	return $status ? $errors : $output;
}

sub cache_files
{
	my ($server) = @_;
	my @files = glob $server->data_dir . '/base/pgsql_tmp/*rdbe_cache*/*';

	return @files;
}

# Changes a setting by reload, and waits until new sessions have it.
sub reconfigure
{
	my ($server, $name, $value) = @_;

	$server->append_conf('postgresql.conf', "$name = '$value'");
	$server->reload;
	$server->poll_query_until('postgres', "SHOW $name", $value) or die "$name has not changed";
	return;
}

sub start_standby
{
	my ($primary) = @_;
	my $standby = PostgreSQL::Test::Cluster->new('standby');

	$primary->backup('base');
	$standby->init_from_backup($primary, 'base', has_streaming => 1);
	$standby->append_conf('postgresql.conf', 'max_standby_streaming_delay = -1');
	$standby->start;
	return $standby;
}

1;
