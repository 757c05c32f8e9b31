using System.Threading.Channels;

namespace Mq.Benchmarks.Pipelines;

/// <summary>One system with a chain of empty consumers, running until it is disposed.</summary>
internal abstract class Pipeline(int consumers = 3) : IAsyncDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private readonly Stack<object> _owned = [];

    public Tally Tally { get; } = new(consumers);

    /// <summary>Its .NET code warms up in another process, where that cannot be watched.</summary>
    public virtual bool RunsElsewhere => false;

    /// <summary>How many messages one publish sends, from its number on.</summary>
    public virtual int Batch => 1;

    protected CancellationToken Stopping => _stop.Token;

    public abstract Task OpenAsync();

    /// <summary>Returns once the system has confirmed the message.</summary>
    public abstract Task PublishAsync(int number);

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        foreach (var owned in _owned)
        {
            if (owned is IAsyncDisposable slow)
                await slow.DisposeAsync();
            else
                ((IDisposable)owned).Dispose();
        }
        _stop.Dispose();
    }

    protected T Own<T>(T disposable)
        where T : notnull
    {
        _owned.Push(disposable);
        return disposable;
    }

    /// <summary>
    /// Repeats a step until the end. If it fails, the run times out on the messages that are missing.
    /// </summary>
    protected void Repeat(Func<Task> step) =>
        Task.Run(async () =>
        {
            try
            {
                while (!_stop.IsCancellationRequested)
                    await step();
            }
            catch (Exception e) when (!_stop.IsCancellationRequested)
            {
                await Console.Error.WriteLineAsync($"{GetType().Name} failed: {e}");
            }
        });

    /// <summary>Hands on whatever has gathered, up to <paramref name="max"/> at a time.</summary>
    protected void InBatches<T>(ChannelReader<T> items, int max, Func<List<T>, Task> handle) =>
        Repeat(async () =>
        {
            List<T> batch = [await items.ReadAsync(Stopping)];
            while (batch.Count < max && items.TryRead(out var next))
                batch.Add(next);
            await handle(batch);
        });
}
