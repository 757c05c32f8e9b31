using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>
/// A consumer's name is "c", its digit, and a letter for each rename. The digit says which bit of a body's fifth byte
/// makes its filter skip, and which of the sixth makes it throw.
/// </summary>
internal static class Consumers
{
    public static bool Skips(string consumer, Message message) => (message.Body.Span[4] & BitOf(consumer)) != 0;

    public static bool Throws(string consumer, Message message) => (message.Body.Span[5] & BitOf(consumer)) != 0;

    /// <summary>The operator always removes these with "skip", and never the others.</summary>
    public static bool IsRemovedWithSkip(string consumer) => consumer[1] is '1' or '4';

    private static int BitOf(string consumer) => 1 << (consumer[1] - '0');
}

internal sealed class ModelMessage(Message content, DateTimeOffset accepted)
{
    public Message Content => content;
    public DateTimeOffset Accepted => accepted;
    public string State { get; set; } = "pending";
    public bool Redriven { get; set; }
    public bool Started { get; set; }
    public bool Expired { get; set; }

    /// <summary>A rename has merged two of its deliveries, or a removal has ended a blocked one again.</summary>
    public bool WasRearranged { get; set; }

    /// <summary>A producer has been told that it is stored.</summary>
    public bool Confirmed { get; set; }

    public Dictionary<string, ModelDelivery> Deliveries { get; } = [];

    public IEnumerable<ModelDelivery> Ancestors(ModelDelivery delivery) =>
        delivery
            .After.Select(name => Deliveries[name])
            .SelectMany(dependency => Ancestors(dependency).Append(dependency))
            .Distinct();

    /// <summary>It has not ended, and all its dependencies have.</summary>
    public bool HasReached(ModelDelivery delivery) =>
        State == "pending" && delivery.End is null && Ancestors(delivery).All(ancestor => ancestor.End is not null);
}

/// <summary>A delivery, with the dependencies that its message was accepted with.</summary>
internal sealed class ModelDelivery(ConsumerSpec planned)
{
    public string Consumer { get; set; } = planned.Name;
    public IReadOnlyList<string> After { get; set; } = planned.After;
    public RunOn RunOn => planned.RunOn;
    public string? End { get; set; }
    public int Failures { get; set; }
    public bool Leased { get; set; }
    public string? Result { get; set; }
    public DateTimeOffset? RetryAt { get; set; }
    public DateTimeOffset EndedAt { get; set; }
    public DateTimeOffset? DelayedUntil { get; set; }
    public DateTimeOffset? SignalDeadline { get; set; }
    public Signal? Signal { get; set; }

    /// <summary>It has run or waited for a signal, so a delay that is declared later does not apply to it.</summary>
    public bool HasBegun { get; set; }

    /// <summary>An attempt started, and no outcome that a handler or worker gave is on disk for it.</summary>
    public bool Unaccounted { get; set; }
}

internal sealed class ModelConsumer(ConsumerSpec spec)
{
    public ConsumerSpec Spec { get; set; } = spec;
    public bool Paused { get; set; }
    public DateTimeOffset LastLease { get; set; }
    public ModelBreaker Breaker { get; set; } = new();
}
