using System.Diagnostics;
using Mq.Formatting;

namespace Mq.Telemetry;

/// <summary>One publish as listeners see it.</summary>
internal readonly struct SendSpan
{
    private readonly Operation _operation;
    private readonly Activity? _span;
    private readonly long _started;
    private readonly int _count;

    /// <summary>Also puts the current trace into <paramref name="messages"/>, to be stored with them.</summary>
    public SendSpan(Operation operation, Message[] messages)
    {
        var parent = Activity.Current is null && messages is [{ } first, ..] ? first.TraceContext : default;
        (_operation, _count, _span) = (operation, messages.Length, operation.Start(parent));
        _started = Instruments.SendDuration.Enabled ? Stopwatch.GetTimestamp() : 0;
        if (Activity.Current is not { IdFormat: ActivityIdFormat.W3C } current)
            return;
        var trace = TraceText.Of(current.Context);
        for (var i = 0; i < messages.Length; i++)
            messages[i] = messages[i] is null ? null! : messages[i] with { Trace = trace };
    }

    public IReadOnlyList<Receipt> End(IReadOnlyList<Receipt> receipts)
    {
        if (receipts.Count == 1)
            _span?.SetTag("messaging.message.id", receipts[0].Id.ToString());
        else
            _span?.SetTag("messaging.batch.message_count", receipts.Count);
        Measure(null);
        return receipts;
    }

    public void Fail(Exception error)
    {
        Operation.Fail(_span, Operation.ErrorType(error), error.Message);
        Measure(Operation.ErrorType(error));
    }

    private void Measure(string? errorType)
    {
        _span?.Stop();
        var tags = _operation.Tags(errorType);
        Instruments.Sent.Add(_count, tags);
        if (_started != 0)
            Instruments.SendDuration.Record(Stopwatch.GetElapsedTime(_started).TotalSeconds, tags);
    }
}
