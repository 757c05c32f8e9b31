namespace Mq.Host.Cli.Search;

/// <summary>Something that can be done to all the messages that match.</summary>
/// <param name="Verb">How the question for confirmation begins.</param>
/// <param name="State">The only state in which it can be done.</param>
/// <param name="OldestFirst">The order in which the host is given the messages.</param>
internal sealed record BulkAction(string Verb, MessageState State, bool OldestFirst)
{
    // A redrive keeps the order in which it is given its messages.
    public static readonly BulkAction Redrive = new("Redrive", MessageState.Dead, OldestFirst: true);

    // It applies to whole messages, even if a filter has named one consumer.
    public static readonly BulkAction Retry = new(
        "End every consumer's backoffs for",
        MessageState.Pending,
        OldestFirst: true
    );

    // Cancelling the oldest first would let the messages behind them start between two requests.
    public static readonly BulkAction Cancel = new("Cancel", MessageState.Pending, OldestFirst: false);

    public static readonly BulkAction Purge = new("Discard", MessageState.Dead, OldestFirst: true);
}
