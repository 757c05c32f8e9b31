namespace Mq;

/// <summary>The settings of one context's outbox.</summary>
public sealed class OutboxOptions
{
    private const int MaxNameLength = 100;

    /// <summary>
    /// The name that a new database's outbox takes, and keeps. No other outbox that publishes to the same queues may
    /// have it. By default it is random.
    /// </summary>
    public string? Name { get; set; }

    /// <summary>
    /// How often the relay looks for rows that it was not told of, such as those of a replica that was killed. This
    /// process's own commits do not wait for that.
    /// </summary>
    public TimeSpan PollInterval { get; set; } = TimeSpan.FromSeconds(5);

    /// <summary>
    /// How long a row of a type or format that this process does not know is left for a newer replica to publish,
    /// counted from when it was written. After that it is set aside.
    /// </summary>
    public TimeSpan UnknownTypeGrace { get; set; } = TimeSpan.FromSeconds(10);

    internal void Validate()
    {
        var isValidName =
            Name is null || (Name.Length is > 0 and <= MaxNameLength && Name.All(c => c is > ' ' and <= '~'));
        Require.That(isValidName, $"The outbox's Name must be 1 to {MaxNameLength} ASCII characters, with no space.");
        Require.That(
            PollInterval >= TimeSpan.FromMilliseconds(1) && PollInterval <= TimeSpan.FromDays(1),
            "The outbox's PollInterval must be from 1 ms to 1 day."
        );
        Require.That(UnknownTypeGrace >= TimeSpan.Zero, "The outbox's UnknownTypeGrace cannot be negative.");
    }
}
