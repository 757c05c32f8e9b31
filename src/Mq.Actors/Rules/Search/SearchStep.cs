namespace Mq.Rules;

/// <summary>One partition as a search sees it, wherever it runs.</summary>
internal interface ISearchable
{
    /// <summary>The numbers that a message could have if it matches.</summary>
    Task<NumberRange> FindRangeAsync(MessageQuery query, CancellationToken cancellationToken);

    Task<SearchStepResult> StepAsync(SearchStep step, CancellationToken cancellationToken);
}

/// <summary>The message numbers from <paramref name="Lowest"/> on, and below <paramref name="End"/>.</summary>
internal readonly record struct NumberRange(long Lowest, long End)
{
    public long Count => Math.Max(0, End - Lowest);

    public bool Contains(long number) => number >= Lowest && number < End;
}

/// <summary>A bounded piece of a search, which looks at the highest numbers of a range.</summary>
/// <param name="Query">What to find.</param>
/// <param name="Range">What is left to look at.</param>
/// <param name="Span">The most messages to look at.</param>
/// <param name="MaxHits">It ends once it has found this many.</param>
/// <param name="ReportBytes">It ends once its reports have this size. With zero, hits have no reports.</param>
internal sealed record SearchStep(MessageQuery Query, NumberRange Range, int Span, int MaxHits, int ReportBytes)
{
    /// <summary>The rules go through so many messages in about a millisecond.</summary>
    public const int MaxSpan = 4096;
}

/// <summary>What a <see cref="SearchStep"/> found.</summary>
/// <param name="Hits">With the highest number first.</param>
/// <param name="End">The numbers below this one are left to look at.</param>
/// <param name="OldestSeen">None of those was accepted later than this, if it is known.</param>
/// <param name="Span">For the next step.</param>
internal sealed record SearchStepResult(SearchHit[] Hits, long End, DateTimeOffset? OldestSeen, int Span);

internal sealed record SearchHit(MessageId Id, DateTimeOffset Accepted, MessageReport? Report);
