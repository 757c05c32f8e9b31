using Akka.Actor;
using Akka.TestKit.Xunit2;
using Mq.Actors;
using Mq.Rules;
using Mq.Runtime;

namespace Mq.Tests;

public sealed class QueueActorTests : TestKit
{
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(30);

    private readonly IActorRef _queue;

    public QueueActorTests()
    {
        var lifecycle = new PartitionLifecycle("q");
        _queue = Sys.ActorOf(Props.Create(() => new QueueActor(lifecycle)));
        _queue.Tell(new QueueActorProtocol.ForwardTo(TestActor));
    }

    [Fact]
    public async Task Commands_are_forwarded_in_order_and_a_stop_does_not_overtake_them()
    {
        var sent = Send(1000);
        _queue.Tell(new StopPartition());

        var forwarded = new List<Command>();
        while (await ExpectMsgAsync<object>(Timeout) is CommandBurst burst)
        {
            while (burst.TryTake(out var command))
                forwarded.Add(command);
        }

        Assert.Equal(sent, forwarded);
    }

    [Fact]
    public Task What_a_coordinator_has_not_taken_is_refused_when_the_next_starts() =>
        AssertRestIsRefusedAfterAsync(new QueueActorProtocol.ForwardTo(CreateTestProbe().Ref));

    [Fact]
    public Task What_a_coordinator_has_not_taken_is_refused_when_the_queue_actor_stops() =>
        AssertRestIsRefusedAfterAsync(PoisonPill.Instance);

    private async Task AssertRestIsRefusedAfterAsync(object change)
    {
        var sent = Send(3);
        var bursts = new List<CommandBurst>();
        // A stop is forwarded behind the commands, so it shows when all of them are.
        _queue.Tell(new StopPartition());
        while (await ExpectMsgAsync<object>(Timeout) is CommandBurst burst)
            bursts.Add(burst);
        Assert.True(bursts[0].TryTake(out _));

        _queue.Tell(change);

        foreach (var command in sent[1..])
        {
            var refusal = await Assert.ThrowsAsync<MqException>(() => command.Task.WaitAsync(Timeout));
            Assert.Equal(MqError.Unavailable, refusal.Error);
        }
        Assert.False(sent[0].Task.IsCompleted);
    }

    private List<GetStatus> Send(int count)
    {
        var commands = Enumerable.Range(0, count).Select(_ => new GetStatus()).ToList();
        foreach (var command in commands)
            _queue.Tell(command);
        return commands;
    }
}
