using Mq.Host.Configuration;

namespace Mq.Host.Tests.Sources;

public sealed class FileSourceTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData("capacity = 0")]
    [InlineData("capacity = 3")]
    [InlineData("capacity = unbounded, max-bytes = 300B")]
    public async Task Every_line_arrives_once_through_a_small_queue_a_rotation_and_a_restart(string limits)
    {
        var lines = Enumerable.Range(0, 60).Select(i => $"line {i}").ToList();
        File.WriteAllLines(_folder["in.log"], lines[..40]);
        var taken = new List<string>();
        await using (var host = await StartAsync(limits))
        {
            taken.AddRange(await host.TakeAsync(10));
            File.Move(_folder["in.log"], _folder["in.log.1"]);
            File.WriteAllLines(_folder["in.log"], lines[40..]);
            taken.AddRange(await host.TakeAsync(10));
        }
        await using (var host = await StartAsync(limits))
        {
            taken.AddRange(await host.TakeAsync(40));
            Assert.Equal(60, (await host.Queue.GetStatusAsync()).Accepted);
        }
        Assert.Equal(lines, taken);
    }

    [Fact]
    public async Task Skipped_lines_and_a_waiting_one_are_in_the_log_and_the_status()
    {
        File.WriteAllBytes(_folder["in.log"], [.. "far too long\n"u8, 0xE9, .. "\ngood\nlast"u8]);
        await using var host = await StartAsync("max-message-size = 8B");
        Assert.Equal(["good"], await host.TakeAsync(1));
        await host.UntilAsync(() => host.Config.SourceOf("q")!.Note?.Contains("line 4 is waiting") == true);

        Assert.Matches("2 skipped.*Line 2 is not valid utf-8.*source.encoding", host.Config.SourceOf("q")!.Note);
        Assert.Collection(
            host.Logged,
            line => Assert.Contains("Line 1 is longer", line),
            line => Assert.Contains("Line 2 is not valid", line),
            line => Assert.Contains("line 4 is waiting", line)
        );
        Assert.Collection(
            await host.Queue.ReadAuditAsync().Where(entry => entry.Event == "source-skipped").ToListAsync(),
            entry => Assert.Contains("Line 1 is longer", entry.Reason),
            entry => Assert.Contains("Line 2 is not valid", entry.Reason)
        );
    }

    [Fact]
    public async Task Flush_after_sends_a_last_line_once_in_the_named_encoding()
    {
        File.WriteAllBytes(_folder["in.log"], [.. "caf"u8, 0xE9]);
        await using var host = await StartAsync("source { flush-after = 100ms, encoding = windows-1252 }");
        Assert.Equal(["café"], await host.TakeAsync(1));
        File.AppendAllText(_folder["in.log"], "\nnext\n");
        Assert.Equal(["next"], await host.TakeAsync(1));
    }

    [Fact]
    public async Task A_wildcard_s_files_arrive_once_and_in_order_through_partitions_and_a_restart()
    {
        const string Settings = """partitions = 4, source { file = "in-*.csv", format = CSV }""";
        var rows = Enumerable.Range(0, 12).Select(i => $$"""{"n":"{{i}}","x":"y"}""").ToList();
        for (var i = 0; i < 8; i++)
            File.WriteAllText(_folder[$"in-{i}.csv"], $"n;x\n{i};y\n");
        await using (var host = await StartAsync(Settings))
            Assert.Equal(rows[..8], await host.TakeAsync(8));
        for (var i = 8; i < 12; i++)
            File.WriteAllText(_folder[$"in-{i}.csv"], $"n,x\n{i},y\n");
        await using (var host = await StartAsync(Settings))
            Assert.Equal(rows[8..], await host.TakeAsync(4));
    }

    [Fact]
    public async Task A_loss_is_in_the_audit_log()
    {
        File.WriteAllText(_folder["in.log"], "a\n");
        await using (var host = await StartAsync(""))
            Assert.Equal(["a"], await host.TakeAsync(1));
        File.Move(_folder["in.log"], _folder["in.log.2"]);
        File.WriteAllText(_folder["in.log"], "c\n");
        await using var restarted = await StartAsync("");
        Assert.Equal(["c"], await restarted.TakeAsync(1));
        var entries = await restarted.Queue.ReadAuditAsync().ToListAsync();
        Assert.Contains("in.log.1 is missing", Assert.Single(entries, e => e.Event == "source-lost").Reason);
    }

    [Fact]
    public async Task A_writer_can_lock_the_file_while_it_is_followed()
    {
        File.WriteAllText(_folder["in.log"], "a\n");
        await using var host = await StartAsync("");
        Assert.Equal(["a"], await host.TakeAsync(1));
        // This takes the exclusive lock that the flock command does, and fails if anyone has a shared one.
        using var locked = new FileStream(_folder["in.log"], FileMode.Append, FileAccess.Write, FileShare.None);
        locked.Write("b\n"u8);
        locked.Flush();
        Assert.Equal(["b"], await host.TakeAsync(1));
    }

    [Theory]
    [InlineData("""source.file = "*.log", consumers.out { type = file, path = out.log }""", "come back for ever")]
    [InlineData("source.file = \"**\"", "data-dir")]
    [InlineData("source { file = a, format = json, record-start = x }", "record-start goes only with")]
    [InlineData("source { file = a, header-line = 2 }", "header-line goes only with")]
    [InlineData("source { file = a, record-start = \"(\" }", "record-start is not a regular expression")]
    public void A_source_that_cannot_work_is_refused(string settings, string cause)
    {
        File.WriteAllText(_folder["mq.conf"], $"mq.queues.q {{ consumers.worker.type = pull, {settings} }}");
        Assert.Contains(cause, Assert.ThrowsAny<Exception>(() => HostConfig.Load(_folder["mq.conf"], null)).Message);
    }

    public void Dispose() => _folder.Dispose();

    private Task<InProcessHost> StartAsync(string settings) =>
        InProcessHost.StartAsync(
            _folder,
            $"mq.queues.q {{ source.file = in.log, consumers.worker.type = pull, {settings} }}"
        );
}
