using System.Text.Unicode;

namespace Mq;

/// <summary>One attempt at one message by one consumer, as its handler sees it.</summary>
/// <remarks>A unit test makes one with <see cref="TestDelivery"/>.</remarks>
public sealed class Delivery
{
    private readonly IAttempt _attempt;
    private readonly IHandlerEnvironment _environment;
    private AttemptScope? _scope;

    internal Delivery(IAttempt attempt, IHandlerEnvironment environment)
    {
        _attempt = attempt;
        _environment = environment;
    }

    /// <summary>The message's id. It is the same on every attempt, so it can serve as an idempotency key.</summary>
    public MessageId Id => _attempt.MessageId;

    /// <summary>The message as it was published.</summary>
    public Message Message => _attempt.Message;

    /// <summary>The name of the consumer that is handling the message.</summary>
    public string Consumer => _attempt.ConsumerName;

    /// <summary>The number of this attempt. The first is 1.</summary>
    public int Attempt => _attempt.Number;

    /// <summary>
    /// True if this delivery may have run before without its outcome being recorded, as after a crash.
    /// </summary>
    public bool Redelivered => _attempt.Redelivered;

    /// <summary>The results of this consumer's dependencies, direct and indirect, by consumer name.</summary>
    public IReadOnlyDictionary<string, string> Results => _attempt.Results;

    /// <summary>
    /// Tells the handler to give up. It is cancelled when the attempt times out, when the message is cancelled, and
    /// when the queue is stopping and its shutdown timeout has passed.
    /// </summary>
    public CancellationToken CancellationToken => _attempt.CancellationToken;

    /// <summary>The services of this attempt's own dependency injection scope, which ends with the attempt.</summary>
    public IServiceProvider Services => Scope.Services;

    internal MessageSerializer Serializer => _environment.Serializer;

    internal bool HasResult => _attempt.Result is not null;

    /// <summary>It is made on first use, since most handlers that are not classes need none.</summary>
    internal AttemptScope Scope => _scope ??= _environment.CreateScope();

    /// <summary>Reads the body with the queue's JSON options and types.</summary>
    /// <exception cref="DeliveryException">
    /// The body is not a <typeparamref name="T"/>. This is a permanent failure, which is not retried.
    /// </exception>
    public T Read<T>() => Serializer.Read<T>(Message);

    /// <summary>
    /// Reads the result of a dependency. Text is returned as it is, and other types are read from JSON.
    /// </summary>
    /// <exception cref="DeliveryException">
    /// It has no result, or that is not a <typeparamref name="T"/>. This is a permanent failure, which is not retried.
    /// </exception>
    public T Result<T>(string consumer)
    {
        if (Results.TryGetValue(consumer, out var result))
            return Serializer.ReadResult<T>(result);
        var problem =
            $"There is no result of '{consumer}'. "
            + $"It must be a dependency of '{Consumer}', succeed, and call SetResult.";
        throw new DeliveryException(problem) { Permanent = true };
    }

    /// <summary>Sets a result that is stored as JSON, for dependents to read with <see cref="Result"/>.</summary>
    /// <exception cref="DeliveryException">
    /// It cannot be written as JSON, or is then longer than <see cref="Limits.ResultBytes"/>. This is a permanent
    /// failure, which is not retried.
    /// </exception>
    public void SetResult<T>(T result)
    {
        string? json;
        try
        {
            json = Serializer.WriteResult(result);
        }
        catch (Exception error)
        {
            var problem =
                $"The result, a {result!.GetType().Name}, cannot be written as JSON: {Errors.MessageOf(error)}";
            throw new DeliveryException(problem, error) { Permanent = true };
        }
        SetResult(json);
    }

    /// <summary>
    /// Sets the result that is stored with the success and handed to the consumers that depend on this one.
    /// </summary>
    /// <exception cref="DeliveryException">
    /// The result is longer than <see cref="Limits.ResultBytes"/>. This is a permanent failure, which is not retried.
    /// </exception>
    public void SetResult(string? result)
    {
        if (!Require.FitsResult(result))
            throw new DeliveryException($"The result is longer than {Limits.ResultBytes} bytes.") { Permanent = true };
        _attempt.Result = result;
        _attempt.ResultTruncated = false;
    }

    /// <summary>
    /// Sets a result that is only the start of a longer one. As much of it as fits in <see cref="Limits.ResultBytes"/>
    /// is kept, and the history and the log say that it is truncated.
    /// </summary>
    public void SetTruncatedResult(string start)
    {
        var buffer = new byte[Limits.ResultBytes];
        Utf8.FromUtf16(start, buffer, out var charsThatFit, out _);
        _attempt.Result = charsThatFit > 0 ? start[..charsThatFit] : null;
        _attempt.ResultTruncated = true;
    }

    /// <summary>
    /// Hands the delivery back when the handler returns, to start again after <paramref name="delay"/>. Postponing does
    /// not count as an attempt.
    /// </summary>
    /// <exception cref="MqException">The delay is negative, or longer than <see cref="Limits.Duration"/>.</exception>
    public void Postpone(TimeSpan delay)
    {
        Require.Postponement(delay);
        _attempt.Postponement = delay;
    }

    /// <summary>
    /// Fails this attempt when the handler returns, as throwing would. A batch handler uses it to fail one delivery and
    /// leave the others alone.
    /// </summary>
    public void Fail(Exception error)
    {
        ArgumentNullException.ThrowIfNull(error);
        _attempt.Error = error;
    }

    /// <summary>Whoever calls the handler calls this after it.</summary>
    internal ValueTask EndScopeAsync() => _scope?.DisposeAsync() ?? ValueTask.CompletedTask;
}
