using System.Threading.Channels;
using Mq.Benchmarks.Processes;

namespace Mq.Benchmarks.Pipelines;

/// <summary>A host process, with publishers and pull workers over HTTP in batches of up to 100.</summary>
internal sealed class RemoteMq : Pipeline
{
    private const int Most = 100;
    private const int Requests = 3;
    private const int Workers = 8;

    private readonly Channel<(int Number, TaskCompletionSource Confirmed)> _singles = Channel.CreateUnbounded<(
        int,
        TaskCompletionSource
    )>();
    private HttpQueue _queue = null!;

    public override bool RunsElsewhere => true;

    public override async Task OpenAsync()
    {
        _queue = Own(
            await MqHost.StartAsync(
                "mq.queues.q.consumers { c0.type = pull, c1 { type = pull, after = [c0] }, c2 { type = pull, after = [c1] } }"
            )
        ).Queue;
        // What a broker's client does for its callers: single publishes that are waiting go out together.
        for (var i = 0; i < Requests; i++)
        {
            InBatches(_singles.Reader, Most, async batch =>
            {
                await _queue.PublishAsync(batch.Select(one => one.Number));
                batch.ForEach(one => one.Confirmed.SetResult());
            });
        }
        foreach (var consumer in Enumerable.Range(0, 3 * Workers).Select(worker => worker % 3))
            Repeat(() => _queue.WorkAsync($"c{consumer}", Most, number => Tally.Handled(consumer, number), Stopping));
    }

    public override Task PublishAsync(int number)
    {
        var confirmed = new TaskCompletionSource();
        _singles.Writer.TryWrite((number, confirmed));
        return confirmed.Task;
    }
}
