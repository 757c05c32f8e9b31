namespace Mq.Tests.Simulation;

/// <summary>A consumer as the simulation declares it. A body's fifth and sixth bytes say whose filters skip it, and whose throw.</summary>
internal sealed record Declared(int Bit, string[] After, RunOn RunOn, bool Pull, bool Strict, int Concurrency, int Attempts, long Interval)
{
    public string Name => $"c{Bit}";

    public bool Skips(Message message) => (message.Body.Span[4] & (1 << Bit)) != 0;

    public bool Throws(Message message) => (message.Body.Span[5] & (1 << Bit)) != 0;
}

internal sealed class ModelMessage(Message content, DateTimeOffset accepted)
{
    public Message Content => content;
    public DateTimeOffset Accepted => accepted;
    public string State { get; set; } = "pending";
    public bool Redriven { get; set; }
    public bool Started { get; set; }
    public Dictionary<string, ModelDelivery> Deliveries { get; } = [];
}

internal sealed class ModelDelivery(Declared consumer)
{
    public Declared Consumer => consumer;
    public string? End { get; set; }
    public int Failures { get; set; }
    public bool Leased { get; set; }
    public string? Result { get; set; }
    public DateTimeOffset? RetryAt { get; set; }

    /// <summary>An attempt started, and no outcome that a handler or worker gave is on disk for it.</summary>
    public bool Unaccounted { get; set; }
}
