using Mq.Formatting;

namespace Mq.Client.Wire;

/// <summary>A whole <see cref="AuditEntry"/>, as one line of the audit log with <c>full=true</c>.</summary>
internal sealed record AuditAnswer(
    string? Position,
    DateTime Time,
    string? Message,
    string Event,
    string? Consumer,
    int? Attempt,
    DateTime? Started,
    string? Error,
    string? Detail,
    string? Result,
    string? Reason,
    DateTime? RetryAt,
    DateTime? Until,
    string? By,
    BatchMessage? Content
)
{
    public static AuditAnswer Of(AuditEntry entry) =>
        new(
            entry.Position,
            entry.Time.UtcDateTime,
            entry.Message?.ToString(),
            entry.Event,
            entry.Consumer,
            entry.Attempt,
            entry.Started?.UtcDateTime,
            entry.Error,
            entry.Detail,
            entry.Result,
            entry.Reason,
            entry.RetryAt?.UtcDateTime,
            entry.Until?.UtcDateTime,
            entry.By,
            entry.Content is null ? null : ContentOf(entry.Content)
        );

    public AuditEntry ToEntry() =>
        new(Time, Event)
        {
            Position = Position,
            Message = Message is null ? null : Parameters.Id(Message),
            Consumer = Consumer,
            Attempt = Attempt,
            Started = Started,
            Error = Error,
            Detail = Detail,
            Result = Result,
            Reason = Reason,
            RetryAt = RetryAt,
            Until = Until,
            By = By,
            Content = Content?.ToMessage(requestTrace: default),
        };

    private static BatchMessage ContentOf(Message message)
    {
        var content = BatchMessage.Of(message);
        var trace = message.TraceContext;
        content.Traceparent = TraceText.Parent(trace);
        content.Tracestate = trace.TraceState;
        return content;
    }
}
