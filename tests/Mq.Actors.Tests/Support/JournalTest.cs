using Mq.Partitions;
using Mq.Retention;
using Mq.Storage;
using Xunit.Abstractions;

namespace Mq.Tests;

/// <summary>A <see cref="QueueTest"/> that decides when its one partition takes a snapshot and cleans up.</summary>
public abstract class JournalTest(ITestOutputHelper output) : QueueTest(output)
{
    protected static readonly TimeSpan Keep = TimeSpan.FromSeconds(20);

    private protected Journal Journal => ((LocalPartition)Queue.Declared.Engine!).Journal;

    protected async Task SnapshotAfterAsync(TimeSpan time)
    {
        await PassAsync(time);
        var last = Journal.Tail().Last;
        Sys.ActorSelection("/system/mq-*-q.0/coordinator")
            .Tell(new Mq.Actors.CoordinatorProtocol.TakeSnapshot(), TestActor);
        await AwaitConditionAsync(
            () => Task.FromResult(Journal.Store.SnapshotStart(Journal.Id) > last),
            Patience,
            TimeSpan.FromMilliseconds(10)
        );
    }

    // One round, awaited: the queue's own rounds give no signal.
    protected async Task CleanUpAfterAsync(TimeSpan time, Func<string?>? exported = null)
    {
        await PassAsync(time);
        using var gate = new WriteGate();
        await new JournalCleanUp(Journal, gate, exported).DeleteBeforeAsync(
            Mq.Rules.Micros.Of(Time.GetUtcNow() - Keep),
            default
        );
    }
}
