using System.Diagnostics;
using Mq.Rules;

namespace Mq.Telemetry;

/// <summary>Attempts as listeners see them. Each is a child of its message's publish, so one trace shows the whole graph.</summary>
/// <remarks>Listeners are the application's code. What they throw is dropped here, or it would cost a consumer its slot.</remarks>
internal static class ProcessSpans
{
    /// <summary>A single attempt's span is current inside its handler. A batch belongs to many traces, so none is.</summary>
    public static Activity?[]? Start(Operation operation, List<Attempt> attempts)
    {
        if (!Instruments.Source.HasListeners())
            return null;
        var spans = new Activity?[attempts.Count];
        for (var i = 0; i < spans.Length; i++)
        {
            Activity.Current = null;
            spans[i] = Start(operation, attempts[i].Delivery.Message, attempts[i].Number, default);
        }
        if (spans.Length > 1)
            Activity.Current = null;
        return spans;
    }

    public static void End(Operation operation, List<Attempt> attempts, Activity?[]? spans, Exception? thrown, long now)
    {
        for (var i = 0; i < attempts.Count; i++)
        {
            var error = attempts[i].Error ?? thrown;
            var micros = now - attempts[i].Started;
            if (error is not null)
                End(operation, spans?[i], micros, Operation.ErrorType(error), Errors.MessageOf(error));
            else
                End(operation, spans?[i], micros, null, null, isAttempt: attempts[i].Postponement is null);
        }
    }

    /// <summary>A worker runs elsewhere, so its span is made afterwards, from the lease's times.</summary>
    public static void Report(Operation operation, EndedLease lease, long skew)
    {
        var span = Instruments.Source.HasListeners()
            ? Start(operation, lease.Delivery.Message, lease.Attempt, Micros.ToMoment(lease.Started + skew))
            : null;
        span?.SetEndTime(Micros.ToMoment(lease.Ended + skew).UtcDateTime);
        End(
            operation,
            span,
            lease.Ended - lease.Started,
            lease.Error is null ? null
                : lease.Expired ? "LeaseExpired"
                : "Rejected",
            lease.Error
        );
    }

    private static Activity? Start(Operation operation, StoredMessage message, int attempt, DateTimeOffset start)
    {
        try
        {
            return operation
                .Start(message.Content.TraceContext, start)
                ?.SetTag("messaging.message.id", message.Id.ToString())
                .SetTag("mq.attempt", attempt);
        }
        catch (Exception)
        {
            return null;
        }
    }

    private static void End(
        Operation operation,
        Activity? span,
        long micros,
        string? errorType,
        string? error,
        bool isAttempt = true
    )
    {
        try
        {
            if (errorType is not null)
                Operation.Fail(span, errorType, Errors.Shorten(error!));
            span?.Stop();
            if (!isAttempt)
                return;
            var tags = operation.Tags(errorType);
            Instruments.Consumed.Add(1, tags);
            Instruments.ProcessDuration.Record((double)micros / Micros.Second, tags);
        }
        catch (Exception)
        {
            // The outcome is recorded all the same.
        }
    }
}
