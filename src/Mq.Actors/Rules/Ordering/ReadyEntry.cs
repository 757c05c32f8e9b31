namespace Mq.Rules;

/// <summary>
/// A delivery's place in a <see cref="ReadyQueue"/>. One that ends while it is ready leaves its entry behind, which
/// must not count again when a redrive makes the delivery ready once more.
/// </summary>
internal readonly struct ReadyEntry(StoredDelivery delivery)
{
    // The delivery is taken apart so that all three fit two machine words.
    private readonly StoredMessage _message = delivery.Message;
    private readonly int _index = delivery.Index;
    private readonly ushort _round = delivery.Message.Round;

    public StoredDelivery Delivery => new(_message, _index);

    public bool IsCurrent => Delivery.Stage == Stage.Ready && _round == _message.Round;
}
