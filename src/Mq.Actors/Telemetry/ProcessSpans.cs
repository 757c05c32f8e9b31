using System.Diagnostics;
using Mq.Rules;

namespace Mq.Telemetry;

/// <summary>
/// Attempts as listeners see them. Each is a child of its message's publish, so one trace shows the whole graph.
/// </summary>
/// <remarks>
/// Listeners are the application's code. What they throw is dropped here, or it would cost a consumer its slot.
/// </remarks>
internal static class ProcessSpans
{
    // The error types of a worker's attempt.
    public const string LeaseExpired = "LeaseExpired";
    public const string Rejected = "Rejected";

    /// <summary>
    /// A single attempt's span is current inside its handler. A batch belongs to many traces, so none of its spans is.
    /// </summary>
    public static Activity?[]? Start(Operation operation, List<Attempt> attempts)
    {
        if (!Instruments.Source.HasListeners())
            return null;
        var spans = new Activity?[attempts.Count];
        for (var i = 0; i < spans.Length; i++)
        {
            Activity.Current = null;
            spans[i] = StartSpan(operation, attempts[i].Delivery.Message, attempts[i].Number, startTime: default);
        }
        if (spans.Length > 1)
            Activity.Current = null;
        return spans;
    }

    public static void End(Operation operation, List<Attempt> attempts, Activity?[]? spans, Exception? thrown, long now)
    {
        Attempt? nextInStoppedRun = null;
        for (var i = 0; i < attempts.Count; i++)
        {
            var attempt = attempts[i];
            var span = spans?[i];
            var error = attempt.Error ?? SeparateFailuresException.ThrownFor(i, thrown);
            var micros = now - attempt.Started;
            var followsStop = attempt == nextInStoppedRun;
            var isHandedBack = followsStop || (error is null && attempt.Postponement is not null);
            if (isHandedBack || error is not null)
                nextInStoppedRun = attempt.NextInRun;
            if (error is null)
            {
                EndSpan(operation, span, micros, isHandedBack: isHandedBack);
                continue;
            }
            RecordException(span, error);
            EndSpan(operation, span, micros, Operation.ErrorType(error), Errors.MessageOf(error), isHandedBack);
        }
    }

    /// <summary>A worker runs elsewhere, so its span is made afterwards, from the lease's times.</summary>
    public static void Report(Operation operation, EndedLease lease, long skew)
    {
        Activity? span = null;
        if (Instruments.Source.HasListeners())
        {
            var startTime = Micros.ToMoment(lease.Started + skew);
            span = StartSpan(operation, lease.Delivery.Message, lease.Attempt, startTime);
            span?.SetEndTime(Micros.ToMoment(lease.Ended + skew).UtcDateTime);
        }
        EndSpan(operation, span, lease.Ended - lease.Started, ErrorTypeOf(lease), lease.Error);
    }

    private static void RecordException(Activity? span, Exception error)
    {
        try
        {
            if (span?.IsAllDataRequested == true)
                span.AddException(error);
        }
        catch (Exception)
        {
            // The span still says that the attempt failed.
        }
    }

    private static string? ErrorTypeOf(EndedLease lease)
    {
        if (lease.Error is null)
            return null;
        return lease.Expired ? LeaseExpired : Rejected;
    }

    private static Activity? StartSpan(
        Operation operation,
        StoredMessage message,
        int attempt,
        DateTimeOffset startTime
    )
    {
        try
        {
            var span = operation.StartSpan(message.Content.TraceContext, startTime);
            span?.SetTag(TagNames.MessageId, message.Id.ToString());
            span?.SetTag(TagNames.Attempt, attempt);
            return span;
        }
        catch (Exception)
        {
            // The attempt goes on without a span.
            return null;
        }
    }

    private static void EndSpan(
        Operation operation,
        Activity? span,
        long micros,
        string? errorType = null,
        string? error = null,
        bool isHandedBack = false
    )
    {
        try
        {
            if (errorType is not null)
                Operation.MarkFailed(span, errorType, Errors.Shorten(error!));
            span?.Stop();

            // A postponement does not count as an attempt, and neither does the rest of a run that has stopped.
            if (isHandedBack)
                return;
            var tags = operation.Tags(errorType);
            // Successes are counted many at a time.
            if (errorType is not null)
                Instruments.Consumed.Add(1, tags);
            Instruments.ProcessDuration.Record((double)micros / Micros.Second, tags);
        }
        catch (Exception)
        {
            // The outcome is recorded all the same.
        }
    }
}
