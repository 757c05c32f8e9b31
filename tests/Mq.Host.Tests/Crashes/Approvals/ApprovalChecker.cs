namespace Mq.Host.Tests.Crashes;

internal enum WaitRule
{
    NothingAcceptedIsLost,
    NothingStartsEarly,
    OnlyAnApprovalCharges,
    TheFirstSignalIsFinal,
    NoSignalIsLost,
    NoEarlyTimeout,
    NothingStartsAfterItsExpiry,
    NothingStartsAfterACancel,
    NothingStartsWhilePaused,
    KeysKeepTheirOrder,
    GroupConcurrency,
    GroupCapacity,
}

/// <summary>Holds what the callers of the <see cref="ApprovalQueue"/> saw against the rules of waiting.</summary>
internal sealed class ApprovalChecker(ApprovalHistory history)
{
    // The queue lets its clock drift this far from the system's.
    private static readonly TimeSpan Drift = TimeSpan.FromMilliseconds(50);

    private readonly List<(WaitRule Rule, string Case)> _violations = [];
    private readonly ILookup<string, Leased> _leases = history.Leases.ToLookup(lease => lease.Id);
    private readonly HashSet<string> _maybeRedriven = MayHaveHappened(history.Redrives);
    private readonly HashSet<string> _maybeCancelled = MayHaveHappened(history.Cancels);

    public List<(WaitRule Rule, string Case)> Check()
    {
        foreach (var order in history.Orders)
        {
            CheckEnd(order);
            foreach (var lease in _leases[order.Id])
                CheckLease(order, lease);
        }

        // A redrive lifts an expiry, asks for a new signal, and puts a message at the end of its key's order.
        var plain = history.Orders.Where(order => !_maybeRedriven.Contains(order.Id)).ToList();
        foreach (var order in plain)
            CheckFirstRound(order);
        foreach (var orders in plain.Where(order => order.Key is not null).GroupBy(order => order.Key))
            CheckKey(orders);
        foreach (var orders in plain.Where(order => order.Group is not null).GroupBy(order => order.Group))
            CheckGroup(orders);
        return _violations;
    }

    private static HashSet<string> MayHaveHappened(IEnumerable<Intervention> interventions) =>
        [.. interventions.Where(one => one.Call.Told != Told.No).Select(one => one.Id)];

    private static int MostAtOnce(IEnumerable<(DateTime From, DateTime Until)> spans)
    {
        var all = spans.ToList();
        return all.Select(one => all.Count(other => other.From <= one.From && one.From < other.Until))
            .DefaultIfEmpty()
            .Max();
    }

    private void CheckEnd(Order order)
    {
        var wasCharged = LeasesAt(order, "charge").Any(lease => lease.Ack.Told != Told.No);
        var hasEnded = wasCharged || history.Dead.ContainsKey(order.Id) || _maybeCancelled.Contains(order.Id);
        Require(hasEnded, WaitRule.NothingAcceptedIsLost, order);
    }

    private void CheckLease(Order order, Leased lease)
    {
        var take = lease.Take;
        if (lease.Consumer == "verify" && order.At is not null)
            Require(take.Ended + Drift >= order.At, WaitRule.NothingStartsEarly, order, lease);
        var cancels = history.Cancels.Where(cancel => cancel.Id == order.Id && cancel.Call.Told == Told.Yes);
        Require(cancels.All(cancel => take.Began < cancel.Call.Ended), WaitRule.NothingStartsAfterACancel, lease);
        if (lease.Consumer != "charge")
            return;

        var wasPaused = history.Pauses.Any(pause => pause.From < take.Began && take.Ended < pause.Until);
        Require(!wasPaused, WaitRule.NothingStartsWhilePaused, lease);
        var approval = SignalsThatMayHaveReached(order)
            .FirstOrDefault(one => one.Approves && one.Text == lease.Approval);
        Require(approval is not null, WaitRule.OnlyAnApprovalCharges, lease);
        if (approval is null)
            return;
        var due = new[] { approval.Call.Began, EarliestVerification(order) }.Max() + ApprovalQueue.ChargeDelay;
        Require(take.Ended + Drift >= due, WaitRule.NothingStartsEarly, lease, approval);
    }

    private void CheckFirstRound(Order order)
    {
        var confirmed = history.Signals.Where(one => one.Id == order.Id && one.Call.Told == Told.Yes).ToList();
        var applied = LeasesAt(order, "charge").Select(lease => lease.Approval);
        Require(confirmed.Select(one => one.Text).Union(applied).Count() <= 1, WaitRule.TheFirstSignalIsFinal, order);

        if (history.Dead.GetValueOrDefault(order.Id) == ApprovalHistory.TimedOut)
        {
            Require(confirmed.Count == 0, WaitRule.NoSignalIsLost, order);
            var due = EarliestVerification(order) + ApprovalQueue.SignalTimeout;
            Require(
                LeasesAt(order, "escalate").All(lease => lease.Take.Ended + Drift >= due),
                WaitRule.NoEarlyTimeout,
                order
            );
        }

        var late = _leases[order.Id].Where(lease => lease.Take.Began - Drift > order.Expires);
        Require(late.All(lease => lease.Consumer == "escalate"), WaitRule.NothingStartsAfterItsExpiry, order);
    }

    /// <summary>There is one producer, so the orders are in the order of their acceptance.</summary>
    private void CheckKey(IEnumerable<Order> orders)
    {
        var charges = orders.SelectMany(order => LeasesAt(order, "charge").OrderBy(lease => lease.Take.Began)).ToList();
        foreach (var (earlier, later) in charges.Zip(charges.Skip(1)))
            Require(earlier.Take.Began < later.Take.Ended, WaitRule.KeysKeepTheirOrder, earlier, later);
    }

    private void CheckGroup(IGrouping<string?, Order> orders)
    {
        var running =
            from order in orders
            where !_maybeCancelled.Contains(order.Id)
            from lease in LeasesAt(order, "verify")
            select (lease.Take.Ended, new[] { lease.Ack.Began, lease.Take.Began + ApprovalQueue.Lease }.Min());
        Require(MostAtOnce(running) <= ApprovalQueue.GroupConcurrency, WaitRule.GroupConcurrency, orders.Key!);

        var unfinished =
            from order in orders
            where _leases.Contains(order.Id)
            select (order.Publish.Ended, _leases[order.Id].Max(lease => lease.Take.Began));
        Require(MostAtOnce(unfinished) <= ApprovalQueue.GroupCapacity, WaitRule.GroupCapacity, orders.Key!);
    }

    private IEnumerable<GivenSignal> SignalsThatMayHaveReached(Order order) =>
        history.Signals.Where(one =>
            one.Call.Told != Told.No && (one.Id is null ? one.Key == order.Key : one.Id == order.Id)
        );

    /// <summary>With no verification on record, nothing after it may ever happen.</summary>
    private DateTime EarliestVerification(Order order) =>
        LeasesAt(order, "verify").Select(lease => lease.Ack.Began).DefaultIfEmpty(DateTime.UtcNow.AddYears(1)).Min();

    private IEnumerable<Leased> LeasesAt(Order order, string consumer) =>
        _leases[order.Id].Where(lease => lease.Consumer == consumer);

    private void Require(bool holds, WaitRule rule, params object[] evidence)
    {
        if (!holds)
            _violations.Add((rule, string.Join("; ", evidence)));
    }
}
