using Akka.Actor;
using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;

namespace Mq.Handlers;

/// <summary>Classes and actors as handlers.</summary>
internal static class HandlerAdapters
{
    /// <summary>Makes the class in a scope of its own. It need not be registered, only what it depends on.</summary>
    public static async Task InScopeAsync<TConsumer>(Delivery delivery, HandlerServices services)
        where TConsumer : class, IConsumer
    {
        await using var scope = services.Container.CreateAsyncScope();
        if (scope.ServiceProvider.GetService<TConsumer>() is { } registered)
        {
            await registered.HandleAsync(delivery);
            return;
        }
        var consumer = ActivatorUtilities.CreateInstance<TConsumer>(scope.ServiceProvider);
        await using var disposal = consumer as IAsyncDisposable;
        using var plainDisposal = disposal is null ? consumer as IDisposable : null;
        await consumer.HandleAsync(delivery);
    }

    public static async Task AskRegisteredAsync<TKey>(Delivery delivery, HandlerServices services)
    {
        var actor = await ActorRegistry
            .For(services.System)
            .GetAsync<TKey>(delivery.CancellationToken)
            .ConfigureAwait(false);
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
            delivery.SetResult(
                await answer.ConfigureAwait(false) switch
                {
                    Status.Success success => success.Status as string,
                    Status.Failure failure => throw failure.Cause
                        ?? new DeliveryException("The actor answered with a failure."),
                    var other => throw new DeliveryException(
                        $"The actor answered {other.GetType().Name}, not Status.Success or Status.Failure."
                    )
                    {
                        Permanent = true,
                    },
                }
            );
        }
        finally
        {
            await ended.CancelAsync().ConfigureAwait(false);
        }
    }
}
