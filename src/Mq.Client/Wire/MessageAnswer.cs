using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <param name="Messages">Converted one by one as they are written.</param>
/// <param name="Next">The <c>after</c> of the next page, if there may be one.</param>
internal sealed record DeadAnswer(IEnumerable<MessageAnswer> Messages, string? Next);

/// <summary>A <see cref="MessageReport"/> with its deliveries by consumer.</summary>
internal sealed class MessageAnswer : MessageContent
{
    [JsonPropertyOrder(-1)]
    public required string Id { get; init; }

    [JsonPropertyOrder(-1)]
    public MessageState State { get; init; }

    [JsonPropertyOrder(-1)]
    public DateTime Accepted { get; init; }

    [JsonPropertyOrder(1)]
    public required OrderedDictionary<string, DeliveryAnswer> Deliveries { get; init; }

    [JsonPropertyOrder(1)]
    public required HistoryAnswer[] History { get; init; }

    public static MessageAnswer Of(MessageReport report) =>
        With(
            report.Message,
            new MessageAnswer
            {
                Id = report.Id.ToString(),
                State = report.State,
                Accepted = report.Accepted.UtcDateTime,
                Deliveries = new(
                    report.Deliveries.Select(d =>
                        KeyValuePair.Create(
                            d.Consumer,
                            new DeliveryAnswer(d.State, d.Attempts, d.Result, d.Error, d.WaitingFor, d.Due?.UtcDateTime)
                        )
                    )
                ),
                History = [.. report.History.Select(HistoryAnswer.Of)],
            }
        );

    public MessageReport ToReport() =>
        new(
            Parameters.Id(Id),
            State,
            ToMessage(),
            Accepted,
            [.. Deliveries.Select(d => d.Value.ToReport(d.Key))],
            [.. History.Select(entry => entry.ToEntry())]
        );
}

internal sealed record DeliveryAnswer(
    DeliveryState State,
    int Attempts,
    string? Result,
    string? Error,
    string? WaitingFor,
    DateTime? Due
)
{
    public DeliveryReport ToReport(string consumer) => new(consumer, State, Attempts, Result, Error, WaitingFor, Due);
}

internal sealed record HistoryAnswer(
    DateTime Time,
    string Event,
    string? Consumer,
    int? Attempt,
    DateTime? Started,
    string? Error,
    DateTime? RetryAt,
    string? Reason,
    string? Result
)
{
    public static HistoryAnswer Of(AuditEntry e) =>
        new(
            e.Time.UtcDateTime,
            e.Event,
            e.Consumer,
            e.Attempt,
            e.Started?.UtcDateTime,
            e.Error,
            e.RetryAt?.UtcDateTime,
            e.Reason,
            e.Result
        );

    public AuditEntry ToEntry() =>
        new(Time, Event)
        {
            Consumer = Consumer,
            Attempt = Attempt,
            Started = Started,
            Error = Error,
            RetryAt = RetryAt,
            Reason = Reason,
            Result = Result,
        };
}
