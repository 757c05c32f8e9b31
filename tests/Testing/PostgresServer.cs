using System.Diagnostics;
using Npgsql;

namespace Mq.Testing;

/// <summary>A throwaway PostgreSQL on loopback, in a temporary folder.</summary>
public sealed partial class PostgresServer
{
    private static readonly string? Programs = (
        Directory.Exists("/usr/lib/postgresql")
            ? Directory.GetDirectories("/usr/lib/postgresql").Select(v => Path.Combine(v, "bin"))
            : []
    )
        .Concat((Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator))
        .FirstOrDefault(folder => File.Exists(Path.Combine(folder, "initdb")));

    private readonly string _folder = Path.Combine(Path.GetTempPath(), $"mq-test-postgres-{Guid.NewGuid():N}");
    private string _addresses = "127.0.0.1";
    private PostgresServer? _standby;
    private int _databases;

    public int Port { get; } = Ports.Free();

    /// <summary>Why tests that need it are skipped, or null.</summary>
    public static string? Missing =>
        Programs is null ? "PostgreSQL is not installed (on Debian: apt-get install postgresql)" : null;

    /// <summary>The connection string of the server's own database, <c>postgres</c>.</summary>
    public string Maintenance => ConnectionStringOf("postgres");

    private bool IsRunning => File.Exists(Path.Combine(_folder, "postmaster.pid"));

    public static async Task<object?> QueryAsync(string connectionString, string sql)
    {
        await using var connection = new NpgsqlConnection(connectionString + ";Pooling=false");
        await connection.OpenAsync();
        return await new NpgsqlCommand(sql, connection).ExecuteScalarAsync();
    }

    public async Task InitializeAsync()
    {
        if (Missing is not null)
            return;
        await RunAsync(
            "initdb",
            "--no-sync",
            "--auth=trust",
            "--username=mq",
            "--encoding=UTF8",
            "--locale=C",
            "-D",
            _folder
        );
        await StartAsync();
    }

    /// <summary>Creates an empty database, and returns its connection string.</summary>
    public async Task<string> NewDatabaseAsync()
    {
        var name = $"test{Interlocked.Increment(ref _databases)}";
        await QueryAsync(Maintenance, $"CREATE DATABASE {name}");
        return ConnectionStringOf(name);
    }

    /// <summary>
    /// Restarts the server to listen on one more address, such as this end of a link to a test's network namespace.
    /// It trusts the clients in that address's subnet. A standby that is added later listens there too.
    /// </summary>
    public async Task ListenAlsoOnAsync(string address)
    {
        _addresses = $"127.0.0.1,{address}";
        await File.AppendAllTextAsync(Path.Combine(_folder, "pg_hba.conf"), $"host all all {address}/24 trust\n");
        await StopCleanlyAsync();
        await StartAsync();
    }

    /// <summary>Creates a role that must give its password. All others are trusted.</summary>
    public async Task AddRoleWithPasswordAsync(string role, string password)
    {
        var rules = Path.Combine(_folder, "pg_hba.conf");
        var others = await File.ReadAllTextAsync(rules);
        await File.WriteAllTextAsync(rules, $"host all {role} 127.0.0.1/32 scram-sha-256\n{others}");
        await QueryAsync(Maintenance, $"CREATE ROLE {role} LOGIN SUPERUSER PASSWORD '{password}'");
        var loaded = await QueryAsync(Maintenance, "SELECT pg_conf_load_time()::text");
        await QueryAsync(Maintenance, "SELECT pg_reload_conf()");
        await UntilAsync(Maintenance, $"SELECT pg_conf_load_time() > '{loaded}'");
    }

