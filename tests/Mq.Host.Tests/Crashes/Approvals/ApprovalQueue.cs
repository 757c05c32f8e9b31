namespace Mq.Host.Tests.Crashes;

/// <summary>
/// A second queue under the kills, whose messages wait: verify, then a signal, then charge after a delay. A failure
/// escalates.
/// </summary>
internal static class ApprovalQueue
{
    public const string Route = "/v1/queues/approvals";
    public const int GroupCapacity = 12;
    public const int GroupConcurrency = 2;

    public static readonly TimeSpan Lease = TimeSpan.FromSeconds(1);
    public static readonly TimeSpan SignalTimeout = TimeSpan.FromMilliseconds(800);
    public static readonly TimeSpan ChargeDelay = TimeSpan.FromMilliseconds(200);

    public static string[] Pulled { get; } = ["verify", "charge", "escalate"];

    /// <summary>With <paramref name="renamed"/>, the signal consumer has its other name.</summary>
    public static string Config(bool renamed)
    {
        var (gate, former) = renamed ? ("review", "approve") : ("approve", "review");
        return $$"""
            step { type = pull, lease = {{Lease.TotalMilliseconds}}ms, retry { attempts = 1000, backoff = 10ms, max-backoff = 50ms } }
            mq.queues.approvals {
              capacity = 40
              group-capacity = {{GroupCapacity}}
              consumers {
                verify = ${step} { group-concurrency = {{GroupConcurrency}} }
                {{gate}} { type = signal, formerly = [{{former}}], after = [verify], timeout = {{SignalTimeout.TotalMilliseconds}}ms }
                charge = ${step} { after = [{{gate}}], delay = {{ChargeDelay.TotalMilliseconds}}ms }
                escalate = ${step} { after = [{{gate}}], run-on = failure }
              }
            }
            """;
    }
}
