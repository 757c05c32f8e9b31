using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Mq.Benchmarks.Processes;
using Weasel.Sqlite;
using Wolverine;
using Wolverine.Sqlite;

namespace Mq.Benchmarks.Pipelines;

/// <summary>Wolverine in this process: three durable local queues on SQLite, and handlers that cascade.</summary>
internal sealed class WolverineSqlite : Pipeline
{
    private IMessageBus _bus = null!;

    /// <summary>By default, Wolverine has SQLite flush only at checkpoints.</summary>
    public bool Flushes { get; init; }

    public override async Task OpenAsync()
    {
        var database = Own(new Scratch())["wolverine.db"];
        var pragmas = SqlitePragmaSettings.Default;
        if (Flushes)
            pragmas.Synchronous = SynchronousMode.FULL;
        var source = Own(new SqliteDataSource($"Data Source={database}", pragmas));
        var builder = Microsoft.Extensions.Hosting.Host.CreateEmptyApplicationBuilder(settings: null);
        builder.Services.AddSingleton(Tally);
        builder.UseWolverine(options =>
        {
            options.PersistMessagesWithSqlite(source);
            options.Policies.UseDurableLocalQueues();
            options.Durability.Mode = DurabilityMode.Solo;
            options.Discovery.DisableConventionalDiscovery().IncludeType<WolverineSteps>();
            // SQLite has one writer, so handlers that run side by side only wait for each other's locks.
            options.Policies.AllLocalQueues(queue => queue.Sequential().TelemetryEnabled(false));
        });
        var host = builder.Build();
        await host.StartAsync();
        Own(new RunningHost(host));
        _bus = host.MessageBus();
    }

    public override Task PublishAsync(int number) =>
        _bus.PublishAsync(new WolverineSteps.First(System.Text.Encoding.ASCII.GetString(Body.Of(number)))).AsTask();

    private sealed class RunningHost(IHost host) : IAsyncDisposable
    {
        public async ValueTask DisposeAsync()
        {
            await host.StopAsync();
            host.Dispose();
        }
    }
}

/// <summary>Wolverine compiles code that calls these, so they are public.</summary>
public sealed class WolverineSteps
{
    public static Second Handle(First message, Tally tally)
    {
        tally.Handled(0, NumberOf(message.Text));
        return new Second(message.Text);
    }

    public static Third Handle(Second message, Tally tally)
    {
        tally.Handled(1, NumberOf(message.Text));
        return new Third(message.Text);
    }

    public static void Handle(Third message, Tally tally) => tally.Handled(2, NumberOf(message.Text));

    private static int NumberOf(string body) => int.Parse(body.AsSpan(0, Body.Digits));

    public sealed record First(string Text);

    public sealed record Second(string Text);

    public sealed record Third(string Text);
}
