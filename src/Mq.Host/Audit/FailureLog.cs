using Mq.Formatting;
using Mq.Host.Logging;

namespace Mq.Host.Audit;

/// <summary>Tells the host's log of a queue's failed attempts and dead messages as they are committed.</summary>
internal sealed class FailureLog(MessageQueue queue, ILogger log)
{
    private readonly LogThrottle _log = new(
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
        return RetryLoop.RunAsync(
            $"{queue.Name}: cannot read the audit log",
            log,
            async () =>
            {
                await foreach (var entry in queue.ReadAuditAsync(query, CancellationToken.None))
                {
                    query = query with { After = entry.Position };
                    if (Describe(entry) is { } line)
                        _log.Warn(line);
                }
            },
            stopping
        );
    }

    private string? Describe(AuditEntry entry) =>
        entry switch
        {
            { Event: "failed", RetryAt: { } due } =>
                $"{queue.Name}/{entry.Consumer} {entry.Message} attempt {entry.Attempt} failed, retry in {Rounded(due - entry.Time)}: {entry.Error}",
            { Event: "failed", Attempt: null } =>
                $"{queue.Name}/{entry.Consumer} {entry.Message} failed for good: {entry.Error}",
            { Event: "failed" } =>
                $"{queue.Name}/{entry.Consumer} {entry.Message} attempt {entry.Attempt} failed for good: {entry.Error}",
            { Event: "dead" } =>
                $"{queue.Name} {entry.Message} is dead. See why with: mq show {queue.Name} {entry.Message}",
            _ => null,
        };

    private static string Rounded(TimeSpan wait) =>
        Durations.Format(
            wait.TotalSeconds < 1
                ? TimeSpan.FromMilliseconds(Math.Max(0, Math.Round(wait.TotalMilliseconds)))
                : TimeSpan.FromSeconds(Math.Round(wait.TotalSeconds))
        );
}