    /// <summary>
    /// Starts a copy of this server, for which every commit here waits from then on. It is disposed with this server.
    /// </summary>
    public async Task<PostgresServer> AddSynchronousStandbyAsync()
    {
        var standby = new PostgresServer { _addresses = _addresses };
        _standby = standby;
        await RunAsync(
            "pg_basebackup",
            $"--dbname=host=127.0.0.1 port={Port} user=mq",
            "--write-recovery-conf",
            "--checkpoint=fast",
            "--no-sync",
            "-D",
            standby._folder
        );
        await standby.StartAsync();
        await SetAsync("synchronous_standby_names", "*");
        await UntilAsync(Maintenance, "SELECT count(*) > 0 FROM pg_stat_replication WHERE sync_state = 'sync'");
        return standby;
    }

    /// <summary>Makes this standby a primary.</summary>
    public async Task PromoteAsync()
    {
        await RunAsync("pg_ctl", "promote", "-w", "-D", _folder);
        await UntilAsync(Maintenance, "SELECT NOT pg_is_in_recovery()");
    }

    /// <summary>Names both this server and its standby in a connection string that named only this one.</summary>
    public string WithStandby(string connectionString)
    {
        var settings = new NpgsqlConnectionStringBuilder(connectionString);
        settings.Host = $"{settings.Host}:{Port},{settings.Host}:{_standby!.Port}";
        settings.Remove("Port");
        return settings.ToString();
    }

    /// <summary>Changes a setting of the running server, and waits until new sessions have it.</summary>
    public async Task SetAsync(string setting, string value)
    {
        await QueryAsync(Maintenance, $"ALTER SYSTEM SET {setting} = '{value}'");
        await QueryAsync(Maintenance, "SELECT pg_reload_conf()");
        await UntilAsync(Maintenance, $"SELECT current_setting('{setting}') = '{value}'");
    }

    /// <summary>Waits until a query answers true. The server has no signal for what these queries ask.</summary>
    public static async Task UntilAsync(string connectionString, string sql)
    {
        var waiting = Stopwatch.StartNew();
        while (await QueryAsync(connectionString, sql) is not true)
        {
            if (waiting.Elapsed > TimeSpan.FromMinutes(1))
                throw new TimeoutException($"This never became true: {sql}");
            await Task.Delay(20);
        }
    }

    public Task StartAsync() =>
        RunAsync(
            "pg_ctl",
            "start",
            "-w",
            "-t",
            "120",
            "-D",
            _folder,
            "-l",
            Path.Combine(_folder, "log"),
            "-o",
            $"-h {_addresses} -p {Port} -c unix_socket_directories=''"
        );

    /// <summary>As a crash would: the next start recovers from the log.</summary>
    public Task StopAsync() => RunAsync("pg_ctl", "stop", "-w", "-m", "immediate", "-D", _folder);

    /// <summary>As an operator would: it ends the sessions, and writes a checkpoint.</summary>
    public Task StopCleanlyAsync() => RunAsync("pg_ctl", "stop", "-w", "-m", "fast", "-D", _folder);

    public async Task DisposeAsync()
    {
        if (_standby is not null)
            await _standby.DisposeAsync();
        if (IsRunning)
            await StopAsync();
        if (Directory.Exists(_folder))
            Directory.Delete(_folder, recursive: true);
    }

    private string ConnectionStringOf(string database) => $"Host=127.0.0.1;Port={Port};Username=mq;Database={database}";

    // PostgreSQL refuses to run as root.
    private static async Task RunAsync(string program, params string[] arguments)
    {
        string[] command =
        [
            .. Environment.IsPrivilegedProcess
                ? ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]
                : Array.Empty<string>(),
            Path.Combine(Programs!, program),
            .. arguments,
        ];
        using var process = Process.Start(
            new ProcessStartInfo(command[0], command[1..])
            {
                WorkingDirectory = Path.GetTempPath(),
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            }
        )!;
        var output = Task.WhenAll(process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        await process.WaitForExitAsync();
        if (process.ExitCode != 0)
            throw new InvalidOperationException($"{program} failed: {string.Concat(await output)}");
    }
}
