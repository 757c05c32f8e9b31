using Microsoft.Extensions.Logging;
using Mq.Client.Http;

namespace Mq.Client.Workers;

/// <summary>
/// What one consumer's worker writes to the log, under the same categories as the embedded queue. Entries about single
/// deliveries are throttled.
/// </summary>
internal sealed class WorkerLog(ILoggerFactory loggers, WorkerSpec spec)
{
    private const int MaxPerSecond = 10;

    private readonly ILogger _general = loggers.CreateLogger("Mq");
    private readonly ILogger _deliveries = loggers.CreateLogger("Mq.Deliveries");
    private readonly LogThrottle _throttle = new(MaxPerSecond, TimeProvider.System);
    private MqError? _takeError;

    public IDisposable? BeginScope(LeasedAttempt attempt) =>
        _general.BeginScope(new DeliveryLogScope(spec.Queue, spec.Name, attempt.MessageId, attempt.Number));

    public void AttemptFailed(LeasedAttempt attempt, Exception error, bool isPermanent) =>
        WriteThrottled(() =>
            _deliveries.Log(
                isPermanent ? LogLevel.Error : LogLevel.Warning,
                error,
                "{Queue}/{Consumer} failed attempt {Attempt} of message {MessageId}. {Consequence}",
                spec.Queue,
                spec.Name,
                attempt.Number,
                attempt.MessageId,
                isPermanent ? "It will not be retried." : "The host retries it if attempts remain."
            )
        );

    public void LeaseLost(LeasedAttempt attempt) =>
        WriteThrottled(() =>
            _deliveries.LogWarning(
                "{Queue}/{Consumer} lost the lease of message {MessageId}: it expired, or the message was cancelled.",
                spec.Queue,
                spec.Name,
                attempt.MessageId
            )
        );

    public void KeyHeldUp(LeasedAttempt attempt) =>
        WriteThrottled(() =>
            _deliveries.LogWarning(
                "{Queue}/{Consumer} timed out on message {MessageId}, whose key waits until the handler returns.",
                spec.Queue,
                spec.Name,
                attempt.MessageId
            )
        );

    public void OutcomesDropped(int count, MqException error) =>
        WriteThrottled(() =>
            _general.LogError(
                "{Queue}/{Consumer} could not report {Count} outcomes, so their leases will expire: {Reason}",
                spec.Queue,
                spec.Name,
                count,
                error.Message
            )
        );

    public void HandlersLeftRunning(int count) =>
        Write(() =>
            _general.LogWarning(
                "{Queue}/{Consumer} stopped while {Count} handlers ignored their tokens, so their leases will expire.",
                spec.Queue,
                spec.Name,
                count
            )
        );

    /// <summary>The worker tries again and again, so only a new kind of error is written.</summary>
    public void TakeFailed(MqException error)
    {
        if (_takeError == error.Error)
            return;
        _takeError = error.Error;
        Write(() =>
            _general.Log(
                RequestErrors.IsTransient(error) ? LogLevel.Warning : LogLevel.Error,
                "{Queue}/{Consumer} cannot take deliveries, and keeps trying: {Reason}",
                spec.Queue,
                spec.Name,
                error.Message
            )
        );
    }

    public void TakeSucceeded()
    {
        if (_takeError is null)
            return;
        _takeError = null;
        Write(() => _general.LogInformation("{Queue}/{Consumer} takes deliveries again.", spec.Queue, spec.Name));
    }

    private static void Write(Action writeEntry)
    {
        try
        {
            writeEntry();
        }
        catch (Exception)
        {
            // A logger that fails must not cost a delivery its outcome.
        }
    }

    private void WriteThrottled(Action writeEntry)
    {
        var verdict = _throttle.Next();
        if (verdict == LogThrottle.Verdict.Log)
            Write(writeEntry);
        else if (verdict == LogThrottle.Verdict.LogNotice)
            Write(WriteThrottleNotice);
    }

    private void WriteThrottleNotice() =>
        _deliveries.LogWarning(
            "{Queue}/{Consumer} has more failures in this second than are logged.",
            spec.Queue,
            spec.Name
        );
}
