namespace Mq.Host.Tests.Crashes;

/// <summary>What a caller was told in the end.</summary>
internal enum Told
{
    Yes,
    No,
    Unknown,
}

/// <summary>What a worker did with its lease.</summary>
internal enum Reply
{
    None,
    Ack,
    Nack,
}

/// <summary>Something happened between two ticks of the load's counter. No clock is involved.</summary>
internal readonly record struct Between(long Earliest, long Latest)
{
    public bool Precedes(Between other) => Latest < other.Earliest;
}

/// <summary>
/// A message as its producer knows it. Those of one request share <paramref name="When"/>; <paramref name="Ids"/> has
/// each id that it was told.
/// </summary>
internal sealed record Sent(
    string Name,
    string? Key,
    int Place,
    Between When,
    Told Told,
    string[] Ids,
    bool Retried = false
);

/// <summary>A message seen at a consumer: a line in a handler's <see cref="File"/>, or a worker's lease.</summary>
internal sealed record Seen(string Name, string Consumer, Between When)
{
    public string? File { get; init; }
    public string? Id { get; init; }
    public int Attempt { get; init; }
    public bool Redelivered { get; init; }
    public Reply Reply { get; init; }
    public Between Replied { get; init; }
    public Told Told { get; init; }

    public bool Acknowledged => Reply == Reply.Ack && Told == Told.Yes;

    public bool MayHaveSucceeded => File is not null || (Reply == Reply.Ack && Told != Told.No);

    /// <summary>
    /// Whether it surely began first. Lines of one file have an order even if they were read together.
    /// </summary>
    public bool Precedes(Seen other) =>
        When.Precedes(other.When) || (File is not null && File == other.File && When.Latest < other.When.Latest);
}

/// <summary>A time in which a queue lost its memory <paramref name="Crashes"/> times.</summary>
internal sealed record Fault(Between When, int Crashes = 1);

/// <summary>
/// All that producers and consumers observed until the queue was empty. <paramref name="Blamed"/> names the dead
/// letters whose handler happened to run at so many kills that it was taken for their cause.
/// </summary>
internal sealed record History(
    IReadOnlyList<Sent> Sent,
    IReadOnlyList<Seen> Seen,
    IReadOnlyList<Fault> Faults,
    IReadOnlyList<string> Blamed
)
{
    /// <summary>The consumers that were observed, each with its dependencies.</summary>
    public Dictionary<string, string[]> Graph { get; init; } = Diamond.After;
}
