using Xunit.Abstractions;

namespace Mq.Tests;

public sealed class SourceProblemTests(ITestOutputHelper output) : QueueTest(output)
{
    private static readonly SourceProblem Skipped = new(SourceProblemKind.Skipped, "Line 2 is too long.");
    private static readonly SourceProblem Lost = new(SourceProblemKind.Lost, "The file was truncated.");

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public async Task Each_problem_is_one_audit_entry_that_outlasts_a_restart(int partitions)
    {
        await StartAsync(q => q.Partitions = partitions);
        await Queue.PublishFromSourceAsync([new Message("1")], new Checkpoint("file", "2"), [Skipped], default);
        await Queue.PublishFromSourceAsync([], new Checkpoint("file", "3"), [Lost], default);

        await StartAsync(q => q.Partitions = partitions);

        Assert.Equal(
            [("source-skipped", null, Skipped.Detail), ("source-lost", null, Lost.Detail)],
            (await ProblemsAsync()).Select(entry => (entry.Event, entry.Message, entry.Reason))
        );
        Assert.Equal("3", await Queue.GetCheckpointAsync("file"));
    }

    [Fact]
    public async Task A_batch_that_is_refused_stores_none_of_its_problems()
    {
        await StartAsync(_ => { });
        var checkpoint = new Checkpoint("file", "2");

        await RefusedAsync(
            MqError.Conflict,
            Queue.PublishFromSourceAsync([], checkpoint with { Expected = "1" }, [Skipped], default)
        );
        await RefusedAsync(
            MqError.TooLarge,
            Queue.PublishFromSourceAsync([], checkpoint, Enumerable.Repeat(Skipped, 1001), default)
        );

        Assert.Empty(await ProblemsAsync());
    }

    [Fact]
    public async Task A_long_detail_is_cut()
    {
        await StartAsync(_ => { });
        var problem = Skipped with { Detail = new string('x', 100_000) };

        await Queue.PublishFromSourceAsync([], new Checkpoint("file", "1"), [problem], default);

        Assert.Equal(Limits.ErrorLength, Assert.Single(await ProblemsAsync()).Reason!.Length);
    }

    private ValueTask<List<AuditEntry>> ProblemsAsync() =>
        Queue
            .ReadAuditAsync()
            .Where(entry => entry.Event.StartsWith("source-", StringComparison.Ordinal))
            .ToListAsync();
}
