namespace Mq.AspNetCore.Routes.Trends;

/// <summary>A length of time that trends are kept for, and the step that each of its points stands for.</summary>
internal sealed record TrendRange(string Name, TimeSpan Length, TimeSpan Step)
{
    // The shortest step holds two samples, so that one that is a little late leaves no gap.
    public static IReadOnlyList<TrendRange> All { get; } =
    [
        new("5m", TimeSpan.FromMinutes(5), TimeSpan.FromSeconds(2)),
        new("1h", TimeSpan.FromHours(1), TimeSpan.FromSeconds(15)),
        new("1d", TimeSpan.FromDays(1), TimeSpan.FromMinutes(5)),
    ];

    /// <exception cref="MqException">There is no such range.</exception>
    public static TrendRange Named(string name)
    {
        if (All.FirstOrDefault(range => range.Name == name) is { } found)
            return found;
        var names = string.Join(", ", All.Select(range => range.Name));
        throw new MqException(MqError.Invalid, $"There is no range '{name}'. The ranges are: {names}.");
    }
}
