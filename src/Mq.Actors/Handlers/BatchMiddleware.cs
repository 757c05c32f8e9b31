using Mq.Rules;

namespace Mq.Handlers;

/// <summary>
/// Runs middleware, which is written for one delivery, around a batch handler. Each delivery goes through the
/// middleware on its own. Those that reach the end wait there for the others, and then go to the handler together.
/// </summary>
/// <remarks>
/// In an order window, a batch has several deliveries of one key. Each then comes back from the handler only after the
/// one before it has left the middleware, and with an exception if that one has stopped their run.
/// </remarks>
internal sealed class BatchMiddleware(IReadOnlyList<Middleware> middleware, Func<IReadOnlyList<Delivery>, Task> handler)
{
    private const ConfigureAwaitOptions WithoutThrowing =
        ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext;

    private readonly TaskCompletionSource _handled = new();
    private DeliveryException? _runStopped;

    private DeliveryException RunStopped =>
        LazyInitializer.EnsureInitialized(ref _runStopped, () =>
            new DeliveryException("An earlier message of its key has not succeeded.")
        );

    public static async Task RunAsync(
        IReadOnlyList<Middleware> middleware,
        Func<IReadOnlyList<Delivery>, Task> handler,
        List<Attempt> attempts,
        List<Delivery> deliveries
    ) => await new BatchMiddleware(middleware, handler).RunAsync(attempts, deliveries);

    private async Task RunAsync(List<Attempt> attempts, List<Delivery> deliveries)
    {
        var passages = new List<Passage>(attempts.Count);
        for (var i = 0; i < attempts.Count; i++)
        {
            var follows = i > 0 && attempts[i - 1].NextInRun == attempts[i];
            var passage = new Passage(attempts[i], deliveries[i], follows ? passages[^1] : null);
            _ = RunChainAsync(passage);
            passages.Add(passage);
        }
        await Task.WhenAll(passages.Select(passage => Task.WhenAny(passage.Arrived.Task, passage.Ended.Task)));

        foreach (var passage in passages)
            passage.IsLeftOut =
                passage.Previous is { } previous && (previous.IsLeftOut || previous.HasFailedOrPostponed);
        var batch = passages
            .Where(passage => passage.Arrived.Task.IsCompleted && !passage.IsLeftOut)
            .Select(passage => passage.Delivery)
            .ToList();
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
        var failures = await Task.WhenAll(passages.Select(passage => passage.Ended.Task));
        if (failures.Any(failure => failure is not null))
            throw new SeparateFailuresException(failures);
    }

    private async Task RunChainAsync(Passage passage)
    {
        Exception? failure = null;
        try
        {
            await MiddlewareChain.Around(middleware, _ => CallHandlerAsync(passage))(passage.Delivery);
        }
        catch (Exception e)
        {
            failure = e;
        }
        // The slot takes back what follows a failure, so that is no failure of its own.
        passage.Ended.SetResult(failure == _runStopped ? null : failure);
        var followsStop = passage.Previous is { } previous && await previous.StopsRun.Task;
        passage.StopsRun.SetResult(followsStop || passage.HasFailedOrPostponed);
    }

    private Task CallHandlerAsync(Passage passage)
    {
        var joinsBatch = passage.Arrived.TrySetResult();
        if (passage.Previous is { } previous)
            return FollowAsync(previous);
        // Middleware that calls its handler again, as for a retry of its own, gets a batch of one.
        return joinsBatch ? _handled.Task : handler([passage.Delivery]);

        async Task FollowAsync(Passage previous)
        {
            // The batch's exception must wait until the previous delivery has left the middleware.
            await _handled.Task.ConfigureAwait(WithoutThrowing);
            var isStopped = await previous.StopsRun.Task;
            if (joinsBatch && !passage.IsLeftOut)
                await _handled.Task;
            if (isStopped)
                throw RunStopped;
            if (!joinsBatch)
                await handler([passage.Delivery]);
        }
    }

    /// <summary>One delivery's way through the middleware.</summary>
    private sealed class Passage(Attempt attempt, Delivery delivery, Passage? previous)
    {
        public Delivery Delivery => delivery;

        /// <summary>The one before it in its run.</summary>
        public Passage? Previous => previous;

        public TaskCompletionSource Arrived { get; } = new();

        /// <summary>Its result is what was thrown, if anything.</summary>
        public TaskCompletionSource<Exception?> Ended { get; } = new();

        /// <summary>Once it and all before it in its run have ended: whether one of them has not succeeded.</summary>
        /// <remarks>Resumed inline, a long run would nest on one stack until that overflows.</remarks>
        public TaskCompletionSource<bool> StopsRun { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        /// <summary>Its run had stopped before the batch began, so the handler does not get it.</summary>
        public bool IsLeftOut { get; set; }

        /// <summary>Until it has ended, this may yet become true.</summary>
        public bool HasFailedOrPostponed => attempt.StopsRun || Ended.Task is { IsCompleted: true, Result: not null };
    }
}
