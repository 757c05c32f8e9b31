using Microsoft.Extensions.Logging;
using Mq.Formatting;
using Mq.Rules;

namespace Mq.Telemetry;

/// <summary>
/// Logs one queue's failures, dead letters and warnings once they are on disk, and leaves out a flood.
/// </summary>
internal sealed class QueueLog(MqLog log, string queue)
{
    private const int MaxFailuresPerSecond = 100;
    private const int MaxWarningsPerSecond = 20;

    // Each has its own limit, so that a flood of retries hides no dead letter.
    private readonly LogThrottle _failures = new(MaxFailuresPerSecond, TimeProvider.System);
    private readonly LogThrottle _deadLetters = new(MaxFailuresPerSecond, TimeProvider.System);
    private readonly LogThrottle _warnings = new(MaxWarningsPerSecond, TimeProvider.System);

    public void Write(PendingCommit commit, QueueSpec partition)
    {
        foreach (var warning in commit.Warnings)
            WriteWarning(warning, partition);
        if (!commit.HasErrors)
            return;

        // The exception that ended a message's last failed delivery is also that of its dead letter.
        var finalExceptions = new Dictionary<MessageId, Exception?>();
        foreach (var record in commit.Records)
        {
            switch (record)
            {
                case AttemptFailed failure:
                    var exception = commit.Exceptions?.GetValueOrDefault((failure.Id, failure.Consumer));
                    if (failure.RetryAt is null)
                        finalExceptions[failure.Id] = exception;
                    WriteFailure(failure, exception);
                    break;
                case DeliveryFailed failure:
                    WriteFailure(failure);
                    break;
                case MessageEnded { Ending: Ending.Dead } dead:
                    WriteDeadLetter(dead.Id, finalExceptions.GetValueOrDefault(dead.Id));
                    break;
            }
        }
    }

    private static string FormatDelay(long micros)
    {
        var unit = micros < Micros.Second ? Micros.Millisecond : Micros.Second;
        var rounded = Math.Max(0, (micros + (unit / 2)) / unit * unit);
        return Durations.Format(Micros.ToDuration(rounded));
    }

    private void WriteFailure(AttemptFailed failure, Exception? exception)
    {
        if (!Passes(_failures, "failures"))
            return;
        if (failure.RetryAt is { } retryAt)
        {
            log.Later(() =>
                log.Deliveries.LogWarning(
                    LogEvents.AttemptFailed,
                    exception,
                    "{Queue}/{Consumer} {MessageId} attempt {Attempt} failed, retry in {Backoff}: {Error}",
                    queue,
                    failure.Consumer,
                    failure.Id.ToString(),
                    failure.Attempt,
                    FormatDelay(retryAt - failure.Time),
                    failure.Error
                )
            );
            return;
        }
        log.Later(() =>
            log.Deliveries.LogError(
                LogEvents.DeliveryFailed,
                exception,
                "{Queue}/{Consumer} {MessageId} attempt {Attempt} failed for good: {Error}",
                queue,
                failure.Consumer,
                failure.Id.ToString(),
                failure.Attempt,
                failure.Error
            )
        );
    }

    private void WriteFailure(DeliveryFailed failure)
    {
        if (!Passes(_failures, "failures"))
            return;
        log.Later(() =>
            log.Deliveries.LogError(
                LogEvents.DeliveryFailed,
                "{Queue}/{Consumer} {MessageId} failed for good: {Error}",
                queue,
                failure.Consumer,
                failure.Id.ToString(),
                failure.Error
            )
        );
    }

    private void WriteDeadLetter(MessageId id, Exception? exception)
    {
        if (!Passes(_deadLetters, "dead letters"))
            return;
        log.Later(() =>
            log.Deliveries.LogError(
                LogEvents.MessageDead,
                exception,
                "{Queue} {MessageId} is dead. See why with: {Command}",
                queue,
                id.ToString(),
                $"mq show {queue} {id}"
            )
        );
    }

    private void WriteWarning(string warning, QueueSpec partition)
    {
        var source =
            partition.Partitions > 1 ? $"Queue '{queue}', partition {partition.Partition}" : $"Queue '{queue}'";
        var verdict = _warnings.Next();
        if (verdict == LogThrottle.Verdict.Log)
            log.Warn($"{source}: {warning}");
        else if (verdict == LogThrottle.Verdict.LogNotice)
            log.Warn($"{source} has more warnings than are shown here. Its audit log has what they are about.");
    }

    private bool Passes(LogThrottle throttle, string kind)
    {
        var verdict = throttle.Next();
        if (verdict == LogThrottle.Verdict.LogNotice)
        {
            log.Later(() =>
                log.Deliveries.LogWarning(
                    LogEvents.EntriesLeftOut,
                    "{Queue}: more {Kind} than are shown here. See them all with: {Command}",
                    queue,
                    kind,
                    $"mq audit {queue} --errors"
                )
            );
        }
        return verdict == LogThrottle.Verdict.Log;
    }

    private static class LogEvents
    {
        public static readonly EventId AttemptFailed = new(1, nameof(AttemptFailed));
        public static readonly EventId DeliveryFailed = new(2, nameof(DeliveryFailed));
        public static readonly EventId MessageDead = new(3, nameof(MessageDead));
        public static readonly EventId EntriesLeftOut = new(4, nameof(EntriesLeftOut));
    }
}
