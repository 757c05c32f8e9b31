using System.Runtime.CompilerServices;
using Akka.Actor;
using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;

namespace Mq.Handlers;

/// <summary>Actors as handlers.</summary>
internal static class ActorHandlers
{
    // Each actor is watched once, since a watch costs far more than a delivery.
    private static readonly ConditionalWeakTable<IActorRef, CancellationTokenSource> Stops = [];

    public static Task AskRegisteredAsync<TKey>(Delivery delivery, HandlerServices services)
    {
        // With AddMq, the application's actors are in another system than the queues.
        var registry = services.Container.GetService<IReadOnlyActorRegistry>() ?? ActorRegistry.For(services.System);
        return registry.TryGet<TKey>(out var actor) ? AskAsync(actor, delivery) : AskOnceRegisteredAsync();

        async Task AskOnceRegisteredAsync()
        {
            var registered = await registry.GetAsync<TKey>(delivery.CancellationToken).ConfigureAwait(false);
            await AskAsync(registered, delivery).ConfigureAwait(false);
        }
    }

    public static async Task AskAsync(IActorRef actor, Delivery delivery)
    {
        var stopped = Stops.GetValue(actor, Watch).Token;
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(delivery.CancellationToken, stopped);
        object answer;
        try
        {
            // An Ask that is cancelled from the start would never give up its temporary path.
            ended.Token.ThrowIfCancellationRequested();
            answer = await actor.Ask<object>(delivery, Timeout.InfiniteTimeSpan, ended.Token).ConfigureAwait(false);
        }
        catch (OperationCanceledException) when (stopped.IsCancellationRequested)
        {
            throw new DeliveryException($"The actor {actor.Path} has stopped.");
        }
        if (ResultOf(answer) is { } result)
            delivery.SetResult(result);
    }

    private static CancellationTokenSource Watch(IActorRef actor)
    {
        var stop = new CancellationTokenSource();
        using (ExecutionContext.SuppressFlow())
            actor.WatchAsync().ContinueWith(_ => stop.Cancel(), TaskScheduler.Default);
        return stop;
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
