using System.Threading.Channels;
using Akka.TestKit.Xunit2;
using Microsoft.Extensions.Time.Testing;
using Xunit.Abstractions;

namespace Mq.Tests;

/// <summary>Runs one queue, "q", on SQLite in a folder of its own, with a clock that moves only when told to.</summary>
public abstract class QueueTest(ITestOutputHelper output, string config = "")
    : TestKit($"akka.loglevel = WARNING\n{config}", output),
        IAsyncLifetime
{
    protected static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    private MessageQueues? _queues;

    protected string Folder { get; } = Directory.CreateTempSubdirectory("mq-test-").FullName;
    protected FakeTimeProvider Time { get; } = new(new DateTimeOffset(2030, 1, 1, 0, 0, 0, TimeSpan.Zero));
    protected MessageQueue Queue => _queues!["q"];

    public Task InitializeAsync() => Task.CompletedTask;

    public async Task DisposeAsync()
    {
        await StopAsync();
        Directory.Delete(Folder, recursive: true);
    }

    /// <summary>Starts the queue, first stopping the one that runs.</summary>
    protected async Task StartAsync(Action<QueueOptions> queue, Action<MqOptions>? configure = null)
    {
        await StopAsync();
        var options = new MqOptions
        {
            Store = MqStore.Sqlite(Folder),
            Time = Time,
            ShutdownTimeout = TimeSpan.Zero,
        }.Queue("q", queue);
        configure?.Invoke(options);
        _queues = await MessageQueues.StartAsync(Sys, options);
    }

    protected async Task StopAsync()
    {
        if (_queues is not null)
            await _queues.DisposeAsync();
        _queues = null;
    }

    /// <summary>Waits until the audit log has that event.</summary>
    protected async Task<AuditEntry> SeenAsync(
        string name,
        MessageId? id = null,
        string? consumer = null,
        int times = 1
    )
    {
        using var patience = new CancellationTokenSource(Patience);
        return await Queue
            .ReadAuditAsync(new AuditQuery { Follow = true }, patience.Token)
            .Where(e =>
                e.Event == name && (id is null || e.Message == id) && (consumer is null || e.Consumer == consumer)
            )
            .ElementAtAsync(times - 1, patience.Token);
    }

    /// <summary>
    /// Moves the clock once the queue has seen all earlier commands, and returns once it has acted on the new time.
    /// </summary>
    protected async Task PassAsync(TimeSpan time)
    {
        await Queue.GetStatusAsync();
        Time.Advance(time);
        await Queue.GetStatusAsync();
    }

    protected async Task<string> StatesAsync(MessageId id) =>
        string.Join(
            " ",
            (await Queue.GetMessageAsync(id))!.Deliveries.Select(d => $"{d.Consumer}:{d.State}".ToLowerInvariant())
        );

    protected async Task<ConsumerStatus> StatusAsync(string consumer) =>
        (await Queue.GetStatusAsync()).Consumers.Single(c => c.Name == consumer);

    protected static async Task<MqException> RefusedAsync(MqError error, Task request)
    {
        var refusal = await Assert.ThrowsAsync<MqException>(() => request.WaitAsync(Patience));
        Assert.True(error == refusal.Error, $"{refusal.Error}: {refusal.Message}");
        return refusal;
    }

    protected static void Succeed(Delivery delivery) => delivery.SetResult(null);

    protected static void FailForGood(Delivery delivery) => throw new DeliveryException("no") { Permanent = true };
}

/// <summary>A handler that the test plays: each call waits until the test ends it.</summary>
public sealed class Calls
{
    private readonly Channel<HandlerCall> _calls = Channel.CreateUnbounded<HandlerCall>();

    public int Waiting => _calls.Reader.Count;

    public Task Handle(Delivery delivery) => HandleDeafly(delivery).WaitAsync(delivery.CancellationToken);

    /// <summary>Ignores its cancellation token.</summary>
    public Task HandleDeafly(Delivery delivery)
    {
        var call = new HandlerCall(delivery, new TaskCompletionSource());
        _calls.Writer.TryWrite(call);
        return call.End.Task;
    }

    public Task<HandlerCall> NextAsync() => _calls.Reader.ReadAsync().AsTask().WaitAsync(TimeSpan.FromSeconds(30));

    /// <summary>Lets the next calls succeed, and returns their bodies.</summary>
    public async Task<string> SucceedAsync(int count = 1)
    {
        var bodies = new List<string>();
        while (bodies.Count < count && await NextAsync() is var call)
        {
            bodies.Add(call.Text);
            call.Succeed();
        }
        return string.Join(" ", bodies);
    }
}

public sealed record HandlerCall(Delivery Delivery, TaskCompletionSource End)
{
    public string Text => Delivery.Message.Text;

    public void Succeed() => End.SetResult();

    public void Fail(Exception? error = null) => End.SetException(error ?? new InvalidOperationException("it broke"));
}

internal static class Declaring
{
    /// <summary>Sets a queue's limits in the expression that declares its consumers.</summary>
    public static void Tap(this ConsumerGraph _, Action set) => set();
}
