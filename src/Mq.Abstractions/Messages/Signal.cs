namespace Mq;

/// <summary>What someone reports to a signal consumer: an approval, or else a rejection.</summary>
public sealed record Signal
{
    /// <summary>The result of an approval, which the consumer's dependents get.</summary>
    public string? Result { get; init; }

    /// <summary>Why it is rejected. This is null in an approval.</summary>
    public string? Error { get; init; }

    /// <summary>Who gave it, for the message's history.</summary>
    public string? By { get; init; }

    /// <summary>A signal that makes the delivery succeed.</summary>
    public static Signal Approve(string? result = null, string? by = null) => new() { Result = result, By = by };

    /// <summary>A signal that makes the delivery fail for good.</summary>
    public static Signal Reject(string error, string? by = null)
    {
        Require.That(!string.IsNullOrEmpty(error), "A rejection needs an error that says why.");
        return new() { Error = error, By = by };
    }

    /// <summary>Whether it says the same, whoever gave it.</summary>
    internal bool Repeats(Signal other) => Result == other.Result && Error == other.Error;
}
