using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>Gives signals by id and by key, early and late, and holds each answer against what is on disk.</summary>
internal sealed class Signallers(Random random, Model model)
{
    public const string Prefix = "signal ";

    private readonly Dictionary<string, GiveSignal> _sent = [];
    private readonly Dictionary<GiveSignal, MessageId> _stored = [];

    public GiveSignal Any(string consumer, MessageId id) =>
        random.Next(3) == 0
            ? Give(consumer, id: null, random.Pick("k1", "k2"), mayReject: true)
            : Give(consumer, id, key: null, mayReject: true);

    public List<GiveSignal> ApproveAll(string consumer) =>
        [
            .. model
                .Messages.Where(one => one.Value.State == "pending")
                .Select(one => Give(consumer, one.Key, key: null, mayReject: false)),
        ];

    /// <summary>For a record that the model has just seen.</summary>
    public void Stored(DeliverySignalled record)
    {
        var command = _sent[record.Signal.By!];
        Assert.Equal(command.Signal, record.Signal);
        _stored.Add(command, record.Id);
        var message = model.Messages[record.Id];
        if (command.Key is null)
        {
            Assert.Equal(command.Id, record.Id);
            return;
        }
        Assert.Equal(command.Key, message.Content.Key);
        var older = model.Pending.TakeWhile(other => other != message).Where(other => other.Content.Key == command.Key);
        Assert.DoesNotContain(older, other =>
            other.Deliveries.GetValueOrDefault(record.Consumer) is { End: null, Signal: null } delivery
            && !(other.Expired && ModelWaits.Expires(delivery))
        );
    }

    public void Answered(Command command)
    {
        if (command is GiveSignal give)
            Assert.Equal(_stored.TryGetValue(give, out var id) ? id : null, give.Answer?.GivenTo);
    }

    private GiveSignal Give(string consumer, MessageId? id, string? key, bool mayReject)
    {
        var by = $"person {_sent.Count}";
        var text = $"{Prefix}{_sent.Count}";
        var signal = mayReject && random.Next(3) == 0 ? Signal.Reject(text, by) : Signal.Approve(text, by);
        var command = new GiveSignal(consumer, id, key, signal);
        _sent.Add(by, command);
        return command;
    }
}
