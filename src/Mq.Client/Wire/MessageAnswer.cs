using System.Text.Json.Serialization;

namespace Mq.Client.Wire;

/// <summary>A <see cref="MessageReport"/> with its deliveries by consumer.</summary>
internal sealed class MessageAnswer : MessageContent
{
    [JsonPropertyOrder(-1)]
    public required string Id { get; init; }

    [JsonPropertyOrder(-1)]
    public MessageState State { get; init; }

    [JsonPropertyOrder(-1)]
    public DateTime Accepted { get; init; }

    /// <summary>As it was published: a duration or a time.</summary>
    public string? Expires
    {
        get => Expiry;
        set => Expiry = value;
    }

    /// <summary>The time that this comes to. It is left out once a redrive has lifted the expiry.</summary>
    public DateTime? ExpiresAt { get; init; }

    [JsonPropertyOrder(1)]
    public required OrderedDictionary<string, DeliveryAnswer> Deliveries { get; init; }

    [JsonPropertyOrder(1)]
    public required HistoryAnswer[] History { get; init; }

    public static MessageAnswer Of(MessageReport report)
    {
        var deliveries = new OrderedDictionary<string, DeliveryAnswer>(report.Deliveries.Count);
        foreach (var delivery in report.Deliveries)
            deliveries.Add(delivery.Consumer, DeliveryAnswer.Of(delivery));
        var answer = new MessageAnswer
        {
            Id = report.Id.ToString(),
            State = report.State,
            Accepted = report.Accepted.UtcDateTime,
            ExpiresAt = report.Expires?.UtcDateTime,
            Deliveries = deliveries,
            History = [.. report.History.Select(HistoryAnswer.Of)],
        };
        return CopyInto(report.Message, answer);
    }

    public MessageReport ToReport() =>
        new(
            Parameters.Id(Id),
            State,
            ToMessage(),
            Accepted,
            [.. Deliveries.Select(pair => pair.Value.ToReport(consumer: pair.Key))],
            [.. History.Select(entry => entry.ToEntry())]
        )
        {
            Expires = ExpiresAt,
        };
}

internal sealed record DeliveryAnswer(
    DeliveryState State,
    int Attempts,
    string? Result,
    string? Error,
    string? WaitingFor,
    DateTime? Due,
    string? Detail = null,
    Signal? Signal = null,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)] bool TakesSignal = false,
    IReadOnlyList<string>? After = null,
    RunOn RunOn = RunOn.Success,
    DateTime? Started = null
)
{
    public static DeliveryAnswer Of(DeliveryReport report) =>
        new(
            report.State,
            report.Attempts,
            report.Result,
            report.Error,
            report.WaitingFor,
            report.Due?.UtcDateTime,
            report.Detail,
            report.Signal,
            report.TakesSignal,
            report.After,
            report.RunOn,
            report.Started?.UtcDateTime
        );

    public DeliveryReport ToReport(string consumer) =>
        new(consumer, State, Attempts, Result, Error, WaitingFor, Due)
        {
            Detail = Detail,
            Signal = Signal,
            TakesSignal = TakesSignal,
            After = After ?? [],
            RunOn = RunOn,
            Started = Started,
        };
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
    string? Result,
    string? Detail = null,
    DateTime? Until = null,
    string? By = null
)
{
    public static HistoryAnswer Of(AuditEntry entry) =>
        new(
            entry.Time.UtcDateTime,
            entry.Event,
            entry.Consumer,
            entry.Attempt,
            entry.Started?.UtcDateTime,
            entry.Error,
            entry.RetryAt?.UtcDateTime,
            entry.Reason,
            entry.Result,
            entry.Detail,
            entry.Until?.UtcDateTime,
            entry.By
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
            Detail = Detail,
            Until = Until,
            By = By,
        };
}
