using System.Reflection;
using Mq.Rules;
using Mq.Search;
using Mq.Storage;
using Xunit.Abstractions;

namespace Mq.Tests.Search;

public class CleanUpDuringSearchTests(ITestOutputHelper output) : JournalTest(output)
{
    [Fact]
    public async Task A_message_whose_end_is_deleted_while_it_is_read_is_not_found_as_pending()
    {
        await StartAsync(q => q.PullConsumer("a"), mq => mq.AuditKeep = null);
        var id = await Queue.PublishAsync("m");
        // These commits put its acceptance and its end into separate reads.
        for (var i = 0; i < 2; i++)
        {
            await Queue.PauseAsync("a");
            await Queue.ResumeAsync("a");
        }
        await Queue.CancelAsync(id);
        await SnapshotAfterAsync(TimeSpan.FromSeconds(1));
        var journal = new Journal(CleansUpAfterRead.Around(Journal.Store), "q", partition: 0);
        var onlyCompleted = new MessageMatcher(new() { State = MessageState.Completed });

        var read = new EndedMessages(journal, [id.Number], onlyCompleted).Read(default);

        Assert.Null(Assert.Single(read.Found).Message);
    }

    /// <summary>A store that deletes all before its last snapshot, as soon as a page has been read.</summary>
    public class CleansUpAfterRead : DispatchProxy
    {
        private IStore _store = null!;

        internal static IStore Around(IStore store)
        {
            var proxy = Create<IStore, CleansUpAfterRead>();
            ((CleansUpAfterRead)proxy)._store = store;
            return proxy;
        }

        protected override object? Invoke(MethodInfo? targetMethod, object?[]? args)
        {
            var result = targetMethod!.Invoke(_store, args);
            if (targetMethod.Name == nameof(IStore.Read) && args is [string journal, ..])
                _store.DeleteThrough(journal, _store.SnapshotStart(journal) - 1);
            return result;
        }
    }
}
