namespace Mq.Host.Tests.Crashes.Orders;

public class OrderCheckerTests
{
    private static readonly Sent Placed = new("1.0000", Key: null, 0, new Between(1, 2), Told.Yes, Ids: []);
    private static readonly OrderRow Row = new(1, "charge-m", "parcel-m-1");
    private static readonly AuditLine Accepted = new("accepted", "m", Body: """{"total":1}""");

    private static readonly Seen Shipped = new(Placed.Name, "ship", new Between(3, 4))
    {
        Id = "m",
        Attempt = 1,
        Reply = Reply.Ack,
        Replied = new Between(5, 6),
    };

    private static readonly AuditLine[] Audit = AuditOf("charge", "ship", "record");

    [Fact]
    public void An_order_that_went_through_every_step_breaks_no_rule() =>
        Assert.Empty(Check(Placed, [Shipped], [Row], Audit));

    [Fact]
    public void An_order_may_be_missing_only_if_it_was_not_confirmed()
    {
        Assert.Empty(Check(Placed with { Told = Told.Unknown }, [], [], []));
        Assert.Equal([Rule.NothingAcceptedIsLost], Check(Placed, [], [], []));
    }

    [Fact]
    public void A_committed_order_needs_its_message_even_if_it_was_not_confirmed() =>
        Assert.Equal([Rule.NothingAcceptedIsLost], Check(Placed with { Told = Told.Unknown }, [], [Row], []));

    [Fact]
    public void A_message_without_an_order_is_found() =>
        Assert.Equal([Rule.NothingRefusedOrUnsentAppears], Check(Placed with { Told = Told.Unknown }, [], [], Audit));

    [Fact]
    public void A_second_message_for_an_order_is_found() =>
        Assert.Equal([Rule.StoredOnce], Check(Placed, [Shipped], [Row], [.. Audit, Accepted with { Message = "n" }]));

    [Fact]
    public void A_step_that_is_missing_repeated_or_early_is_found()
    {
        Assert.Equal([Rule.NothingAcceptedIsLost], CheckSteps("charge", "ship"));
        Assert.Equal([Rule.NoSuccessRunsAgain], CheckSteps("charge", "charge", "ship", "record"));
        Assert.Equal([Rule.DependenciesComeFirst], CheckSteps("ship", "charge", "record"));
    }

    [Fact]
    public void A_row_that_lacks_what_a_handler_saved_is_found()
    {
        Assert.Equal([Rule.NothingAcceptedIsLost], CheckRow(Row with { Payment = null }));
        Assert.Equal([Rule.NothingAcceptedIsLost], CheckRow(Row with { TrackingNumber = "parcel-m-2" }));
    }

    private static AuditLine[] AuditOf(params string[] steps) =>
        [Accepted, .. steps.Select(step => new AuditLine("succeeded", "m", step))];

    private static Rule[] CheckSteps(params string[] steps) => Check(Placed, [Shipped], [Row], AuditOf(steps));

    private static Rule[] CheckRow(OrderRow row) => Check(Placed, [Shipped], [row], Audit);

    private static Rule[] Check(Sent sent, Seen[] seen, OrderRow[] rows, AuditLine[] audit)
    {
        var verdict = OrderChecker.Check(
            new History([sent], seen, Faults: [], Blamed: []),
            new ShopRecords(rows, audit)
        );
        return [.. verdict.Violations.Select(violation => violation.Rule).Distinct()];
    }
}
