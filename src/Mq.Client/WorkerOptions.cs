using Mq.Client;
using Mq.Client.Workers;

namespace Mq;

/// <summary>
/// How this process runs one consumer's handler. The consumer's dependencies, filter, lease and retry policy are set on
/// the host's pull consumer.
/// </summary>
public sealed class WorkerOptions
{
    private readonly string _queue;
    private readonly Func<Delivery, Task> _handler;
    private readonly Type[] _bodyTypes;
    private readonly List<Middleware> _middleware = [];
    private readonly List<RetryRule> _retryRules = [];
    private int _concurrency = 1;
    private TimeSpan _timeout = TimeSpan.FromMinutes(5);

    internal WorkerOptions(string queue, string name, Func<Delivery, Task> handler, Type[] bodyTypes)
    {
        _queue = queue;
        Name = name;
        _handler = handler;
        _bodyTypes = bodyTypes;
    }

    internal string Name { get; }

    /// <summary>Sets how many handlers run at once in this process. The default is 1.</summary>
    public WorkerOptions Concurrency(int limit)
    {
        _concurrency = limit;
        return this;
    }

    /// <summary>Cancels an attempt that runs longer than this. The default is 5 minutes.</summary>
    public WorkerOptions Timeout(TimeSpan timeout)
    {
        _timeout = timeout;
        return this;
    }

    /// <summary>
    /// Adds middleware around the handler. It calls its second argument to go on. What is added first is the outermost.
    /// </summary>
    public WorkerOptions Use(Func<Delivery, Func<Task>, Task> middleware)
    {
        _middleware.Add(middleware.Invoke);
        return this;
    }

    /// <summary>Adds middleware that is a class, which is made in each attempt's dependency injection scope.</summary>
    public WorkerOptions Use<TMiddleware>()
        where TMiddleware : class, IConsumerMiddleware => Use(MiddlewareChain.OfClass<TMiddleware>().Invoke);

    /// <summary>
    /// Sets how an attempt is retried that throws this exception, or one derived from it. The first rule that applies
    /// counts, and what it leaves out is as the host's retry policy has it.
    /// </summary>
    /// <param name="attempts">
    /// How many attempts there are in all. The host's policy still caps them, so this can only make them fewer.
    /// </param>
    /// <param name="backoff">The first backoff, which then doubles.</param>
    /// <param name="when">A further condition on the exception.</param>
    public WorkerOptions RetryOn<TException>(
        int? attempts = null,
        TimeSpan? backoff = null,
        Func<TException, bool>? when = null
    )
        where TException : Exception
    {
        _retryRules.Add(RetryRule.Retry(attempts, backoff, when));
        return this;
    }

    /// <summary>Fails a delivery for good if its handler throws this exception, or one derived from it.</summary>
    /// <param name="when">A further condition on the exception.</param>
    public WorkerOptions FailOn<TException>(Func<TException, bool>? when = null)
        where TException : Exception
    {
        _retryRules.Add(RetryRule.Fail(when));
        return this;
    }

    internal WorkerSpec Build(MessageSerializer types, IReadOnlyList<Middleware> outerMiddleware)
    {
        // This refuses a name that could not be part of a route.
        ApiRoute.ForQueue(_queue, Name);
        var subject = $"Queue '{_queue}': consumer '{Name}'";
        Require.Count($"{subject}: Concurrency", _concurrency);
        Require.Duration($"{subject}: Timeout", _timeout);
        foreach (var type in _bodyTypes)
        {
            Require.That(
                !types.HasTypes || types.Declares(type),
                $"{subject} takes {type.Name}, but no declared type is one. "
                    + $"Declare it with Type<{type.Name}>(\"name\")."
            );
        }
        var handler = MiddlewareChain.Around([.. outerMiddleware, .. _middleware], _handler);
        return new WorkerSpec(_queue, Name, handler, _bodyTypes, _concurrency, _timeout, [.. _retryRules]);
    }
}
