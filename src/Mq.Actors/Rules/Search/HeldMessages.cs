namespace Mq.Rules;

/// <summary>
/// What a search can ask of the pending and the dead. Publishes wait meanwhile, so each call does little work, and none
/// reads a body.
/// </summary>
internal sealed class HeldMessages(
    QueueState state,
    LiveConsumers consumers,
    LiveMessageReports reports,
    RulesClock clock
)
{
    private const int MaxLookups = 64 << 10;
    private const int MaxDeliveries = 64 << 10;
    private const int MaxErrorCharacters = 128 << 10;

    public long NextNumber => state.NextNumber;

    public SearchWindow HighestDead(SearchStep step)
    {
        long[] numbers = [.. state.DeadBelow(step.Range.End).TakeWhile(step.Range.Contains).Take(step.Span)];
        return new SearchWindow(step, numbers, end: numbers.Length == step.Span ? numbers[^1] : step.Range.Lowest);
    }

    /// <summary>The messages are in no order, so their numbers are tried one by one.</summary>
    public SearchWindow Highest(SearchStep step)
    {
        var numbers = new List<long>();
        var end = step.Range.End;
        var lowest = Math.Max(step.Range.Lowest, end - MaxLookups);
        while (end > lowest && numbers.Count < step.Span)
        {
            end--;
            if (state.Find(end) is not null)
                numbers.Add(end);
        }
        // After a long gap, one look at all of them is cheaper than trying further numbers.
        if (numbers.Count == 0)
            end = Math.Max(step.Range.Lowest, state.HighestBelow(end) + 1);
        return new SearchWindow(step, [.. numbers], end);
    }

    /// <summary>A message's content never changes, so the caller can read it on another thread.</summary>
    public HeldContent?[] ContentsOf(long[] numbers) =>
        Array.ConvertAll<long, HeldContent?>(numbers, number =>
            state.Find(number) is { } message ? new HeldContent(message.Content, message.Accepted + clock.Skew) : null
        );

    /// <summary>Decides the window's messages that are held, whose bodies must have passed already.</summary>
    public SearchWindow Match(SearchWindow window, MessageMatcher matcher)
    {
        var notHeld = new List<long>();
        window.AddHits(Matches(window, matcher, notHeld), (message, _) => reports.ReportOf(message));
        window.KeepUndecided(notHeld);
        return window;
    }

    private IEnumerable<(StoredMessage, long)> Matches(SearchWindow window, MessageMatcher matcher, List<long> notHeld)
    {
        var deliveries = 0;
        Func<StoredDelivery, bool> isAbsent = delivery => !consumers[delivery].IsPresent;
        foreach (var number in window.Undecided)
        {
            if (deliveries > MaxDeliveries || matcher.ErrorCharactersRead > MaxErrorCharacters)
            {
                window.LeaveFrom(number);
                yield break;
            }
            if (state.Find(number) is not { } message)
            {
                notHeld.Add(number);
                continue;
            }
            deliveries += message.Cells.Length;
            var accepted = message.Accepted + clock.Skew;
            window.OnSeen(number, accepted);
            if (matcher.MatchesEnvelope(message.Content, accepted) && matcher.MatchesHeld(message, isAbsent))
                yield return (message, clock.Skew);
        }
    }
}

/// <summary>A held message as it was published, and the time of day of its acceptance.</summary>
internal readonly record struct HeldContent(Message Content, long Accepted);
