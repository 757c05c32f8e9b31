using Mq.Formatting;

namespace Mq.Commands;

/// <summary>
/// Formats what a search finds, one line for each message. The widths are fixed, since lines come one by one.
/// </summary>
internal static class FoundText
{
    private const int MaxBodyBytes = 60;
    private const int MaxConsumers = 3;

    public static string Heading => Line("ID", "ACCEPTED", "STATE", "AT", "KEY", "BODY");

    public static string Of(MessageReport report) =>
        Line(
            report.Id.ToString(),
            Layout.Time(report.Accepted)!,
            StateOf(report),
            PlaceOf(report),
            report.Message.Key ?? "",
            MessageText.Body(report.Message, MaxBodyBytes)
        );

    private static string Line(string id, string accepted, string state, string place, string key, string body) =>
        $"{id, -22}  {accepted, -24}  {state, -9}  {place, -16}  {Terminal.Escape(key), -12}  {Terminal.Escape(body)}";

    private static string StateOf(MessageReport report) =>
        report.History[^1].Event == "purged" ? "discarded" : Phrases.Word(report.State);

    /// <summary>The consumers at which it has failed, or which it has reached and not left.</summary>
    private static string PlaceOf(MessageReport report)
    {
        var unfinished = report.Deliveries.Where(IsUnfinished).Select(delivery => delivery.Consumer).ToHashSet();
        var names = report
            .Deliveries.Where(delivery => delivery.State == DeliveryState.Failed || HasReached(delivery))
            .Select(delivery => delivery.Consumer)
            .ToList();
        return string.Join(',', names.Take(MaxConsumers)) + (names.Count > MaxConsumers ? ",..." : "");

        bool HasReached(DeliveryReport delivery) => IsUnfinished(delivery) && !delivery.After.Any(unfinished.Contains);
    }

    private static bool IsUnfinished(DeliveryReport delivery) =>
        delivery.State
            is DeliveryState.Waiting
                or DeliveryState.Ready
                or DeliveryState.Running
                or DeliveryState.Retrying;
}
