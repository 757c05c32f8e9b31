namespace Mq;

/// <summary>Which page of a search to return.</summary>
public sealed record PageOptions
{
    /// <summary>The most results on the page, from 1 to 10,000. A page that is not the last can have fewer.</summary>
    public int Max { get; init; } = 100;

    /// <summary>The <see cref="SearchPage{T}.Next"/> of the page before, which must be of the same query.</summary>
    public string? After { get; init; }

    /// <summary>
    /// Ends the page after about this long, with what has been found by then, which may be nothing. By default a page
    /// is empty only if no message is left.
    /// </summary>
    public TimeSpan? Timeout { get; init; }

    /// <summary>Refuses a bad search, and returns its options.</summary>
    internal static PageOptions Checked(MessageQuery query, PageOptions? page)
    {
        Require.That(query is not null, "A query cannot be null.");
        query.Check();
        page ??= new PageOptions();
        Require.Count("max", page.Max);
        if (page.Timeout == System.Threading.Timeout.InfiniteTimeSpan || page.Timeout > Limits.Duration)
            return page with { Timeout = null };
        Require.That(page.Timeout is null || page.Timeout >= TimeSpan.Zero, "A timeout cannot be negative.");
        return page;
    }
}

/// <summary>One page of a search.</summary>
/// <param name="Items">What was found, with the most recently accepted first.</param>
/// <param name="Next">
/// Opaque text for <see cref="PageOptions.After"/>, or null if no message is left to look at.
/// </param>
/// <param name="Progress">
/// The share of the messages that this page and those before it have looked at, from 0 to 1.
/// </param>
public sealed record SearchPage<T>(IReadOnlyList<T> Items, string? Next, double Progress);
