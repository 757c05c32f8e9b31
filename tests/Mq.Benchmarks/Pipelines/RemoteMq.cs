using Mq.Benchmarks.Processes;

namespace Mq.Benchmarks.Pipelines;

/// <summary>A host process, with the publisher and the worker of <c>Mq.Client</c> and their defaults.</summary>
internal sealed class RemoteMq : Pipeline
{
    private const string Config =
        "mq.queues.q.consumers { c0.type = pull, c1 { type = pull, after = [c0] }, c2 { type = pull, after = [c1] } }";

    private MqHost _host = null!;
    private IMessageQueue _queue = null!;

    public override bool RunsElsewhere => true;

    /// <summary>Each publish is a plain HTTP request, as a program with no client library would send it.</summary>
    public bool RequestForEachMessage { get; init; }

    public override async Task OpenAsync()
    {
        _host = Own(await MqHost.StartAsync(Config));
        var client = Own(new MqClient(new MqClientOptions { Url = _host.Url }.Queue("q", AddWorkers)));
        _queue = client["q"];
        Own(new RunningWorker(new MqWorker(client).RunAsync(Stopping)));
    }

    public override Task PublishAsync(int number) =>
        RequestForEachMessage ? PostAsync(number) : _queue.PublishAsync(Body.MessageOf(number));

    private async Task PostAsync(int number)
    {
        using var body = new ByteArrayContent(Body.Of(number));
        using var response = await _host.Queue.Http.PostAsync("messages?timeout=forever", body);
        response.EnsureSuccessStatusCode();
    }

    private void AddWorkers(ClientQueueOptions queue)
    {
        foreach (var consumer in Enumerable.Range(0, Tally.Consumers))
            queue.Consumer($"c{consumer}", delivery =>
                Tally.Handled(consumer, Body.NumberOf(delivery.Message.Body.Span))
            );
    }

    private sealed class RunningWorker(Task running) : IAsyncDisposable
    {
        public ValueTask DisposeAsync() => new(running);
    }
}
