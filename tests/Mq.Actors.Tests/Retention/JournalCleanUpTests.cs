using Mq.Retention;
using Mq.Rules;
using Mq.Storage;

namespace Mq.Tests.Retention;

public sealed class JournalCleanUpTests : IDisposable
{
    private readonly MemoryStore _store = new();
    private readonly WriteGate _gate = new();
    private readonly Journal _journal;
    private CommitHeader _last;

    public JournalCleanUpTests() => _journal = new Journal(_store, "q", 0);

    [Fact]
    public async Task Each_turn_deletes_more_than_was_written_while_the_last_one_waited()
    {
        AppendMebibytes(30);
        Append(new QueueState(1).BeginSnapshot(1), new SnapshotEnded(1, 0));
        _store.SaveSnapshot(_journal.Id, _last.Sequence);
        Assert.True(_gate.TryEnter(() => { }));

        var cleanUp = new JournalCleanUp(_journal, _gate, null).DeleteBeforeAsync(cutoff: 2, default);

        AppendMebibytes(6);
        Assert.Equal(4, await LetOneTurnPassAsync());
        Assert.Equal(4 + 18, await LetOneTurnPassAsync());
        _gate.Exit();
        await cleanUp;
        Assert.Equal(31, _store.Range(_journal.Id).First);
    }

    public void Dispose()
    {
        _gate.Dispose();
        _store.Dispose();
    }

    /// <summary>
    /// Plays a commit that is in the gate, and another that follows the turn. Returns how many commits are gone.
    /// </summary>
    private async Task<long> LetOneTurnPassAsync()
    {
        var entered = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        // A commit is let in at once until the turn is waiting.
        while (_gate.TryEnter(entered.SetResult))
        {
            _gate.Exit();
            await Task.Yield();
        }
        _gate.Exit();
        await entered.Task;
        return _store.Range(_journal.Id).First - 1;
    }

    private void AppendMebibytes(int count)
    {
        for (var i = 0; i < count; i++)
            Append(new MessageAccepted(1, default, new Message(new byte[1 << 20]), Plan.Empty));
    }

    private void Append(params Rules.Record[] records)
    {
        _last = _last.Next(1, 0);
        _store.Append(_journal.Id, new CommitEncoder().Encode(_last, [.. records], 0));
        _journal.AdvanceTo(_last.Sequence);
    }
}
