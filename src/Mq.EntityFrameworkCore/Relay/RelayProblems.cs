using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace Mq.EntityFrameworkCore.Relay;

/// <summary>What holds the relay up now, for the log and the health check.</summary>
internal sealed class RelayProblems(string contextName, ILogger logger)
{
    private const int MaxEntriesPerSecond = 20;

    private static readonly TimeSpan RepeatInterval = TimeSpan.FromMinutes(1);

    private readonly ConcurrentDictionary<object, Problem> _bySource = new();
    private readonly LogThrottle _throttle = new(MaxEntriesPerSecond, TimeProvider.System);

    public IEnumerable<string> Current => _bySource.Values.Select(problem => problem.Text).Distinct().Order();

    /// <summary>A problem that lasts is logged once a minute.</summary>
    public void Report(object source, string task, Exception error)
    {
        var reason = error is MqException ? error.Message : Errors.Describe(error);
        var text = $"Cannot {task}: {reason}";
        if (
            _bySource.TryGetValue(source, out var known)
            && TimeProvider.System.GetElapsedTime(known.LoggedAt) < RepeatInterval
        )
        {
            _bySource[source] = known with { Text = text };
            return;
        }
        _bySource[source] = new Problem(text, TimeProvider.System.GetTimestamp());
        if (!MayLog())
            return;

        // Mq's own errors say all in their message.
        logger.LogWarning(
            error is MqException ? null : error,
            "The outbox of {Context} cannot {Task}, and keeps trying: {Reason}",
            contextName,
            task,
            reason
        );
    }

    public void Clear(object source, string task)
    {
        if (_bySource.TryRemove(source, out _) && MayLog())
            logger.LogInformation("The outbox of {Context} no longer waits to {Task}.", contextName, task);
    }

    public void Forget(object source) => _bySource.TryRemove(source, out _);

    public void LogSetAside(string queue, long id, string reason)
    {
        if (MayLog())
            logger.LogError(
                "The outbox of {Context} set row {Row} for queue '{Queue}' aside: {Reason}",
                contextName,
                id,
                queue,
                reason
            );
    }

    private bool MayLog()
    {
        var verdict = _throttle.Next();
        if (verdict == LogThrottle.Verdict.LogNotice)
            logger.LogWarning(
                "The outbox of {Context} has more to report in this second; see its table and its health check.",
                contextName
            );
        return verdict == LogThrottle.Verdict.Log;
    }

    private sealed record Problem(string Text, long LoggedAt);
}
