using System.Text;
using System.Text.Unicode;
using Mq.Formatting;
using static System.FormattableString;

namespace Mq.Commands;

/// <summary>Words one message, and a list of dead letters.</summary>
internal static class MessageText
{
    public static string Of(MessageReport report)
    {
        var deliveries =
            report.Deliveries.Count == 0
                ? "  None: the queue has no consumers."
                : Layout.Table(
                    ["CONSUMER", "STATE", "ATTEMPTS", "DETAIL"],
                    report.Deliveries.Select(d =>
                        new object?[]
                        {
                            d.Consumer,
                            Phrases.Word(d.State),
                            d.Attempts,
                            Details(
                                ("waiting for", d.WaitingFor),
                                ("due", Layout.Time(d.Due)),
                                ("result", d.Result),
                                ("error", d.Error)
                            ),
                        }
                    )
                );
        var history = Layout.Table(
            ["TIME", "EVENT", "CONSUMER", "ATTEMPT", "DETAIL"],
            report.History.Select(e =>
                new object?[]
                {
                    Layout.Time(e.Time),
                    e.Event,
                    e.Consumer,
                    e.Attempt,
                    Details(("reason", e.Reason), ("error", e.Error), ("retry at", Layout.Time(e.RetryAt))),
                }
            )
        );
        return $"{report.Id}: {Phrases.Word(report.State)}\n{Layout.Table(null, Facts(report))}\n\nDeliveries\n{deliveries}\n\nHistory\n{history}";
    }

    public static string OfDead(IEnumerable<MessageReport> dead) =>
        Layout.Table(
            ["ID", "BODY", "CONSUMER", "ATTEMPTS", "ERROR"],
            from report in dead
            from failed in report.Deliveries.Where(d => d.State == DeliveryState.Failed).DefaultIfEmpty()
            select new object?[]
            {
                report.Id,
                Body(report.Message, 40),
                failed?.Consumer,
                failed?.Attempts,
                failed?.Error,
            }
        );

    private static IEnumerable<object?[]> Facts(MessageReport report)
    {
        var message = report.Message;
        yield return ["accepted", Layout.Time(report.Accepted)];
        if (message.Key is not null)
            yield return ["key", message.Key];
        if (message.DedupeKey is not null)
            yield return ["dedupe", message.DedupeKey];
        if (message.Priority != 0)
            yield return ["priority", Invariant($"{message.Priority}")];
        foreach (var (name, value) in message.Headers)
            yield return ["header", $"{name}={value}"];
        yield return ["body", Body(message, 2000)];
    }

    private static string Body(Message message, int maxBytes)
    {
        var body = message.Body.Span;
        if (!Utf8.IsValid(body))
            return $"({Phrases.Count(body.Length, "byte")}, not text)";
        if (body.Length <= maxBytes)
            return message.Text;
        // Cut in front of a character, never inside one.
        while ((body[maxBytes] & 0xC0) == 0x80)
            maxBytes--;
        return $"{Encoding.UTF8.GetString(body[..maxBytes])}... ({Phrases.Count(body.Length, "byte")})";
    }

    private static string Details(params (string Label, string? Value)[] details) =>
        string.Join("; ", details.Where(d => !string.IsNullOrEmpty(d.Value)).Select(d => $"{d.Label}: {d.Value}"));
}
