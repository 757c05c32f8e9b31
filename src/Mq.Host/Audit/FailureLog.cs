using Mq.Formatting;
using Mq.Host.Logging;

namespace Mq.Host.Audit;

/// <summary>Logs a queue's failed attempts and dead messages as they are committed.</summary>
internal sealed class FailureLog(MessageQueue queue, ILogger log)
{
    private readonly ThrottledLog _log = new(
        log,
        $"{queue.Name}: more failures than are shown here. See them all with: mq audit {queue.Name} --errors"
    );

    /// <summary>Returns once the queue has stopped.</summary>
    public Task RunAsync(DateTimeOffset since, CancellationToken stopping)
    {
        var query = new AuditQuery
        {
            Since = since,
            ErrorsOnly = true,
            Follow = true,
        };
        return RetryLoop.RunAsync($"{queue.Name}: cannot read the audit log", log, FollowAsync, stopping);

        async Task FollowAsync()
        {
            await foreach (var entry in queue.ReadAuditAsync(query, CancellationToken.None))
            {
                // A retry goes on after this entry.
                query = query with { After = entry.Position };
                if (Describe(entry) is { } line)
                    _log.Warn(line);
            }
        }
    }

    private string? Describe(AuditEntry entry) =>
        entry.Event switch
        {
            "failed" => DescribeFailure(entry),
            "dead" => $"{queue.Name} {entry.Message} is dead. See why with: mq show {queue.Name} {entry.Message}",
            _ => null,
        };

    private string DescribeFailure(AuditEntry entry)
    {
        var delivery = $"{queue.Name}/{entry.Consumer} {entry.Message}";
        if (entry.RetryAt is { } retryAt)
        {
            var delay = Durations.Format(Round(retryAt - entry.Time));
            return $"{delivery} attempt {entry.Attempt} failed, retry in {delay}: {entry.Error}";
        }
        if (entry.Attempt is null)
            return $"{delivery} failed for good: {entry.Error}";
        return $"{delivery} attempt {entry.Attempt} failed for good: {entry.Error}";
    }

    private static TimeSpan Round(TimeSpan delay) =>
        delay.TotalSeconds < 1
            ? TimeSpan.FromMilliseconds(Math.Max(0, Math.Round(delay.TotalMilliseconds)))
            : TimeSpan.FromSeconds(Math.Round(delay.TotalSeconds));
}
