using System.Text;
using System.Text.Unicode;
using Mq.Formatting;
using static System.FormattableString;

namespace Mq.Commands;

/// <summary>Formats one message, or a list of dead letters, for a terminal.</summary>
internal static class MessageText
{
    private const int MaxBodyBytes = 2000;
    private const int MaxBodyBytesInList = 40;

    public static string Of(MessageReport report)
    {
        var title = $"{report.Id}: {Phrases.Word(report.State)}";
        var properties = Layout.Table(heading: null, PropertyRows(report));
        var deliveries = DeliveryTable(report);
        var history = Layout.Table(
            ["TIME", "EVENT", "CONSUMER", "ATTEMPT", "DETAIL"],
            report.History.Select(HistoryRow)
        );
        return $"{title}\n{properties}\n\nDeliveries\n{deliveries}\n\nHistory\n{history}{Stacks(report)}";
    }

    public static string OfDeadLetters(IEnumerable<MessageReport> deadLetters) =>
        Layout.Table(["ID", "BODY", "CONSUMER", "ATTEMPTS", "ERROR"], deadLetters.SelectMany(DeadLetterRows));

    /// <summary>The last exception of each consumer that has had one, even if a later attempt succeeded.</summary>
    private static string Stacks(MessageReport report)
    {
        var text = new StringBuilder();
        foreach (
            var failures in report.History.Where(entry => entry.Detail is not null).GroupBy(entry => entry.Consumer)
        )
        {
            var last = failures.Last();
            text.Append(Invariant($"\n\nException at {last.Consumer}, attempt {last.Attempt}"));
            foreach (var line in last.Detail!.ReplaceLineEndings("\n").Split('\n'))
                text.Append("\n  ").Append(Terminal.Escape(line));
        }
        return text.ToString();
    }

    private static string DeliveryTable(MessageReport report)
    {
        if (report.Deliveries.Count == 0)
            return "  None: the queue has no consumers.";
        return Layout.Table(["CONSUMER", "STATE", "ATTEMPTS", "DETAIL"], report.Deliveries.Select(DeliveryRow));
    }

    private static object?[] DeliveryRow(DeliveryReport delivery)
    {
        var details = Details(
            ("waiting for", delivery.WaitingFor),
            ("due", Layout.Time(delivery.Due)),
            ("signal", SignalText(delivery.Signal)),
            ("result", delivery.Result),
            ("error", delivery.Error)
        );
        return [delivery.Consumer, Phrases.Word(delivery.State), delivery.Attempts, details];
    }

    private static string? SignalText(Signal? signal)
    {
        if (signal is null)
            return null;
        var verb = signal.Error is null ? "approved" : "rejected";
        return signal.By is null ? verb : $"{verb} by {signal.By}";
    }

    private static object?[] HistoryRow(AuditEntry entry)
    {
        var details = Details(
            ("by", entry.By),
            ("until", Layout.Time(entry.Until)),
            ("reason", entry.Reason),
            ("error", entry.Error),
            ("retry at", Layout.Time(entry.RetryAt))
        );
        return [Layout.Time(entry.Time), entry.Event, entry.Consumer, entry.Attempt, details];
    }

    /// <summary>A dead letter has a row for each failed delivery, or a single row if none failed.</summary>
    private static IEnumerable<object?[]> DeadLetterRows(MessageReport report)
    {
        var body = Body(report.Message, MaxBodyBytesInList);
        var failures = report.Deliveries.Where(delivery => delivery.State == DeliveryState.Failed);
        foreach (var failure in failures.DefaultIfEmpty())
            yield return [report.Id, body, failure?.Consumer, failure?.Attempts, failure?.Error];
    }

    private static IEnumerable<object?[]> PropertyRows(MessageReport report)
    {
        var message = report.Message;
        yield return ["accepted", Layout.Time(report.Accepted)];
        if (message.At is not null)
            yield return ["at", Layout.Time(message.At)];
        if (report.Expires is not null)
            yield return ["expires", Layout.Time(report.Expires)];
        if (message.Group is not null)
            yield return ["group", message.Group];
        if (message.Key is not null)
            yield return ["key", message.Key];
        if (message.DedupeKey is not null)
            yield return ["dedupe", message.DedupeKey];
        if (message.Priority != 0)
            yield return ["priority", Invariant($"{message.Priority}")];
        foreach (var (name, value) in message.Headers)
            yield return ["header", $"{name}={value}"];
        yield return ["body", Body(message, MaxBodyBytes)];
    }

    public static string Body(Message message, int maxBytes)
    {
        var body = message.Body.Span;
        if (!Utf8.IsValid(body))
            return $"({Phrases.Count(body.Length, "byte")}, not text)";
        if (body.Length <= maxBytes)
            return message.Text;

        // The cut goes in front of a character, never inside one.
        var cut = maxBytes;
        while (IsUtf8Continuation(body[cut]))
            cut--;
        return $"{Encoding.UTF8.GetString(body[..cut])}... ({Phrases.Count(body.Length, "byte")})";
    }

    private static bool IsUtf8Continuation(byte value) => (value & 0b1100_0000) == 0b1000_0000;

    private static string Details(params (string Label, string? Value)[] details)
    {
        var present = details.Where(detail => !string.IsNullOrEmpty(detail.Value));
        return string.Join("; ", present.Select(detail => $"{detail.Label}: {detail.Value}"));
    }
}
