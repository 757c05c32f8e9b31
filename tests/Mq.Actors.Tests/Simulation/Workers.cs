using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>Plays the workers of pull consumers. They outlive a restart, and sometimes answer a lease twice.</summary>
internal sealed class Workers(Random random, Model model)
{
    private readonly List<HeldLease> _held = [];
    private readonly Dictionary<string, ModelDelivery> _deliveries = [];
    private readonly HashSet<string> _superseded = [];

    public bool HoldLeases => _held.Count > 0;

    /// <summary>Null if they hold no lease.</summary>
    public Command? Answer(long now, bool mayFail)
    {
        if (random.PickFrom(_held) is not { } held)
            return null;
        var kind = mayFail ? random.Next(7) : 0;
        if (kind != 6 && (!mayFail || random.Next(5) > 0))
            _held.Remove(held);
        return kind switch
        {
            < 3 => new Acknowledge(held.Consumer, [new Ack(held.Lease, Handlers.AnyResult(random, now))]),
            < 5 => new Reject(
                held.Consumer,
                [new Nack(held.Lease, kind == 3 ? "reported" : "reported, for good", Permanent: kind == 4)]
            ),
            < 6 => new Postpone(held.Consumer, [new Postponement(held.Lease, TimeSpan.FromMilliseconds(600))]),
            _ => new Renew(held.Consumer, [held.Lease]),
        };
    }

    /// <summary>
    /// Notes which delivery a lease is for as it is committed, since a rename may follow in the same commit.
    /// </summary>
    public void Leased(DeliveryLeased record) =>
        _deliveries[$"{record.Id}.{record.Lease:x}"] = model.Messages[record.Id].Deliveries[record.Consumer];

    public void Answered(Command command)
    {
        if (command is Take { Refusal: null } take)
        {
            foreach (var taken in take.Answer)
            {
                var delivery = _deliveries[taken.Lease];
                Model.Hand(model.Messages[taken.Id], delivery, taken.Redelivered, taken.Results);
                _superseded.UnionWith(_held.Select(held => held.Lease).Where(lease => _deliveries[lease] == delivery));
                _held.Add(new HeldLease(take.Consumer, taken.Lease));
            }
        }
        if (command is not Command<IReadOnlyList<string>> { Refusal: null, Answer: [] })
            return;
        var settled = command switch
        {
            Acknowledge c => c.Items[0].Lease,
            Reject c => c.Items[0].Lease,
            Postpone c => c.Items[0].Lease,
            _ => ((Renew)command).Items[0],
        };
        Assert.False(_superseded.Contains(settled), "a superseded lease was taken for open");
        if (command is Acknowledge)
            Assert.Equal("succeeded", _deliveries[settled].End);
    }

    private sealed record HeldLease(string Consumer, string Lease);
}
