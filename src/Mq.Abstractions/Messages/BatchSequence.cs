namespace Mq;

/// <summary>
/// Makes a batch safe to repeat, without a de-duplication key for each message. A partition remembers the last batch of
/// each producer, and answers a repeat of it with the same receipts. It refuses an earlier one, which must be a stray
/// copy. So a producer sends one batch at a time.
/// </summary>
/// <param name="Producer">A name that no other producer has.</param>
/// <param name="Number">It is higher with each new batch of this producer.</param>
internal sealed record BatchSequence(string Producer, long Number)
{
    /// <summary>How long after its last batch a producer is remembered.</summary>
    public static TimeSpan RememberedFor { get; } = TimeSpan.FromHours(1);
}
