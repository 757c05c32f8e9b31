using System.Text.Unicode;

namespace Mq;

/// <summary>One attempt at one message by one consumer, as its handler sees it.</summary>
public sealed class Delivery
{
    private readonly IAttempt _attempt;

    internal Delivery(IAttempt attempt) => _attempt = attempt;

    /// <summary>The message's id: the same on every attempt, so fit for an idempotency key.</summary>
    public MessageId Id => _attempt.MessageId;

    /// <summary>What was published.</summary>
    public Message Message => _attempt.Message;

    /// <summary>The consumer's name.</summary>
    public string Consumer => _attempt.ConsumerName;

    /// <summary>Which attempt this is, from 1.</summary>
    public int Attempt => _attempt.Number;

    /// <summary>This delivery may have run before without its outcome being recorded.</summary>
    public bool Redelivered => _attempt.Redelivered;

    /// <summary>The results of this consumer's dependencies, direct and indirect, by name.</summary>
    public IReadOnlyDictionary<string, string> Results => _attempt.Results;

    /// <summary>Cancelled at the attempt's timeout, when the message is cancelled, and at a stop's deadline.</summary>
    public CancellationToken CancellationToken => _attempt.CancellationToken;

    /// <summary>Sets the result that is stored with the success and handed to dependents.</summary>
    /// <exception cref="DeliveryException">It is longer than <see cref="Limits.ResultBytes"/>; this fails for good.</exception>
    public void SetResult(string? result)
    {
        if (!Require.FitsResult(result))
            throw new DeliveryException($"The result is longer than {Limits.ResultBytes} bytes.") { Permanent = true };
        _attempt.Result = result;
        _attempt.ResultTruncated = false;
    }

    /// <summary>
    /// Sets a result that is only the start of the whole, as far as it fits <see cref="Limits.ResultBytes"/>. The history
    /// and the log say that it is truncated.
    /// </summary>
    public void SetTruncatedResult(string start)
    {
        Utf8.FromUtf16(start, new byte[Limits.ResultBytes], out var fitting, out _);
        _attempt.Result = fitting > 0 ? start[..fitting] : null;
        _attempt.ResultTruncated = true;
    }

    /// <summary>Hands the delivery back when the handler returns, to start again after <paramref name="delay"/>. That uses no attempt.</summary>
    /// <exception cref="MqException">The delay is negative, or past <see cref="Limits.Duration"/>.</exception>
    public void Postpone(TimeSpan delay)
    {
        Require.Postponement(delay);
        _attempt.Postponement = delay;
    }

    /// <summary>Fails this attempt when the handler returns, as throwing would, but leaves the rest of a batch alone.</summary>
    public void Fail(Exception error) => _attempt.Error = error ?? throw new ArgumentNullException(nameof(error));
}
