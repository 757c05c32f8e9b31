using System.Diagnostics;
using Mq.Formatting;

namespace Mq.Telemetry;

/// <summary>One publish as listeners see it.</summary>
/// <remarks>What a listener throws is dropped here, or a message that is stored would be reported as failed.</remarks>
internal readonly struct SendSpan
{
    private readonly Operation _operation;
    private readonly Activity? _span;
    private readonly int _messageCount;

    // This is zero if nothing listened to the duration when the publish started.
    private readonly long _startTimestamp;

    /// <summary>Also puts the current trace into <paramref name="messages"/>, to be stored with them.</summary>
    public SendSpan(Operation operation, Message[] messages)
    {
        _operation = operation;
        _messageCount = messages.Length;
        var hasCallerSpan = Activity.Current is not null;
        _span = TryStartSpan(operation, messages);
        _startTimestamp = Instruments.SendDuration.Enabled ? Stopwatch.GetTimestamp() : 0;
        AttachCurrentTrace(messages, keepOwnTraces: !hasCallerSpan);
    }

    public void End(IReadOnlyList<Receipt> receipts)
    {
        if (receipts.Count == 1)
            _span?.SetTag(TagNames.MessageId, receipts[0].Id.ToString());
        else
            _span?.SetTag(TagNames.BatchCount, receipts.Count);
        StopAndMeasure(errorType: null);
    }

    public void Fail(Exception error)
    {
        var errorType = Operation.ErrorType(error);
        Operation.MarkFailed(_span, errorType, error.Message);
        StopAndMeasure(errorType);
        if (error is MqException refusal)
            refusal.IsCounted = true;
    }

    /// <summary>Counts a publish that was refused before its messages were read, and so has no span.</summary>
    public static void CountRefusal(Operation operation, MqException refusal)
    {
        try
        {
            Instruments.Sent.Add(1, operation.Tags(Operation.ErrorType(refusal)));
        }
        catch (Exception)
        {
            // The producer gets its refusal all the same.
        }
    }

    private static Activity? TryStartSpan(Operation operation, Message[] messages)
    {
        try
        {
            return operation.StartSpan(ParentOf(messages));
        }
        catch (Exception)
        {
            // The publish goes on without a span.
            return null;
        }
    }

    /// <summary>The current span is the parent by default. Without one, the first message's trace goes on.</summary>
    private static ActivityContext ParentOf(Message[] messages)
    {
        if (Activity.Current is not null || messages.Length == 0)
            return default;
        return messages[0]?.TraceContext ?? default;
    }

    /// <param name="messages">Their traces are replaced.</param>
    /// <param name="keepOwnTraces">The span continues the first message's trace, so those of other traces stay.</param>
    private static void AttachCurrentTrace(Message[] messages, bool keepOwnTraces)
    {
        var current = Activity.Current;
        if (current is null || current.IdFormat != ActivityIdFormat.W3C || messages.Length == 0)
            return;
        var trace = TraceText.Of(current.Context);
        var firstTrace = messages[0]?.Trace;
        for (var i = 0; i < messages.Length; i++)
        {
            // The messages have not been validated yet, so one may be null.
            var message = messages[i];
            if (message is null || (keepOwnTraces && message.Trace != firstTrace))
                continue;
            messages[i] = message with { Trace = trace };
        }
    }

    private void StopAndMeasure(string? errorType)
    {
        try
        {
            _span?.Stop();
            var tags = _operation.Tags(errorType);
            Instruments.Sent.Add(_messageCount, tags);
            if (_startTimestamp != 0)
                Instruments.SendDuration.Record(Stopwatch.GetElapsedTime(_startTimestamp).TotalSeconds, tags);
        }
        catch (Exception)
        {
            // The producer gets its answer all the same.
        }
    }
}
