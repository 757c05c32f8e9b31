namespace Mq;

/// <summary>Chooses the messages to find. A message must meet every condition that is set.</summary>
public sealed record MessageQuery
{
    /// <summary>
    /// Finds messages in this state. <see cref="MessageState.Dead"/> leaves out dead letters that have been discarded.
    /// </summary>
    public MessageState? State { get; init; }

    /// <summary>
    /// Finds messages with an unfinished or failed delivery at this consumer, or with one as <see cref="Delivery"/>
    /// says.
    /// </summary>
    public string? Consumer { get; init; }

    /// <summary>Finds messages with such a delivery, at <see cref="Consumer"/> or else at any consumer.</summary>
    public DeliveryCondition? Delivery { get; init; }

    /// <summary>
    /// Finds messages with a failed delivery, at <see cref="Consumer"/> or else at any consumer, whose error has the
    /// same shape as this one. Errors of one shape differ only in numbers and ids. With <see cref="Delivery"/>, it is
    /// the last error of that delivery that counts.
    /// </summary>
    public string? Error { get; init; }

    /// <summary>Finds messages with exactly this key. It is the one condition that has an index.</summary>
    public string? Key { get; init; }

    /// <summary>Finds messages of exactly this group.</summary>
    public string? Group { get; init; }

    /// <summary>
    /// Finds messages that have all of these headers, with these values. Spaces around a value do not count.
    /// </summary>
    public IReadOnlyDictionary<string, string>? Headers { get; init; }

    /// <summary>Finds messages whose body has this text, in any case, and also if JSON has escaped it.</summary>
    public string? Contains { get; init; }

    /// <summary>Finds messages accepted at or after this time.</summary>
    public DateTimeOffset? Since { get; init; }

    /// <summary>Finds messages accepted before this time.</summary>
    public DateTimeOffset? Until { get; init; }

    /// <summary>Refuses a condition that no message could meet because of how it is written.</summary>
    internal void Check()
    {
        Require.That(State is null || Enum.IsDefined(State.Value), "state is not a state of a message.");
        Require.That(Delivery is null || Enum.IsDefined(Delivery.Value), "delivery is not a condition of a delivery.");
        Require.Key("consumer", Consumer);
        Require.Key("key", Key);
        Require.Key("group", Group);
        Require.Key("contains", Contains);
        Require.That(
            Error is null || (Error.Length <= Limits.ErrorLength && UnicodeText.IsValid(Error)),
            $"error must be at most {Limits.ErrorLength} characters of valid Unicode."
        );
        Require.That(Since is null || Until is null || Since < Until, "since must be before until.");
        if (Headers is not null)
            Require.Headers(Headers);
    }
}
