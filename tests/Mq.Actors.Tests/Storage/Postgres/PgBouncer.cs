using System.Diagnostics;
using System.Runtime.CompilerServices;
using Mq.Testing;

namespace Mq.Tests.Storage;

/// <summary>A throwaway PgBouncer on loopback, in front of all of a server's databases.</summary>
internal sealed class PgBouncer(Process process, string folder, int port) : IAsyncDisposable
{
    private static readonly string? Program = (Environment.GetEnvironmentVariable("PATH") ?? "")
        .Split(Path.PathSeparator)
        .Append("/usr/sbin")
        .Select(folder => Path.Combine(folder, "pgbouncer"))
        .FirstOrDefault(File.Exists);

    /// <summary>Why tests that need it are skipped, or null.</summary>
    public static string? Missing =>
        Program is null ? "PgBouncer is not installed (on Debian: apt-get install pgbouncer)" : PostgresServer.Missing;

    public static async Task<PgBouncer> StartAsync(PostgresServer server, string settings)
    {
        var folder = Directory
            .CreateDirectory(Path.Combine(Path.GetTempPath(), $"mq-test-{Guid.NewGuid():N}"))
            .FullName;
        var port = Ports.Free();
        var users = Path.Combine(folder, "users");
        var configuration = Path.Combine(folder, "pgbouncer.ini");
        await File.WriteAllTextAsync(users, "\"mq\" \"\"\n");
        await File.WriteAllTextAsync(
            configuration,
            $"""
            [databases]
            * = host=127.0.0.1 port={server.Port}
            [pgbouncer]
            listen_addr = 127.0.0.1
            listen_port = {port}
            unix_socket_dir =
            auth_type = trust
            auth_file = {users}
            log_connections = 0
            log_disconnections = 0
            {settings}

            """
        );
        // PgBouncer refuses to run as root.
        string[] arguments = Environment.IsPrivilegedProcess ? ["--user=nobody", configuration] : [configuration];
        var process = Process.Start(new ProcessStartInfo(Program!, arguments) { RedirectStandardError = true })!;
        var log = "";
        while (!log.Contains("process up", StringComparison.Ordinal))
            log += await process.StandardError.ReadLineAsync() ?? throw new InvalidOperationException(log);
        return new PgBouncer(process, folder, port);
    }

    public string InFrontOf(string connectionString) => $"{connectionString};Port={port}";

    public async ValueTask DisposeAsync()
    {
        process.Kill();
        await process.WaitForExitAsync();
        process.Dispose();
        Directory.Delete(folder, recursive: true);
    }
}

internal sealed class PoolerFactAttribute : FactAttribute
{
    public PoolerFactAttribute([CallerMemberName] string test = "")
    {
        if ((Skip = PgBouncer.Missing) is not null)
            DisplayName = $"{test} ({Skip})";
    }
}

internal sealed class PoolerTheoryAttribute : TheoryAttribute
{
    public PoolerTheoryAttribute([CallerMemberName] string test = "")
    {
        if ((Skip = PgBouncer.Missing) is not null)
            DisplayName = $"{test} ({Skip})";
    }
}
