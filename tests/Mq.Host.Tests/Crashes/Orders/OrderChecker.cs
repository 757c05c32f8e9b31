namespace Mq.Host.Tests.Crashes.Orders;

/// <summary>
/// Holds the web shop to the outbox's promise: an order has one message if it was committed, and otherwise none. So the
/// table of orders tells the <see cref="Checker"/> which messages were accepted.
/// </summary>
internal static class OrderChecker
{
    private static readonly string[] Steps = ["charge", "ship", "record"];

    public static Verdict Check(History history, ShopRecords shop)
    {
        var orders = shop.Orders.ToDictionary(order => OrderLoad.NameOf(order.Total));
        var messages = shop
            .Audit.Where(line => line.Event == "accepted")
            .ToLookup(line => OrderLoad.NameInBody(line.Body!), line => line.Message!);
        var successes = shop
            .Audit.Where(line => line.Event == "succeeded")
            .ToLookup(line => line.Message, line => line.Consumer);
        var shipments = history.Seen.ToLookup(seen => seen.Name);

        var committed = history.Sent.Select(sent =>
            sent with
            {
                Told = orders.ContainsKey(sent.Name) ? Told.Yes : Told.No,
                Ids = [.. messages[sent.Name]],
            }
        );
        var verdict = Checker.Check(
            history with
            {
                Sent = [.. committed],
                Graph = new() { ["ship"] = [] },
            }
        );
        var violations = verdict.Violations.ToList();

        foreach (var sent in history.Sent.Where(sent => sent.Told == Told.Yes && !orders.ContainsKey(sent.Name)))
            violations.Add((Rule.NothingAcceptedIsLost, $"{sent} is not in the table"));
        foreach (var stray in messages.Where(message => !orders.ContainsKey(message.Key)))
            violations.Add((Rule.NothingRefusedOrUnsentAppears, $"{stray.First()} has no order"));
        foreach (var (name, order) in orders)
        {
            var message = messages[name].FirstOrDefault();
            if (FindBrokenRule(order, message, [.. successes[message]], [.. shipments[name]]) is { } rule)
                violations.Add(
                    (rule, $"{order}; message {message} succeeded at {string.Join(", ", successes[message])}")
                );
        }
        return verdict with { Violations = violations };
    }

    private static Rule? FindBrokenRule(OrderRow order, string? message, string?[] successes, Seen[] shipments)
    {
        if (Steps.Except(successes).Any() || order.Payment != $"charge-{message}")
            return Rule.NothingAcceptedIsLost;
        if (successes.Length > Steps.Length)
            return Rule.NoSuccessRunsAgain;
        if (!successes.SequenceEqual(Steps))
            return Rule.DependenciesComeFirst;

        // A confirmed acknowledgement is the one whose result counts.
        var confirmed = shipments.Where(seen => seen.Acknowledged).ToList();
        var candidates = confirmed.Count > 0 ? confirmed : shipments.Where(seen => seen.MayHaveSucceeded);
        var isRecorded = candidates.Any(seen =>
            order.TrackingNumber == OrderLoad.TrackingNumberOf(message, seen.Attempt)
        );
        return isRecorded ? null : Rule.NothingAcceptedIsLost;
    }
}
