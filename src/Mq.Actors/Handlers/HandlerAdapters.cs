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
        // The scope disposes only what it has made.
        var consumer = ActivatorUtilities.CreateInstance<TConsumer>(scope.ServiceProvider);
        try
        {
            await consumer.HandleAsync(delivery);
        }
        finally
        {
            if (consumer is IAsyncDisposable asyncDisposable)
                await asyncDisposable.DisposeAsync();
            else if (consumer is IDisposable disposable)
                disposable.Dispose();
        }
    }

    public static async Task AskRegisteredAsync<TKey>(Delivery delivery, HandlerServices services)
    {
        var registry = ActorRegistry.For(services.System);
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
            delivery.SetResult(ResultOf(await answer.ConfigureAwait(false)));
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
