using Akka.Actor;
using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;

namespace Mq.Handlers;

/// <summary>Actors as handlers.</summary>
internal static class HandlerAdapters
{
    public static async Task AskRegisteredAsync<TKey>(Delivery delivery, HandlerServices services)
    {
        // With AddMq, the application's actors are in another system than the queues.
        var registry = services.Container.GetService<IReadOnlyActorRegistry>() ?? ActorRegistry.For(services.System);
        var actor = await registry.GetAsync<TKey>(delivery.CancellationToken).ConfigureAwait(false);
        await AskAsync(actor, delivery).ConfigureAwait(false);
    }

    public static async Task AskAsync(IActorRef actor, Delivery delivery)
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(delivery.CancellationToken);
        try
        {
            var answer = actor.Ask<object>(delivery, Timeout.InfiniteTimeSpan, ended.Token);
            await Task.WhenAny(answer, actor.WatchAsync(ended.Token)).ConfigureAwait(false);
            if (!answer.IsCompleted && !ended.IsCancellationRequested)
                throw new DeliveryException($"The actor {actor.Path} has stopped.");
            if (ResultOf(await answer.ConfigureAwait(false)) is { } result)
                delivery.SetResult(result);
        }
        finally
        {
            await ended.CancelAsync().ConfigureAwait(false);
        }
    }

    private static string? ResultOf(object answer)
    {
        if (answer is Status.Success success)
            return success.Status as string;
        if (answer is Status.Failure failure)
            throw failure.Cause ?? new DeliveryException("The actor answered with a failure.");
        var problem = $"The actor answered {answer.GetType().Name}, not Status.Success or Status.Failure.";
        throw new DeliveryException(problem) { Permanent = true };
    }
}
