using System.Collections.Concurrent;
using System.Diagnostics;
using Akka.Actor;
using Microsoft.Extensions.Logging;
using Mq.Host.Configuration;
using Mq.Host.Running;

namespace Mq.Host.Tests;

/// <summary>A configuration's queues, sources and audit file in the test's own process, without HTTP.</summary>
internal sealed class InProcessHost : IAsyncDisposable, ILogger
{
    private readonly ActorSystem _system = ActorSystem.Create(
        "test",
        "akka.loglevel = off, akka.stdout-loglevel = off"
    );
    private readonly CancellationTokenSource _stopping = new();
    private Task _background = Task.CompletedTask;

    private InProcessHost(HostConfig config) => Config = config;

    public HostConfig Config { get; }

    public MessageQueues Queues { get; private set; } = null!;

    public MessageQueue Queue => Queues.First();

    public ConcurrentQueue<string> Logged { get; } = new();

    public static async Task<InProcessHost> StartAsync(TempFolder folder, string config)
    {
        var host = new InProcessHost(HostConfig.Load(folder.Write("mq.conf", config), null));
        var background = new BackgroundTasks(host.Config, host);
        host.Queues = await MessageQueues.StartAsync(host._system, host.Config.Options);
        host._background = background.RunAsync(host.Queues, host._stopping.Token);
        return host;
    }

    /// <summary>Polls, for what the host gives no signal of.</summary>
    public async Task UntilAsync(Func<bool> condition)
    {
        using var timer = new PeriodicTimer(TimeSpan.FromMilliseconds(20));
        for (var clock = Stopwatch.StartNew(); !condition(); await timer.WaitForNextTickAsync())
            Assert.True(
                clock.Elapsed < MqProcess.Patience && !_background.IsFaulted,
                $"{string.Join('\n', Logged)}\n{_background.Exception}"
            );
    }

    /// <summary>Publishes, and returns the report once the message has ended.</summary>
    public async Task<MessageReport> ProcessAsync(Message message)
    {
        var receipt = await Queue.PublishAsync(message, new PublishOptions(WaitUntil.Processed, MqProcess.Patience));
        return (await Queue.GetMessageAsync(receipt.Id))!;
    }

    /// <summary>Takes and acknowledges so many bodies from the pull consumer <c>worker</c>.</summary>
    public async Task<List<string>> TakeAsync(int count)
    {
        var (worker, bodies) = (Queue.Pull("worker"), new List<string>());
        while (bodies.Count < count)
        {
            var taken = await worker.DrainAsync(count - bodies.Count, MqProcess.Patience);
            Assert.NotEmpty(taken);
            bodies.AddRange(taken.Select(delivery => delivery.Message.Text));
            await worker.AckAsync(taken.Select(delivery => new Ack(delivery.Lease)));
        }
        return bodies;
    }

    public async ValueTask DisposeAsync()
    {
        await _stopping.CancelAsync();
        await Queues.StopAsync();
        await _background.WaitAsync(MqProcess.Patience);
        await Queues.DisposeAsync();
        await _system.Terminate();
        _stopping.Dispose();
    }

    IDisposable? ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    void ILogger.Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter
    ) => Logged.Enqueue(formatter(state, exception));
}
