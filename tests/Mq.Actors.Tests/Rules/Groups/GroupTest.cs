using Xunit.Abstractions;

namespace Mq.Tests;

/// <summary>
/// A message's group is the letter that its body begins with, and one that begins with a dash has none.
/// </summary>
public abstract class GroupTest(ITestOutputHelper output) : QueueTest(output)
{
    protected static readonly PublishOptions AtOnce = new(Timeout: TimeSpan.Zero);

    protected PullConsumer Work => Queue.Pull("work");

    protected static Message Of(string body) => new(body) { Group = body[0] == '-' ? null : body[..1] };

    protected Task PublishAsync(string bodies) => Queue.PublishBatchAsync(bodies.Split(' ').Select(Of));

    protected static string BodiesOf(IEnumerable<PulledDelivery> deliveries) =>
        string.Join(" ", deliveries.Select(delivery => delivery.Message.Text));

    /// <summary>Takes and acknowledges what is ready, and returns the bodies.</summary>
    protected async Task<string> FinishAsync(int max = 100)
    {
        var taken = await Work.DrainAsync(max);
        await Work.AckAsync(taken.Select(delivery => new Ack(delivery.Lease)));
        return BodiesOf(taken);
    }

    protected async Task<string?> WaitingForAsync(MessageId id) =>
        (await Queue.GetMessageAsync(id))!.Deliveries[0].WaitingFor;
}
