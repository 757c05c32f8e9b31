namespace Mq.Host.Tests.Crashes;

/// <summary>The checker is worth something only if it rejects a history that is wrong.</summary>
public sealed class ApprovalCheckerTests
{
    private static readonly DateTime Start = new(2020, 1, 1, 0, 0, 0, DateTimeKind.Utc);

    private readonly ApprovalHistory _history = new();

    public static TheoryData<string> Rules => [.. Enum.GetNames<WaitRule>()];

    [Theory]
    [MemberData(nameof(Rules))]
    public void Each_rule_rejects_a_history_that_breaks_it_alone(string name)
    {
        var rule = Enum.Parse<WaitRule>(name);
        AddCharged(new Order("a", CallAt(0), Key: "k"));
        Assert.Empty(new ApprovalChecker(_history).Check());

        Break(rule);

        Assert.Equal([rule], new ApprovalChecker(_history).Check().Select(violation => violation.Rule).Distinct());
    }

    private static DateTime TimeAt(double seconds) => Start.AddSeconds(seconds);

    private static Call CallAt(double seconds) => new(TimeAt(seconds), TimeAt(seconds + 0.01));

    private void Break(WaitRule rule)
    {
        var other = new Order("b", CallAt(0.5));
        switch (rule)
        {
            case WaitRule.NothingAcceptedIsLost:
                _history.Orders.Enqueue(other);
                break;
            case WaitRule.NothingStartsEarly:
                AddCharged(other with { At = TimeAt(2) });
                AddCharged(other with { Id = "c" }, charged: 3.1);
                Assert.Equal(2, new ApprovalChecker(_history).Check().Count);
                break;
            case WaitRule.OnlyAnApprovalCharges:
                AddCharged(other, approves: false);
                break;
            case WaitRule.TheFirstSignalIsFinal:
                _history.Signals.Enqueue(new GivenSignal("a", Key: null, "another", Approves: true, CallAt(4)));
                break;
            case WaitRule.NoSignalIsLost:
                _history.Dead["a"] = ApprovalHistory.TimedOut;
                break;
            case WaitRule.NoEarlyTimeout:
                _history.Orders.Enqueue(other);
                _history.Leases.Enqueue(new Leased("b", "verify", CallAt(1), CallAt(2)));
                _history.Leases.Enqueue(new Leased("b", "escalate", CallAt(2.5), CallAt(3)));
                _history.Dead["b"] = ApprovalHistory.TimedOut;
                break;
            case WaitRule.NothingStartsAfterItsExpiry:
                AddCharged(other with { Expires = TimeAt(4) });
                break;
            case WaitRule.NothingStartsAfterACancel:
                _history.Cancels.Enqueue(new Intervention("a", CallAt(4)));
                break;
            case WaitRule.NothingStartsWhilePaused:
                _history.Pauses.Enqueue((TimeAt(4), TimeAt(6)));
                break;
            case WaitRule.KeysKeepTheirOrder:
                AddCharged(other with { Key = "k" }, charged: 4);
                break;
            case WaitRule.GroupConcurrency:
                for (var i = 0; i <= ApprovalQueue.GroupConcurrency; i++)
                    AddCharged(other with { Id = $"b{i}", Group = "g" });
                break;
            case WaitRule.GroupCapacity:
                for (var i = 0; i <= ApprovalQueue.GroupCapacity; i++)
                    AddCharged(other with { Id = $"b{i}", Group = "g" }, verified: 1 + (0.1 * i));
                break;
        }
    }

    private void AddCharged(Order order, double verified = 1, double charged = 5, bool approves = true)
    {
        var text = $"for {order.Id}";
        _history.Orders.Enqueue(order);
        _history.Leases.Enqueue(new Leased(order.Id, "verify", CallAt(verified), CallAt(verified + 0.05)));
        _history.Signals.Enqueue(new GivenSignal(order.Id, Key: null, text, approves, CallAt(3)));
        _history.Leases.Enqueue(new Leased(order.Id, "charge", CallAt(charged), CallAt(charged + 0.05), text));
    }
}
