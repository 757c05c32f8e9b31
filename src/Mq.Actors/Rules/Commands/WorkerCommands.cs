namespace Mq.Rules;

/// <summary>Leases up to so many ready deliveries of a pull consumer.</summary>
internal sealed class Take(string consumer, int max) : Command<IReadOnlyList<PulledDelivery>>
{
    public string Consumer => consumer;
    public int Max => max;

    /// <summary>
    /// It leases nothing, and is answered once something could be leased. So a worker can wait at many partitions.
    /// </summary>
    public bool OnlyWaits { get; init; }
}

/// <summary>Shows what a take would lease.</summary>
internal sealed class Peek(string consumer, int max) : Command<IReadOnlyList<PulledDelivery>>
{
    public string Consumer => consumer;
    public int Max => max;
}

/// <summary>Acts on open leases. Its answer is the leases that were no longer open.</summary>
internal abstract class LeaseCommand<TItem>(string consumer, TItem[] items) : Command<IReadOnlyList<string>>
{
    public string Consumer => consumer;
    public TItem[] Items => items;
}

internal sealed class Acknowledge(string consumer, Ack[] items) : LeaseCommand<Ack>(consumer, items);

internal sealed class Reject(string consumer, Nack[] items) : LeaseCommand<Nack>(consumer, items);

internal sealed class Renew(string consumer, string[] leases) : LeaseCommand<string>(consumer, leases);

internal sealed class Postpone(string consumer, Postponement[] items) : LeaseCommand<Postponement>(consumer, items);
