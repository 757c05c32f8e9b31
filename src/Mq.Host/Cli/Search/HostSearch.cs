using Mq.Client;

namespace Mq.Host.Cli.Search;

/// <summary>
/// Runs a search at the host in short requests, and shows how far it has got. Ending the command ends it.
/// </summary>
internal sealed class HostSearch : IDisposable
{
    private static readonly TimeSpan TimePerRequest = TimeSpan.FromMilliseconds(500);

    private readonly ProgressBar _bar;
    private double _progress;

    public HostSearch() => _bar = new ProgressBar(() => $"{ProgressBar.Render(_progress)}  {Found} found");

    public long Found { get; private set; }

    /// <summary>Where a further search would go on, or null if no message is left.</summary>
    public string? Next { get; private set; }

    /// <summary>
    /// Gives each page's findings to <paramref name="take"/>, until there are <paramref name="max"/>.
    /// </summary>
    public async Task RunAsync<T>(
        Func<PageOptions, Task<SearchPage<T>>> request,
        long max,
        string? after,
        Action<IReadOnlyList<T>> take
    )
    {
        Next = after;
        do
        {
            var wanted = (int)Math.Min(max - Found, Limits.BatchMessages);
            var page = await request(
                new PageOptions
                {
                    Max = wanted,
                    After = Next,
                    Timeout = TimePerRequest,
                }
            );
            Found += page.Items.Count;
            Next = page.Next;
            _progress = page.Progress;
            if (page.Items.Count > 0)
                _bar.WriteAbove(() => take(page.Items));
        } while (Next is not null && Found < max);
    }

    /// <summary>
    /// Refuses a consumer that the queue has never had, and warns that a part of an error finds nothing.
    /// </summary>
    public static async Task ExplainNoMatchAsync(StatusClient host, string queue, MessageQuery query)
    {
        if (query.Consumer is { } name && await AuditConsumerCheck.ProblemAtHostAsync(host, queue, name) is { } problem)
            throw new MqException(MqError.NotFound, problem);
        if (query.Error is not null)
            CommandLine.Warn($"--error takes a whole error, and not a part of one. See: mq dead {queue}");
    }

    public void Dispose() => _bar.Dispose();
}
