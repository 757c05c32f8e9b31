using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>
/// The rules through one unclean stop after another, each of them while all that was offered is running.
/// </summary>
public sealed class SuspectTests : IDisposable
{
    private static readonly QueueSpec Spec = new("q") { MaxBytes = 1000, MaxMessageSize = 10 };

    private readonly Disk _disk = new(dedupeWindow: 1);
    private QueueRules _rules = null!;

    [Fact]
    public void After_two_unclean_stops_one_suspect_runs_and_a_new_message_does_not_wait()
    {
        Start(concurrency: 16);
        Assert.Equal("a b c", Publish("a", "b", "c"));
        Assert.Equal("a b c", Start(concurrency: 16));

        Assert.Equal("a", Start(concurrency: 16));

        Assert.Equal("new", Publish("new"));
    }

    [Fact]
    public void At_its_last_chance_a_suspect_runs_beside_nothing_that_may_have_caused_the_crashes()
    {
        Start(concurrency: 2);
        Publish("good", "bad1", "bad2", "bad3");
        Assert.Equal("good bad1", Start(concurrency: 2));
        Assert.Equal("good bad2", Start(concurrency: 2));

        Assert.Equal("good", Start(concurrency: 2));

        Assert.Equal("new", Publish("new"));
    }

    public void Dispose() => _disk.Dispose();

    private string Start(int concurrency)
    {
        _rules = new QueueRules(Spec, _disk.Recover(1).State, epoch: 1, seed: 1);
        _rules.Open([new ConsumerSpec("c") { Concurrency = concurrency }], newProcess: true, now: 1);
        _rules.SetSuspectPermit(PermitState.Granted);
        return Commit();
    }

    private string Publish(params string[] bodies)
    {
        _rules.Handle(new Publish([.. bodies.Select(body => new Message(body))]).Checked(Spec), now: 1);
        return Commit();
    }

    /// <summary>Returns the bodies that are offered.</summary>
    private string Commit()
    {
        var batch = _rules.TakeCommit(now: 1)!;
        _disk.Append(batch, now: 1);
        return string.Join(" ", batch.Offers.Select(attempt => attempt.Delivery.Message.Content.Text));
    }
}
