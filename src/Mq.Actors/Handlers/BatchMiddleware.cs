using Mq.Rules;

namespace Mq.Handlers;

/// <summary>
/// Runs middleware, which is written for one delivery, around a batch handler. Each delivery goes through the
/// middleware on its own. Those that reach the end wait there for the others, and then go to the handler together.
/// </summary>
internal sealed class BatchMiddleware(Func<IReadOnlyList<Delivery>, Task> handler)
{
    private readonly TaskCompletionSource _handled = new();

    public static async Task RunAsync(
        IReadOnlyList<Middleware> middleware,
        Func<IReadOnlyList<Delivery>, Task> handler,
        IReadOnlyList<Delivery> deliveries
    ) => await new BatchMiddleware(handler).RunAsync(middleware, deliveries);

    private async Task RunAsync(IReadOnlyList<Middleware> middleware, IReadOnlyList<Delivery> deliveries)
    {
        var passages = deliveries.Select(delivery => Start(middleware, delivery)).ToList();
        await Task.WhenAll(passages.Select(passage => Task.WhenAny(passage.Arrived, passage.Ended)));

        var batch = passages.Where(passage => passage.Arrived.IsCompleted).Select(passage => passage.Delivery).ToList();
        try
        {
            if (batch.Count > 0)
                await handler(batch);
            _handled.SetResult();
        }
        catch (Exception e)
        {
            _handled.SetException(e);
        }
        var failures = await Task.WhenAll(passages.Select(passage => passage.Ended));
        if (failures.Any(failure => failure is not null))
            throw new SeparateFailuresException(failures);
    }

    private Passage Start(IReadOnlyList<Middleware> middleware, Delivery delivery)
    {
        var arrived = new TaskCompletionSource();
        return new Passage(delivery, arrived.Task, RunChainAsync());

        async Task<Exception?> RunChainAsync()
        {
            try
            {
                await MiddlewareChain.Around(middleware, JoinBatchAsync)(delivery);
                return null;
            }
            catch (Exception e)
            {
                return e;
            }
        }

        // Middleware that calls its handler again, as for a retry of its own, gets a batch of one.
        Task JoinBatchAsync(Delivery _) => arrived.TrySetResult() ? _handled.Task : handler([delivery]);
    }

    /// <summary>One delivery's way through the middleware, which ends with what was thrown, if anything.</summary>
    private sealed record Passage(Delivery Delivery, Task Arrived, Task<Exception?> Ended);
}
