namespace Mq;

/// <summary>
/// The state behind a <see cref="Delivery"/>: the facts that a handler reads, and the outcome that it sets.
/// </summary>
internal interface IAttempt
{
    MessageId MessageId { get; }
    Message Message { get; }
    string ConsumerName { get; }
    int Number { get; }
    bool Redelivered { get; }
    IReadOnlyDictionary<string, string> Results { get; }
    CancellationToken CancellationToken { get; }

    string? Result { get; set; }
    bool ResultTruncated { get; set; }
    Exception? Error { get; set; }

    /// <summary>The delay that the handler asked for, if it postponed the delivery.</summary>
    TimeSpan? Postponement { get; set; }
}
