using System.Diagnostics;
using System.Text.RegularExpressions;

namespace Mq.Benchmarks.Processes;

/// <summary>The program <c>mq</c> as a process, with a queue named <c>q</c>.</summary>
internal sealed class MqHost : IDisposable
{
    private readonly Scratch _folder = new();
    private Server? _server;

    public Server Server => _server!;

    public string Url { get; private set; } = "";

    public HttpQueue Queue { get; private set; } = null!;

    public double StoreMegabytes => new DirectoryInfo(_folder["data"]).GetFiles().Sum(file => file.Length) / 1e6;

    /// <summary>MQ_PROGRAM names an installed tool to use in place of the one built here.</summary>
    public static ProcessStartInfo Command(params string[] arguments) =>
        Environment.GetEnvironmentVariable("MQ_PROGRAM") is { Length: > 0 } installed
            ? new(installed, arguments)
            : new("dotnet", [Path.Combine(AppContext.BaseDirectory, "mq.dll"), .. arguments]);

    public static async Task<MqHost> StartAsync(string config)
    {
        var host = new MqHost();
        await File.WriteAllTextAsync(host._folder["mq.conf"], config);
        await host.RestartAsync();
        return host;
    }

    public static Task<MqHost[]> StartClusterAsync(int nodes, string database, string queues)
    {
        var config = $$"""
            mq.store { type = postgres, connection-string = "{{database}}" }
            mq.cluster.discovery = postgres
            {{queues}}
            """;
        return Task.WhenAll(Enumerable.Range(0, nodes).Select(_ => StartAsync(config)));
    }

    /// <summary>Kills the host, and returns how long the next takes to be ready.</summary>
    public async Task<TimeSpan> RestartAsync()
    {
        _server?.Dispose();
        Queue?.Dispose();
        var clock = Stopwatch.StartNew();
        _server = await Server.StartAsync(
            Command("run", "--config", _folder["mq.conf"], "--listen", "http://127.0.0.1:0"),
            "Mq is ready at"
        );
        Url = Regex.Match(_server.ReadyLine, @"http://\S+").Value;
        Queue = new HttpQueue(Url);
        return clock.Elapsed;
    }

    public void Dispose()
    {
        _server?.Dispose();
        Queue?.Dispose();
        _folder.Dispose();
    }
}
