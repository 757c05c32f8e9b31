using Microsoft.Extensions.DependencyInjection;

namespace Mq.Client.Workers;

/// <summary>Calls one consumer's handler inside its span, its log scope and its dependency injection scope.</summary>
internal sealed class WorkerHandler(
    WorkerSpec spec,
    MessageSerializer serializer,
    IServiceProvider services,
    WorkerLog log
) : IHandlerEnvironment
{
    public MessageSerializer Serializer => serializer;

    public AttemptScope CreateScope()
    {
        // A worker with no container has nothing to scope.
        var scope = services.GetService<IServiceScopeFactory>()?.CreateAsyncScope();
        return new AttemptScope(scope?.ServiceProvider ?? services, scope, static (provider, type) =>
            ActivatorUtilities.CreateInstance(provider, type)
        );
    }

    /// <summary>Returns what the handler threw, if anything.</summary>
    public async ValueTask<Exception?> CallAsync(LeasedAttempt attempt)
    {
        var span = ProcessSpan.Start(spec.Queue, attempt);
        Exception? thrown = null;
        try
        {
            RequireBodyType(attempt.Message);
            using var logScope = log.BeginScope(attempt);
            var delivery = new Delivery(attempt, this);
            try
            {
                // Not ConfigureAwait(false): disposing the scope runs users' code, which belongs on handler threads.
                await spec.Handler(delivery);
            }
            catch (Exception e)
            {
                // Throwing it again after the scope has ended would cost as much as the first time.
                thrown = e;
            }
            await delivery.EndScopeAsync();
        }
        catch (Exception e)
        {
            thrown = e;
        }
        ProcessSpan.End(span, attempt.Error ?? thrown);
        return thrown;
    }

    /// <summary>Whether a handler has failed because the whole container is disposed.</summary>
    public bool HasLostItsServices(Exception error) => DisposedServices.HaveCaused(error, services);

    /// <summary>Only the host can skip a delivery, so one of another type must fail here.</summary>
    private void RequireBodyType(Message message)
    {
        if (spec.BodyTypes.Length == 0 || !message.Headers.TryGetValue(MessageSerializer.TypeHeader, out var name))
            return;
        var isDeclared = serializer.TypeNames.Contains(name);
        if (isDeclared && serializer.IsOfAnyType(message, spec.BodyTypes))
            return;

        var wanted = spec.BodyTypes[0].Name;
        var problem =
            $"The worker of '{spec.Name}' takes {wanted}, but this message is of type '{name}'. "
            + $"Give the host's pull consumer OfType<{wanted}>() or filter.headers.type.";
        if (!isDeclared)
            problem += $" If the worker should take it, declare it there with Type<T>(\"{name}\").";
        throw new DeliveryException(problem) { Permanent = true };
    }
}
