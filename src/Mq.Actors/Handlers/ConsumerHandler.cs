using Microsoft.Extensions.DependencyInjection;
using Mq.Rules;

namespace Mq.Handlers;

/// <summary>
/// Calls one consumer's handler as its author sees it: with deliveries, inside its middleware, its log scope and its
/// dependency injection scope.
/// </summary>
internal sealed class ConsumerHandler : IHandlerEnvironment
{
    private readonly string _queue;
    private readonly HandlerServices _services;
    private readonly IReadOnlyList<Middleware> _middleware;
    private readonly Func<Delivery, Task>? _single;
    private readonly Func<IReadOnlyList<Delivery>, Task>? _batch;

    public ConsumerHandler(ConsumerSpec spec, HandlerContext context)
    {
        _queue = context.Queue.Spec.Name;
        _services = context.Services;
        Serializer = context.Queue.Serializer;
        var handler = spec.Handler!;
        _middleware = [.. context.Queue.Middleware, .. handler.Middleware];
        _batch = handler.Batch;
        MayBlock = !handler.IsActor || _middleware.Count > 0;
        if (handler.Single is { } single)
            _single = MiddlewareChain.Around(_middleware, delivery => single(delivery, _services));
    }

    public MessageSerializer Serializer { get; }

    /// <summary>A call runs code of the application, and so needs a handler thread.</summary>
    public bool MayBlock { get; }

    public AttemptScope CreateScope()
    {
        var scope = _services.Container.CreateAsyncScope();
        return new AttemptScope(scope.ServiceProvider, scope, static (services, type) =>
            ActivatorUtilities.CreateInstance(services, type)
        );
    }

    /// <summary>
    /// Returns what the handler threw, if anything. Throwing it again would cost as much as the first time.
    /// </summary>
    /// <remarks>Nothing here has ConfigureAwait(false): users' code must go on on handler threads.</remarks>
    public ValueTask<Exception?> CallAsync(List<Attempt> attempts) =>
        _single is null ? CallBatchAsync(attempts) : CallSingleAsync(attempts[0]);

    private async ValueTask<Exception?> CallSingleAsync(Attempt attempt)
    {
        using var logScope = BeginLogScope(attempt, isAlone: true);
        var delivery = new Delivery(attempt, this);
        try
        {
            await _single!(delivery);
            return null;
        }
        catch (Exception thrown)
        {
            return thrown;
        }
        finally
        {
            await delivery.EndScopeAsync();
        }
    }

    private async ValueTask<Exception?> CallBatchAsync(List<Attempt> attempts)
    {
        using var logScope = BeginLogScope(attempts[0], isAlone: attempts.Count == 1);
        var deliveries = attempts.ConvertAll(attempt => new Delivery(attempt, this));
        try
        {
            if (_middleware.Count == 0)
                await _batch!(deliveries);
            else
                await BatchMiddleware.RunAsync(_middleware, _batch!, attempts, deliveries);
            return null;
        }
        catch (Exception thrown)
        {
            return thrown;
        }
        finally
        {
            foreach (var delivery in deliveries)
                await delivery.EndScopeAsync();
        }
    }

    private IDisposable? BeginLogScope(Attempt attempt, bool isAlone)
    {
        if (_services.ScopeLogger is not { } logger)
            return null;
        var scope = isAlone
            ? new DeliveryLogScope(_queue, attempt.ConsumerName, attempt.MessageId, attempt.Number)
            : new DeliveryLogScope(_queue, attempt.ConsumerName, id: null, attempt: null);
        return logger.BeginScope(scope);
    }
}
