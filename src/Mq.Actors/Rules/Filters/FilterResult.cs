namespace Mq.Rules;

/// <summary>What one consumer's filter said of a message.</summary>
/// <param name="Skip">It does not match.</param>
/// <param name="Deferred">The consumer is absent, so its filter is run when it returns.</param>
/// <param name="Error">The filter threw.</param>
/// <param name="Unreadable">Why a JSON filter that does not match could not read the body.</param>
internal readonly record struct FilterResult(
    bool Skip = false,
    bool Deferred = false,
    string? Error = null,
    string? Unreadable = null
)
{
    private const string FilterThrew = "The filter threw";

    public static FilterResult Match => default;

    public bool Matches => this == Match;

    /// <summary>
    /// A filter's failure is stored as an attempt's, so only its text tells that no handler had the delivery.
    /// </summary>
    public static bool IsFilterError(string? error) => error?.StartsWith(FilterThrew, StringComparison.Ordinal) == true;

    public static FilterResult Of(LiveConsumer consumer, FilterInput input)
    {
        if (!consumer.IsPresent)
            return new FilterResult(Deferred: true);
        try
        {
            var result = consumer.Filter?.Check(input) ?? Match;
            // To skip a signal consumer is to pass without approval, which a body must not earn by being unreadable.
            return consumer.Spec.Signal && result.Unreadable is not null ? Match : result;
        }
        catch (Exception e)
        {
            return new FilterResult(Error: $"{FilterThrew}: {Errors.Describe(e)}");
        }
    }
}

/// <summary>A result for each step of a plan.</summary>
internal sealed record FilterResults(Plan Plan, FilterResult[] Steps);
