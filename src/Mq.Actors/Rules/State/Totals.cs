namespace Mq.Rules;

/// <summary>How many of a consumer's deliveries have had each outcome, and how many retries there were.</summary>
internal record struct ConsumerTotals(long Succeeded, long Skipped, long Failed, long Blocked, long Retries);

/// <summary>How many of a partition's messages were completed, matched no consumer, or were cancelled.</summary>
internal record struct QueueTotals(long Completed, long Unmatched, long Cancelled, long SourceSkipped, long SourceLost)
{
    public readonly bool HasSourceProblems => SourceSkipped + SourceLost > 0;
}
