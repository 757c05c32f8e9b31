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
    private readonly int _port = Ports.Free();
    private int _databases;

    /// <summary>Why tests that need it are skipped, or null.</summary>
    public static string? Missing =>
        Programs is null ? "PostgreSQL is not installed (on Debian: apt-get install postgresql)" : null;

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
        var (server, name) = (
            $"Host=127.0.0.1;Port={_port};Username=mq;Database=",
            $"test{Interlocked.Increment(ref _databases)}"
        );
        await QueryAsync(server + "postgres", $"CREATE DATABASE {name}");
        return server + name;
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
            $"-h 127.0.0.1 -p {_port} -c unix_socket_directories=''"
        );

    /// <summary>As a crash would: the next start recovers from the log.</summary>
    public Task StopAsync() => RunAsync("pg_ctl", "stop", "-w", "-m", "immediate", "-D", _folder);

    public async Task DisposeAsync()
    {
        if (File.Exists(Path.Combine(_folder, "postmaster.pid")))
            await StopAsync();
        if (Directory.Exists(_folder))
            Directory.Delete(_folder, recursive: true);
    }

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
