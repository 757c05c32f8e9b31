using System.Collections.Concurrent;

namespace Mq.Host.Tests.Crashes;

/// <summary>A request, by the clock that the test shares with the host, and what its caller was told.</summary>
internal readonly record struct Call(DateTime Began, DateTime Ended, Told Told = Told.Yes);

/// <summary>A message whose publish was confirmed.</summary>
internal sealed record Order(
    string Id,
    Call Publish,
    string? Key = null,
    string? Group = null,
    DateTime? At = null,
    DateTime? Expires = null
);

/// <summary>A signal, whose text is unique. Its id is null if it went by key and no answer came.</summary>
internal sealed record GivenSignal(string? Id, string? Key, string Text, bool Approves, Call Call);

/// <summary>A worker's lease. <paramref name="Approval"/> is the result that the signal consumer gave it.</summary>
internal sealed record Leased(string Id, string Consumer, Call Take, Call Ack, string? Approval = null);

/// <summary>An operator's cancel or redrive.</summary>
internal sealed record Intervention(string Id, Call Call);

/// <summary>All that the callers of the <see cref="ApprovalQueue"/> observed.</summary>
internal sealed class ApprovalHistory
{
    public const string TimedOut = "It timed out: no signal came.";
    public const string Expired = "The message expired.";

    public ConcurrentQueue<Order> Orders { get; } = [];
    public ConcurrentQueue<GivenSignal> Signals { get; } = [];
    public ConcurrentQueue<Leased> Leases { get; } = [];
    public ConcurrentQueue<Intervention> Cancels { get; } = [];
    public ConcurrentQueue<Intervention> Redrives { get; } = [];

    /// <summary>The times in which charge was surely paused.</summary>
    public ConcurrentQueue<(DateTime From, DateTime Until)> Pauses { get; } = [];

    /// <summary>The error of each dead letter, by its id.</summary>
    public Dictionary<string, string> Dead { get; set; } = [];

    public OrderedDictionary<string, int> Counts() =>
        new()
        {
            ["approvals: accepted"] = Orders.Count,
            ["approvals: signals confirmed"] = Signals.Count(signal => signal.Call.Told == Told.Yes),
            ["approvals: charged"] = Leases.Count(lease => lease.Consumer == "charge"),
            ["approvals: cancelled"] = Cancels.Count(cancel => cancel.Call.Told == Told.Yes),
            ["approvals: redriven"] = Redrives.Count(redrive => redrive.Call.Told == Told.Yes),
            ["approvals: pauses"] = Pauses.Count,
            ["approvals: timed out"] = Dead.Values.Count(error => error == TimedOut),
            ["approvals: expired"] = Dead.Values.Count(error => error == Expired),
        };
}
