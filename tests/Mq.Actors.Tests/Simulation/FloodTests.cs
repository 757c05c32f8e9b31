using Mq.Rules;

namespace Mq.Tests.Simulation;

/// <summary>
/// The rules under producers that never let the disk rest, over a standing backlog, with bodies and results of all
/// sizes.
/// </summary>
public sealed class FloodTests : IDisposable
{
    private const int CommitBytes = 8 << 10;
    private const int LeastBetweenSnapshots = 32 << 10;
    private const int PriceOfACommit = 512;

    private static readonly QueueSpec Spec = new("q")
    {
        MaxBytes = 1 << 30,
        MaxMessageSize = 1 << 20,
        CommitBytes = CommitBytes,
        MinBytesBetweenSnapshots = LeastBetweenSnapshots,
        QuicklyReplayedBytes = 8 * LeastBetweenSnapshots,
    };

    private readonly Disk _disk = new(dedupeWindow: 1);
    private QueueRules _rules = null!;
    private long _now = 1;
    private long _commits;

    public static TheoryData<int, int, int, int> Loads()
    {
        var loads = new TheoryData<int, int, int, int>();
        foreach (var (standing, result) in new[] { (0, 1), (100, 1), (30, 16_000) })
        {
            foreach (var body in new[] { CommitBytes / 8, CommitBytes, 5 * CommitBytes })
            {
                // One producer leaves room in each commit, which a snapshot that is due too often would fill.
                foreach (var producers in new[] { 1, 4, 16 })
                    loads.Add(standing, result, body, producers);
            }
        }
        return loads;
    }

    [Theory]
    [MemberData(nameof(Loads))]
    public void The_store_stays_within_a_few_backlogs_and_a_flood_is_written_about_twice(
        int standing,
        int result,
        int body,
        int producers
    )
    {
        Open();
        for (var i = 0; i < standing; i++)
            LeaveWaiting(new string('é', (result + 1) / 2));
        var backlog = Math.Max(standing * (result + 200), LeastBetweenSnapshots);
        var before = _disk.Written;

        var published = 0L;
        for (var unanswered = 0; published < 20L * (backlog + (producers * body)); unanswered -= CommitOne())
        {
            for (; unanswered < producers; unanswered++, published += body)
                _rules.Handle(new Publish([new Message(new byte[body])]).Checked(Spec), _now);
            Assert.InRange(_disk.Needed, 0, (6 * backlog) + (6 * producers * (body + CommitBytes)));
        }

        // A commit costs a recovery something beyond its bytes, so small ones bring the next snapshot sooner.
        Assert.InRange(_disk.Written - before, 0.9 * published, (2.3 * published) + (_commits * PriceOfACommit));
        _disk.Recover(_now);
    }

    public void Dispose() => _disk.Dispose();

    // Only the standing messages match, so those of the flood end at once.
    private void Open()
    {
        var first = new ConsumerSpec("first") { Pull = true, Predicate = message => message.Body.Length == 1 };
        _rules = new QueueRules(Spec, new QueueState(1), epoch: 1, seed: 1);
        _rules.Open([first, first with { Name = "second", After = ["first"] }], newProcess: true, _now);
    }

    private void LeaveWaiting(string result)
    {
        var take = new Take("first", 1);
        _rules.Handle(new Publish([new Message("m")]).Checked(Spec), _now);
        _rules.Handle(take, _now);
        _rules.Handle(new Acknowledge("first", [new Ack(take.Answer[0].Lease, result)]), _now);
        while (_rules.TakeCommit(_now) is { } batch)
            _disk.Append(batch, _now);
    }

    /// <summary>Returns how many producers it answered.</summary>
    private int CommitOne()
    {
        var batch = _rules.TakeCommit(++_now)!;
        _disk.Append(batch, _now);
        _commits++;
        return batch.Answers.Count;
    }
}
